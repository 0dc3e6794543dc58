"""What plots are drawn with: curves, filled bands and hatched spans."""

from collections.abc import Iterable

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import QRectF, Qt
from PySide6.QtGui import QBrush, QPainter, QPainterPath, QPen
from PySide6.QtWidgets import QGraphicsPathItem, QStyleOptionGraphicsItem, QWidget

from egg_stream.core.arrays import Floats
from egg_stream.ui import theme


def curve(shade: str, width_px: int = 1, *, dotted: bool = False) -> pg.PlotCurveItem:
    """A line that breaks at NaN. Wide pens are slow, so keep them for thinned trends."""
    style = Qt.PenStyle.DotLine if dotted else Qt.PenStyle.SolidLine
    pen = pg.mkPen(shade, width=width_px, style=style)
    return pg.PlotCurveItem(pen=pen, connect="finite", antialias=width_px == 1)


class Filled(QGraphicsPathItem):
    """An area without an outline."""

    def __init__(
        self,
        shade: str,
        opacity: float,
        pattern: Qt.BrushStyle = Qt.BrushStyle.SolidPattern,
        *,
        smooth: bool = False,  # slow on a jagged edge
    ) -> None:
        super().__init__()
        self._smooth = smooth
        self.setPen(QPen(Qt.PenStyle.NoPen))
        self.setBrush(QBrush(theme.colour(shade, opacity), pattern))

    def paint(
        self, painter: QPainter, option: QStyleOptionGraphicsItem, widget: QWidget | None = None
    ) -> None:
        painter.setRenderHint(QPainter.RenderHint.Antialiasing, self._smooth)
        super().paint(painter, option, widget)

    def set_band(self, times_s: Floats, low: Floats, high: Floats) -> None:
        """One polygon, pinched to no height across each gap."""
        known = np.pad(np.isfinite(low + high), 1)
        # Each point is preceded or followed by a pinched copy where it borders on a gap.
        used = np.column_stack((~known[:-2], known[1:-1], ~known[2:])) & known[1:-1, None]
        points, copy = np.nonzero(used)
        upper = np.where(copy == 1, high[points], low[points])
        around_s = np.concatenate((times_s[points], times_s[points][::-1]))
        heights = np.concatenate((low[points], upper[::-1]))
        path = QPainterPath()
        if len(points):
            path.addPolygon(pg.functions.arrayToQPolygonF(around_s, heights))
        self.setPath(path)

    def set_boxes(self, boxes: Iterable[QRectF]) -> None:
        path = QPainterPath()
        path.setFillRule(Qt.FillRule.WindingFill)
        for box in boxes:
            path.addRect(box)
        self.setPath(path)


def mask_hatching() -> Filled:
    return Filled(theme.ORANGE, 0.75, Qt.BrushStyle.BDiagPattern)
