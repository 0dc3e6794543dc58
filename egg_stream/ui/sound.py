"""The alarm's sound."""

import io
import shutil
import subprocess
import sys
import wave

import numpy as np
from PySide6.QtCore import QObject, QTimer
from PySide6.QtWidgets import QApplication

from egg_stream.ui.background import Job

_REPEAT_MS = 4000
_RATE_HZ = 22_050
# Linux desktops mostly mute Qt's beep. Both of these play a WAV from standard input.
_LINUX_PLAYERS = ("paplay", "aplay")


class Bell(QObject):
    """Rings every few seconds while it is switched on and an alarm waits."""

    def __init__(self, parent: QObject) -> None:
        super().__init__(parent)
        self.is_on = False
        self._timer = QTimer(self, interval=_REPEAT_MS)
        self._timer.timeout.connect(self.ring)

    @property
    def is_ringing(self) -> bool:
        return self._timer.isActive()

    def follow(self, *, alarm_waits: bool) -> None:
        if not (alarm_waits and self.is_on):
            self._timer.stop()
        elif not self.is_ringing:
            self._timer.start()
            self.ring()

    def ring(self) -> None:
        Job(self, lambda _: _play_chime(), done=_beep_unless, failed=lambda _: _beep_unless(False))


def _beep_unless(was_played: bool) -> None:
    if not was_played:
        QApplication.beep()


def _play_chime() -> bool:
    names = _LINUX_PLAYERS if sys.platform == "linux" else ()
    for player in filter(None, map(shutil.which, names)):
        try:
            subprocess.run([player], input=_chime(), capture_output=True, timeout=3, check=True)
        except (OSError, subprocess.SubprocessError):
            continue
        return True
    return False


def _chime() -> bytes:
    """Three rising notes, as a WAV file."""
    times_s = np.arange(_RATE_HZ // 5) / _RATE_HZ
    swell = np.hanning(len(times_s))
    notes = [swell * np.sin(2 * np.pi * pitch_hz * times_s) for pitch_hz in (523, 659, 784)]
    data = io.BytesIO()
    with wave.open(data, "wb") as file:
        file.setparams((1, 2, _RATE_HZ, 0, "NONE", ""))
        file.writeframes((16_000 * np.concatenate(notes)).astype(np.int16).tobytes())
    return data.getvalue()
