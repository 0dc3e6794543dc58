"""Qt's event loop, and leaving it cleanly on Ctrl-C or SIGTERM."""

import signal
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from PySide6.QtCore import QEvent, QTimer
from PySide6.QtWidgets import QApplication

from egg_stream.ui.main_window import MainWindow
from egg_stream.ui.theme import apply_theme

_SIGNAL_POLL_MS = 200
_STOP_SIGNALS = ("SIGINT", "SIGTERM", "SIGHUP", "SIGBREAK")  # each system has only some


def themed_application() -> QApplication:
    existing = QApplication.instance()
    application = existing if isinstance(existing, QApplication) else QApplication(["egg-stream"])
    apply_theme(application)
    return application


def run_window(fill: Callable[[MainWindow], object]) -> None:
    """Show the window until it is closed. However that comes about, the study is ended."""
    with _noting_stop_signals() as received:
        application = themed_application()
        window = MainWindow()
        # Python handles a signal only while Python code runs, which this timer sees to.
        poll = QTimer(window, interval=_SIGNAL_POLL_MS)
        poll.timeout.connect(lambda: application.exit() if received else None)
        poll.start()
        try:
            fill(window)
            # Without a window manager, maximising alone changes nothing.
            window.resize(window.screen().availableSize())
            window.showMaximized()
            application.exec()
        finally:
            window.shut()
            window.deleteLater()
            application.sendPostedEvents(None, QEvent.Type.DeferredDelete)


@contextmanager
def _noting_stop_signals() -> Iterator[list[int]]:
    received: list[int] = []
    numbers = [getattr(signal, name) for name in _STOP_SIGNALS if hasattr(signal, name)]
    # Under nohup, a closed terminal must not end the study.
    hang_up = getattr(signal, "SIGHUP", None)
    numbers = [n for n in numbers if n != hang_up or signal.getsignal(n) != signal.SIG_IGN]
    before = {n: signal.signal(n, lambda number, _: received.append(number)) for n in numbers}
    try:
        yield received
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)
