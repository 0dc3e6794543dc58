"""A study's markers as the user sees them, with undo."""

import threading
from collections.abc import Callable, Iterable, Sequence

from egg_stream.core.markers import Marker, MarkerKind
from egg_stream.core.recording import channel_index
from egg_stream.formats.xdf.journal import MarkerChange


class MarkerBook:
    """`on_change` hears of each change by the user before it holds, and may refuse by raising."""

    def __init__(
        self,
        channels: Sequence[str],
        markers: tuple[Marker, ...],
        on_change: Callable[[MarkerChange], None],
    ) -> None:
        self.markers = markers
        self._channels, self._on_change = channels, on_change
        self._done: list[MarkerChange] = []
        self._lock = threading.RLock()

    @property
    def can_undo(self) -> bool:
        return bool(self._done)

    def mark(
        self,
        now_s: float,
        kind: MarkerKind,
        label: str,
        score: float | None,
        duration_s: float,
        channel: str | None,
        time_s: float | None,
    ) -> Marker:
        """Without a `time_s` the marker ends now."""
        if time_s is None:
            duration_s = min(duration_s, now_s)
            time_s = now_s - duration_s
        marker = Marker(round(time_s, 3), label, kind, duration_s, score, channel)
        with self._lock:
            self.replace((*self.markers, marker))
        return marker

    def replace(self, markers: Iterable[Marker]) -> None:
        with self._lock:
            change = MarkerChange.between(self.markers, tuple(markers))
            for marker in change.added:
                if marker.channel is not None:
                    channel_index(self._channels, marker.channel)
            if change != MarkerChange():
                self._make(change)
                self._done.append(change)

    def undo(self) -> None:
        with self._lock:
            if self._done:
                self._make(MarkerChange(self._done[-1].removed, self._done[-1].added))
                self._done.pop()

    def hear(self, change: MarkerChange) -> None:
        """Take a change that the source made."""
        with self._lock:
            self.markers = change.applied_to(self.markers)

    def _make(self, change: MarkerChange) -> None:
        self._on_change(change)
        self.markers = change.applied_to(self.markers)
