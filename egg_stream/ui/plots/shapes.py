"""What plots are drawn with: curves, filled bands and hatched spans."""

from collections.abc import Iterable

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import QRectF, Qt
from PySide6.QtGui import QBrush, QPainter, QPainterPath, QPen
from PySide6.QtWidgets import QGraphicsPathItem, QStyleOptionGraphicsItem, QWidget

from egg_stream.core.arrays import Floats
from egg_stream.dsp.working import true_runs
from egg_stream.ui import theme


def curve(shade: str, width_px: int = 1, *, dotted: bool = False) -> pg.PlotCurveItem:
    """A line that breaks at NaN. Wide pens are slow, so keep them for thinned trends."""
    style = Qt.PenStyle.DotLine if dotted else Qt.PenStyle.SolidLine
    pen = pg.mkPen(shade, width=width_px, style=style)
    return pg.PlotCurveItem(pen=pen, connect="finite", antialias=width_px == 1)


class Filled(QGraphicsPathItem):
    """An area without an outline."""

    def __init__(
        self, shade: str, opacity: float, pattern: Qt.BrushStyle = Qt.BrushStyle.SolidPattern
    ) -> None:
        super().__init__()
        self.setPen(QPen(Qt.PenStyle.NoPen))
        self.setBrush(QBrush(theme.colour(shade, opacity), pattern))

    def paint(
        self, painter: QPainter, option: QStyleOptionGraphicsItem, widget: QWidget | None = None
    ) -> None:
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        super().paint(painter, option, widget)

    def set_band(self, times_s: Floats, low: Floats, high: Floats) -> None:
        path = QPainterPath()
        for run in true_runs(np.isfinite(low + high), 2):
            around_s = np.concatenate((times_s[run], times_s[run][::-1]))
            heights = np.concatenate((low[run], high[run][::-1]))
            path.addPolygon(pg.functions.arrayToQPolygonF(around_s, heights))
            path.closeSubpath()
        self.setPath(path)

    def set_boxes(self, boxes: Iterable[QRectF]) -> None:
        path = QPainterPath()
        path.setFillRule(Qt.FillRule.WindingFill)
        for box in boxes:
            path.addRect(box)
        self.setPath(path)


def mask_hatching() -> Filled:
    return Filled(theme.ORANGE, 0.75, Qt.BrushStyle.BDiagPattern)
