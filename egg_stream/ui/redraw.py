"""Tells when a panel has something new to draw."""

from dataclasses import is_dataclass


class Changes:
    """A snapshot's unchanged parts are the same objects, so their arrays need no comparing."""

    def __init__(self) -> None:
        self._drawn: tuple[object, ...] | None = None

    def in_any(self, *parts: object) -> bool:
        before, self._drawn = self._drawn, parts
        return before is None or not all(map(_is_same, before, parts))


def _is_same(before: object, now: object) -> bool:
    return before is now or (not is_dataclass(before) and before == now)
