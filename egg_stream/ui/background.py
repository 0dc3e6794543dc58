"""Slow work off the GUI thread, with its outcome delivered back on it."""

import logging
import threading
from collections.abc import Callable
from queue import Empty, SimpleQueue
from typing import Generic, TypeVar

from PySide6.QtCore import QObject, QTimer

from egg_stream.core.errors import CannotEstimate, InputError

Progress = Callable[[float, str], None]
_Result = TypeVar("_Result")
_POLL_MS = 40
_log = logging.getLogger(__name__)


class _Cancelled(Exception):
    """Raised from a job's progress callback, to unwind its work."""


class Job(QObject, Generic[_Result]):
    """Runs `work(progress)`. The thread touches no Qt object, so the owner may go at any time."""

    def __init__(
        self,
        owner: QObject,
        work: Callable[[Progress], _Result],
        *,
        done: Callable[[_Result], object],
        failed: Callable[[str], object],
        progressed: Progress | None = None,
    ) -> None:
        super().__init__(owner)
        self._done, self._failed, self._progressed = done, failed, progressed
        self._worker = _Worker(work)
        self.destroyed.connect(self._worker.cancelled.set)
        self._timer = QTimer(self, interval=_POLL_MS)
        self._timer.timeout.connect(self._collect)
        self._timer.start()
        self._worker.start()

    def cancel(self) -> None:
        """Report nothing more. The work ends when it next reports progress."""
        self._worker.cancelled.set()
        self._timer.stop()
        self.deleteLater()

    def _collect(self) -> None:
        if self._progressed is not None:
            self._progressed(*self._worker.progress)
        try:
            result, problem = self._worker.outcome.get_nowait()
        except Empty:
            return
        self.cancel()
        if problem is None:
            self._done(result[0])
        else:
            self._failed(problem)


class _Worker(threading.Thread, Generic[_Result]):
    def __init__(self, work: Callable[[Progress], _Result]) -> None:
        super().__init__(name="window job", daemon=True)
        self._work = work
        self.cancelled = threading.Event()
        self.progress = (0.0, "")
        self.outcome: SimpleQueue[tuple[list[_Result], str | None]] = SimpleQueue()

    def run(self) -> None:
        try:
            self.outcome.put(([self._work(self._report)], None))
        except _Cancelled:
            return
        except Exception as error:  # a fault boundary: the window says what failed, and lives on
            self.outcome.put(([], explain(error)))

    def _report(self, fraction: float, step: str) -> None:
        if self.cancelled.is_set():
            raise _Cancelled
        self.progress = (fraction, step)


def explain(error: Exception) -> str:
    """A sentence for the user. A fault of the program's own is also logged with its traceback."""
    if isinstance(error, InputError | CannotEstimate):
        return str(error)
    if isinstance(error, OSError):
        place = f"{error.filename}: " if error.filename else ""
        return f"{place}{error.strerror or error}. Check the path, its permissions and free space."
    _log.error("A fault in egg-stream", exc_info=error)
    return f"A fault in egg-stream ({type(error).__name__}: {error})."
