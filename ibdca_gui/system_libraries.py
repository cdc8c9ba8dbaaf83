"""Finds the Linux libraries that Qt would abort without. `run.py` uses this before any package
is installed, so it needs the standard library alone."""

import ctypes
import os
import shlex
import shutil
import sys

# Each library's package under apt and under pacman. dnf and zypper take the library's own name.
_ALWAYS = {
    "libEGL.so.1": ("libegl1", "libglvnd"),
    "libGL.so.1": ("libgl1", "libglvnd"),
    "libX11.so.6": ("libx11-6", "libx11"),
    "libdbus-1.so.3": ("libdbus-1-3", "dbus"),
    "libfontconfig.so.1": ("libfontconfig1", "fontconfig"),
    "libglib-2.0.so.0": ("libglib2.0-0", "glib2"),
    "libxkbcommon.so.0": ("libxkbcommon0", "libxkbcommon"),
}
_FOR_X11 = {
    "libX11-xcb.so.1": ("libx11-xcb1", "libx11"),
    "libxcb-cursor.so.0": ("libxcb-cursor0", "xcb-util-cursor"),
    "libxcb-icccm.so.4": ("libxcb-icccm4", "xcb-util-wm"),
    "libxcb-image.so.0": ("libxcb-image0", "xcb-util-image"),
    "libxcb-keysyms.so.1": ("libxcb-keysyms1", "xcb-util-keysyms"),
    "libxcb-randr.so.0": ("libxcb-randr0", "libxcb"),
    "libxcb-render-util.so.0": ("libxcb-render-util0", "xcb-util-renderutil"),
    "libxcb-shape.so.0": ("libxcb-shape0", "libxcb"),
    "libxcb-sync.so.1": ("libxcb-sync1", "libxcb"),
    "libxcb-xfixes.so.0": ("libxcb-xfixes0", "libxcb"),
    "libxcb-xkb.so.1": ("libxcb-xkb1", "libxcb"),
    "libxkbcommon-x11.so.0": ("libxkbcommon-x11-0", "libxkbcommon-x11"),
}


def uses_x11() -> bool:
    platform = os.environ.get("QT_QPA_PLATFORM")
    return platform.startswith("xcb") if platform else not os.environ.get("WAYLAND_DISPLAY")


def missing_libraries(x11: bool) -> list[str]:
    if sys.platform != "linux":
        return []
    missing = []
    for library in {**_ALWAYS, **(_FOR_X11 if x11 else {})}:
        try:
            ctypes.CDLL(library)
        except OSError:
            missing.append(library)
    return missing


def install_commands(libraries: list[str]) -> list[list[str]]:
    """Return the commands by which root installs the libraries, or none for an unknown package
    manager.
    """
    known = {**_ALWAYS, **_FOR_X11}
    if shutil.which("apt-get"):
        packages = sorted({known[library][0] for library in libraries})
        return [["apt-get", "update"], ["apt-get", "install", "-y", *packages]]
    if shutil.which("pacman"):
        packages = sorted({known[library][1] for library in libraries})
        return [["pacman", "-S", "--needed", "--noconfirm", *packages]]
    for manager in ("dnf", "zypper"):
        if shutil.which(manager):
            return [[manager, "install", "-y", *(f"{name}()(64bit)" for name in libraries)]]
    return []


def advice(libraries: list[str]) -> str:
    command = " && ".join(f"sudo {shlex.join(words)}" for words in install_commands(libraries))
    remedy = f"Install them with:\n\n    {command}\n" if command else "Install them first."
    return f"Qt needs system libraries that are missing: {', '.join(libraries)}.\n{remedy}"
