"""The real program on a real X server, worked from outside with mouse and keyboard."""

import os
import shutil
import subprocess
import sys

import numpy as np
import pytest
import tifffile

import truth
from driving import wait_until
from ibdca_gui import system_libraries


@pytest.fixture
def screen():
    if not (shutil.which("Xvfb") and shutil.which("xdotool")) or system_libraries.missing_libraries(
        x11=True
    ):
        pytest.skip("needs Xvfb, xdotool and Qt's X11 libraries")
    # Without -noreset it restarts when its last client leaves, and refuses whoever comes then.
    command = ["Xvfb", "-displayfd", "1", "-screen", "0", "1280x720x24", "-nolisten", "tcp"]
    command.append("-noreset")
    with subprocess.Popen(
        command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, text=True
    ) as server:
        yield {
            **os.environ,
            "DISPLAY": f":{server.stdout.readline().strip()}",
            "QT_QPA_PLATFORM": "xcb",
        }
        server.terminate()


def test_open_denoise_save_and_quit(screen, tmp_path):
    clean = truth.photograph(200).astype(np.uint16) * 100 + 2000
    frame = clean.copy()
    frame[3::9, 4::11] = 65000
    tifffile.imwrite(tmp_path / "frame.tif", frame)

    def xdotool(*words, check=True):
        return subprocess.run(
            ["xdotool", *map(str, words)],
            env=screen,
            check=check,
            capture_output=True,
            text=True,
            timeout=120,
        ).stdout

    def focus(title):
        # Asked again and again, as a search fails when a dialog closes in the middle of it.
        found = wait_until(lambda: xdotool("search", "--onlyvisible", "--name", title, check=False))
        window = found.split()[0]
        xdotool("windowfocus", "--sync", window, "sleep", 0.4)
        return window

    def click_save(window):
        """It is in the bottom right corner, whatever the window's size."""
        lines = xdotool("getwindowgeometry", "--shell", window).split()
        size = {name: int(value) for name, value in (line.split("=") for line in lines)}
        x, y = size["WIDTH"] - 150, size["HEIGHT"] - 28
        xdotool("mousemove", "--window", window, x, y, "click", 1)

    def answer(title, path):
        focus(title)
        xdotool("type", str(path))
        xdotool("key", "Return")

    with subprocess.Popen(
        [sys.executable, "-m", "ibdca_gui"], env=screen, stderr=subprocess.PIPE, text=True
    ) as app:
        try:
            focus("Cameraman")
            xdotool("key", "ctrl+o")
            answer("^Open$", tmp_path / "frame.tif")
            click_save(focus("frame.tif"))
            answer("Save the denoised", tmp_path / "out.tif")
            wait_until((tmp_path / "out.tif").exists)
            focus("frame.tif")
            xdotool("key", "ctrl+q")
            assert (app.wait(60), "Traceback" in app.stderr.read()) == (0, False)
        finally:
            app.kill()
    saved = tifffile.imread(tmp_path / "out.tif")
    assert saved.dtype == np.uint16
    assert truth.psnr(saved, clean, peak=25500) > 36


@pytest.mark.skipif(
    sys.platform != "linux", reason="only Linux can lack a screen or these libraries"
)
@pytest.mark.parametrize(
    ("display", "cause"), [("", "DISPLAY is not set"), (":59999", "could not open a window")]
)
def test_no_screen_is_a_message_and_not_an_abort(display, cause):
    environment = {**os.environ, "DISPLAY": display, "QT_QPA_PLATFORM": "xcb"}
    done = subprocess.run(
        [sys.executable, "-m", "ibdca_gui"], env=environment, capture_output=True, text=True
    )
    assert done.returncode == 1
    assert cause in done.stderr or "libraries that are missing" in done.stderr


def test_missing_libraries_come_with_the_exact_command(monkeypatch):
    monkeypatch.setattr(shutil, "which", lambda name: name == "apt-get")
    advice = system_libraries.advice(["libEGL.so.1", "libxcb-cursor.so.0"])
    assert "sudo apt-get install -y libegl1 libxcb-cursor0\n" in advice
