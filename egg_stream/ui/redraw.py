"""Redrawing a panel only when it has something new to show."""

from collections.abc import Callable
from dataclasses import is_dataclass


class Redraw:
    """A snapshot's unchanged parts are the same objects, so their arrays need no comparing."""

    def __init__(self) -> None:
        self._drawn: tuple[object, ...] | None = None

    def if_changed(self, parts: tuple[object, ...], draw: Callable[[], object]) -> None:
        if self._drawn is None or not all(map(_is_same, self._drawn, parts)):
            self._drawn = None  # a drawing that fails is no drawing
            draw()
            self._drawn = parts


def _is_same(before: object, now: object) -> bool:
    return before is now or (not is_dataclass(before) and before == now)
