"""Keeps the panels up to date on two threads, within a small share of the processor."""

import threading
import time
from collections.abc import Callable, Hashable, Sequence
from dataclasses import replace

from egg_stream.live.panels_quick import SpectrogramPanel, TracesPanel, TrendPanel
from egg_stream.live.panels_slow import BandPanel, ComparisonPanel, PropagationPanel
from egg_stream.live.scene import Panel, Scene
from egg_stream.live.snapshot import Panels

LIVE_SHARE = 0.02  # of a core, for each panel
_LOOK_S = 0.1
_PARTING_S = 3.0
_NOT_CURRENT = "There is no current reading."


class PanelMaker:
    def __init__(self, scene: Callable[[], Scene | None], share: float = LIVE_SHARE) -> None:
        self._scene, self._share = scene, share
        self._lock, self._stopping = threading.Lock(), threading.Event()
        self._current = self._lapsed = Panels()
        self.notices: tuple[str, ...] = ()
        # A slow panel takes up to a second, which the traces should not wait for.
        crews: tuple[Sequence[Panel], ...] = (
            (TrendPanel(), TracesPanel(), SpectrogramPanel()),
            (PropagationPanel(), ComparisonPanel(), BandPanel()),
        )
        self._threads = [
            threading.Thread(target=self._run, args=(crew,), name="panels", daemon=True)
            for crew in crews
        ]

    def start(self) -> None:
        for thread in self._threads:
            thread.start()

    def stop(self) -> None:
        self._stopping.set()
        for thread in filter(threading.Thread.is_alive, self._threads):
            thread.join(_PARTING_S)

    def shown(self, *, is_current: bool) -> Panels:
        """Without a current reading, the history stays and the present-tense numbers go."""
        return self._current if is_current else self._lapsed

    def _run(self, crew: Sequence[Panel]) -> None:
        done: dict[Panel, tuple[Hashable, Hashable]] = {}
        rested_s = dict.fromkeys(crew, 0.0)
        while not self._stopping.wait(_LOOK_S):
            for panel in crew:
                if self._stopping.is_set() or (scene := self._scene()) is None:
                    break
                due, before = panel.due(scene), done.get(panel)
                is_urgent = before is None or due[0] != before[0]
                if is_urgent or (due != before and time.monotonic() >= rested_s[panel]):
                    started_s = time.thread_time()
                    self._work(panel, scene)
                    # A panel's first run includes imports and compiling.
                    cost_s = 0.0 if before is None else min(time.thread_time() - started_s, 2.0)
                    done[panel], rested_s[panel] = due, time.monotonic() + cost_s / self._share

    def _work(self, panel: Panel, scene: Scene) -> None:
        try:
            fields = panel.work(scene)
        except Exception as error:  # one panel's fault must not take the others, or the study
            name = type(panel).__name__.removesuffix("Panel").lower()
            notice = f"The {name} could not be updated ({type(error).__name__})."
            self.notices = tuple(dict.fromkeys((*self.notices, notice)))
            return
        with self._lock:
            panels = self._current = replace(self._current, **fields)
            lapsed_band = replace(panels.band, null_p=None, reason=_NOT_CURRENT)
            self._lapsed = replace(
                panels,
                band=lapsed_band if "band" in fields else self._lapsed.band,
                dominant_cpm=None,
                propagation=None,
                propagation_reason=_NOT_CURRENT,
            )
