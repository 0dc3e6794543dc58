import subprocess
import sys

import pytest

from egg_stream.ui import display
from egg_stream.ui.launch import window_problem

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="other systems have a display")


@pytest.fixture(autouse=True)
def bare_machine(monkeypatch):
    for name in ("DISPLAY", "WAYLAND_DISPLAY", "QT_QPA_PLATFORM"):
        monkeypatch.delenv(name, raising=False)


@pytest.mark.parametrize("platform", ["", "xcb", "wayland;xcb"])
def test_no_display_is_said(monkeypatch, tmp_path, platform):
    monkeypatch.setenv("QT_QPA_PLATFORM", platform)
    monkeypatch.setenv("XDG_RUNTIME_DIR", str(tmp_path))
    assert "no display" in window_problem()


def test_a_display_that_does_not_answer_is_no_display(monkeypatch):
    monkeypatch.setattr(display, "GUI_LIBRARIES", {})
    monkeypatch.setitem(display._LIBRARIES_OF, "xcb", {})
    monkeypatch.setenv("DISPLAY", "nonsense")
    assert "nonsense does not answer" in window_problem()


def test_only_the_missing_packages_are_named(monkeypatch):
    libraries = {"libabsent.so.4": "libabsent4", "libz.so.1": "zlib1g", "libgone.so.1": "libgone1"}
    monkeypatch.setitem(display._LIBRARIES_OF, "xcb", libraries)
    monkeypatch.setenv("DISPLAY", "nonsense")
    assert window_problem().endswith("sudo apt install libabsent4 libgone1")


def test_offscreen_needs_neither_a_display_nor_its_libraries(monkeypatch):
    monkeypatch.setitem(display._LIBRARIES_OF, "xcb", {"libabsent.so.4": "libabsent4"})
    monkeypatch.setenv("QT_QPA_PLATFORM", "offscreen")
    assert window_problem() is None


def test_asking_loads_neither_qt_nor_numpy():
    code = (
        "import sys; from egg_stream.ui.launch import window_problem; window_problem();"
        "print(sorted({'PySide6', 'numpy'} & set(sys.modules)))"
    )
    ran = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True)
    assert ran.stdout.strip() == "[]"
