"""Whether a window can open, found out without Qt, which aborts the process when it cannot."""

import ctypes
import os
import sys
from collections.abc import Mapping
from importlib.util import find_spec
from pathlib import Path

# What Qt loads, and the Debian or Ubuntu package that holds it.
GUI_LIBRARIES = {
    "libEGL.so.1": "libegl1",
    "libGL.so.1": "libgl1",
    "libX11.so.6": "libx11-6",
    "libdbus-1.so.3": "libdbus-1-3",
    "libfontconfig.so.1": "libfontconfig1",
    "libfreetype.so.6": "libfreetype6",
    "libglib-2.0.so.0": "libglib2.0-0",
    "libxkbcommon.so.0": "libxkbcommon0",
    "libz.so.1": "zlib1g",
    "libzstd.so.1": "libzstd1",
}
X11_LIBRARIES = {
    "libX11-xcb.so.1": "libx11-xcb1",
    "libxcb-cursor.so.0": "libxcb-cursor0",
    "libxcb-icccm.so.4": "libxcb-icccm4",
    "libxcb-image.so.0": "libxcb-image0",
    "libxcb-keysyms.so.1": "libxcb-keysyms1",
    "libxcb-randr.so.0": "libxcb-randr0",
    "libxcb-render-util.so.0": "libxcb-render-util0",
    "libxcb-render.so.0": "libxcb-render0",
    "libxcb-shape.so.0": "libxcb-shape0",
    "libxcb-shm.so.0": "libxcb-shm0",
    "libxcb-sync.so.1": "libxcb-sync1",
    "libxcb-util.so.1": "libxcb-util1",
    "libxcb-xfixes.so.0": "libxcb-xfixes0",
    "libxcb-xkb.so.1": "libxcb-xkb1",
    "libxcb.so.1": "libxcb1",
    "libxkbcommon-x11.so.0": "libxkbcommon-x11-0",
}
WAYLAND_LIBRARIES = {
    "libwayland-client.so.0": "libwayland-client0",
    "libwayland-cursor.so.0": "libwayland-cursor0",
}
_LIBRARIES_OF = {"xcb": X11_LIBRARIES, "wayland": WAYLAND_LIBRARIES}


def window_problem() -> str | None:
    """Why no window can open and what to do about it, or None where one can."""
    if find_spec("PySide6") is None or find_spec("pyqtgraph") is None:
        return "Qt is not installed. Install it with: pip install PySide6-Essentials pyqtgraph"
    if sys.platform in ("win32", "darwin"):
        return None
    problems = [_platform_problem(platform) for platform in _qt_platforms()]
    if not problems:
        return "There is no display (neither DISPLAY nor WAYLAND_DISPLAY is set)."
    return problems[-1] if all(problems) else None


def _qt_platforms() -> list[str]:
    """The platform plugins that Qt would try, in its order."""
    if chosen := os.environ.get("QT_QPA_PLATFORM"):
        return [name.split(":")[0].split("-")[0].lower() for name in chosen.split(";")]
    variables = {"wayland": "WAYLAND_DISPLAY", "xcb": "DISPLAY"}
    return [platform for platform, name in variables.items() if os.environ.get(name)]


def _platform_problem(platform: str) -> str | None:
    if platform == "xcb" and not os.environ.get("DISPLAY"):
        return "There is no display (DISPLAY is not set)."
    if platform == "wayland" and not _wayland_socket_exists():
        return "There is no display (WAYLAND_DISPLAY names none that is running)."
    if missing := _missing_packages(GUI_LIBRARIES | _LIBRARIES_OF.get(platform, {})):
        return (
            "The window needs system libraries that are missing. On Debian or Ubuntu, "
            f"install them with: sudo apt install {' '.join(missing)}"
        )
    if platform == "xcb" and not _x_server_answers():
        return f"There is no display (the X server at {os.environ['DISPLAY']} does not answer)."
    return None


def _missing_packages(package_of: Mapping[str, str]) -> list[str]:
    missing = []
    for library, package in package_of.items():
        try:
            ctypes.CDLL(library)
        except OSError:
            missing.append(package)
    return missing


def _wayland_socket_exists() -> bool:
    # An absolute WAYLAND_DISPLAY replaces the folder, as it does in libwayland.
    folder = Path(os.environ.get("XDG_RUNTIME_DIR", ""))
    return (folder / (os.environ.get("WAYLAND_DISPLAY") or "wayland-0")).exists()


def _x_server_answers() -> bool:
    xcb = ctypes.CDLL("libxcb.so.1")
    xcb.xcb_connect.restype = ctypes.c_void_p
    connection = ctypes.c_void_p(xcb.xcb_connect(None, None))
    if xcb.xcb_connection_has_error(connection):
        xcb.xcb_disconnect(connection)
        return False
    # Left open: an X server resets when its last client leaves, and Qt would then be refused.
    return True
