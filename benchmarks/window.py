"""How the window responds. It uses the screen if there is one, and else draws offscreen."""

import os
import subprocess
import sys
import tempfile
import time
from functools import partial
from pathlib import Path
from statistics import median

import numpy as np
import psutil
import tifffile
from PySide6.QtCore import QPointF
from skimage import data, transform

import ibdca
from benchmarks.report import heading, seconds, verdict
from benchmarks.waiting import close_without_asking, pause, run_until, settle
from ibdca.algorithms.registry import FIRST_ON_IMAGES
from ibdca.imaging.restore.blur import Blur
from ibdca.imaging.settings import Settings
from ibdca.imaging.simulate.added_noise import Noise
from ibdca.problems.models import BUILT_IN_MODELS
from ibdca.stored.lessons import LessonStep
from ibdca_gui.app import create_application
from ibdca_gui.models import edits
from ibdca_gui.models.worker import Job
from ibdca_gui.shell.garbage import Collector
from ibdca_gui.shell.main_window import MainWindow


def latency(window, act, condition) -> float:
    """From an action until its effect has been painted."""
    took = seconds(lambda: (act(), run_until(condition), window.repaint()))
    settle(window)
    return took


def in_ms(work: str, times: list[float], limit: int) -> None:
    text = f"{median(times) * 1e3:.0f} ms (worst of {len(times)}: {max(times) * 1e3:.0f})"
    verdict(work, text, f"≤ {limit} ms", median(times) * 1e3 <= limit)


def compare(window) -> None:
    session = window.session
    window.show_workspace("compare")
    workspace = window.workspace
    model, slider = workspace.model, workspace.tuning.sliders["mu"].slider
    session.change("", preset="paper-3")
    session.edit("methods", methods=("ibdca", "dca", "bdca", "nmbdca", "admm"))
    settle(window)
    moves = [
        latency(window, lambda t=tick: slider.setValue(t), lambda: model.snapshot_is_current)
        for tick in range(400, 450, 5)
    ]
    in_ms("slider move to new pictures, five methods at 512²", moves, 100)
    stalls = []
    for _ in range(5):
        model.restart()
        stalls.append(max(run_until(lambda: model.state != "running")))
    verdict(
        "longest stall of the event loop in five such races",
        f"{max(stalls) * 1e3:.0f} ms",
        "≤ 50 ms",
        max(stalls) <= 0.05,
    )

    def storm():
        for tick in range(250, 450):
            slider.setValue(tick)
            pause(0.01)
        settle(window)
        return psutil.Process().num_threads(), psutil.Process().memory_info().rss

    before, after = storm(), storm()
    noisy = session.document.loaded.frame.image.pixels
    expected = ibdca.denoise(noisy, preset="paper-3", mu=session.settings.overrides["mu"]).image
    right = np.array_equal(model.snapshot.pictures["ibdca"][0], expected)
    text = (
        f"{'the last' if right else 'a WRONG'} value's result, {after[0] - before[0]:+}"
        f" threads, {after[1] / before[1]:.2f}× the memory"
    )
    verdict(
        "200 quick changes, against the 200 before",
        text,
        "no growth",
        right and after[0] <= before[0] and after[1] < 1.05 * before[1],
    )


def models(window, folder: Path) -> None:
    session = window.session
    tifffile.imwrite(path := folder / "small.tif", data.camera()[::2, ::2])
    window.opener.open(str(path))
    settle(window)
    window.show_workspace("compare")
    session.edit("", noise=Noise(), methods=FIRST_ON_IMAGES, settings=Settings(preset="paper-3"))
    race, sliders = window.workspace.model, window.workspace.tuning.sliders
    for model in BUILT_IN_MODELS:
        edits.use_model(session, model.name, {})
        settle(window)
        slider = sliders["mu"].slider
        moves = [partial(slider.setValue, slider.value() - 5 * n) for n in range(1, 7)]
        first = [latency(window, move, lambda: race.snapshot_is_current) for move in moves[:5]]
        in_ms(f"slider move to new pictures, {model.label}, three methods at 256²", first, 300)
        whole = latency(window, moves[5], lambda: race.state == "finished")
        verdict("the same, to the end of the race", f"{whole * 1e3:.0f} ms")


def trajectories(window) -> None:
    window.show_workspace("trajectories")
    model, view, rates = window.workspace.model, window.workspace.paths.map, {}
    for name in ("kink", "scad", "wells", "ripples", "flat", "split", "own"):
        model.choose_example(name)
        settle(window)
        left, right, bottom, top = model.land.box

        def move(share):
            start = (left + share * (right - left), top - 0.3 * (top - bottom))  # noqa: B023
            view.start_moved.emit(*start)
            run_until(lambda: tuple(model.paths["dca"].points[0]) == start)

        rates[name] = 60 / seconds(lambda: [move(share) for share in np.linspace(0.1, 0.9, 60)])
    slowest = min(rates, key=rates.get)
    text = f"{median(rates.values()):.0f} frames a second (slowest example: {rates[slowest]:.0f})"
    verdict("dragging the start, four methods", text, "≥ 30", rates[slowest] >= 30)


def teaching(window) -> None:
    workspace = window.workspace
    model, line = workspace.model, workspace.line

    def frames(work: str, move, has_arrived) -> None:
        def frame(value: float) -> None:
            move(value)
            run_until(lambda: has_arrived(value))
            window.repaint()

        settle(window)
        rate = 60 / seconds(
            lambda: [frame(round(v, 2)) for v in np.linspace(0.3, 1.5, 60).tolist()]
        )
        verdict(work, f"{rate:.0f} frames a second", "≥ 30", rate >= 30)

    model.choose_example("split")
    frames(
        "a formula's slider, four methods",
        workspace.panel.problem.letters.sliders["a"].edited.emit,
        lambda a: (
            a in model.land.problem.compiled[1][:, 1] and not window.session.solver.is_busy("paths")
        ),
    )
    workspace.show_step(LessonStep("algorithm", example="wells", cursor=1))
    frames(
        "dragging the start, with the algorithm box",
        lambda u: workspace.paths.map.start_moved.emit(u, 0.2),
        lambda u: model.paths["dca"].points[0][0] == u,
    )
    pair = ("bdca-fallback", "ibdca")
    workspace.show_step(LessonStep("side-by-side", example="kink", methods=pair, cursor=1))
    frames(
        "dragging the start, two methods side by side",
        lambda u: workspace.paths.map.start_moved.emit(u, 1.0),
        lambda u: model.paths["ibdca"].points[0][0] == u,
    )
    workspace.show_step(LessonStep("line", example="pixel", parameters={"method": "ibdca"}))
    frames(
        "dragging x in one dimension",
        line.charts[0].scrubbed.emit,
        lambda x: line.view.figures[1].series[-1].x[0] == x,
    )


def large_photograph(window, folder: Path) -> None:
    photograph = transform.resize(data.coffee(), (4000, 6000), order=1, preserve_range=True).astype(
        np.uint8
    )
    tifffile.imwrite(folder / "large.tif", ibdca.add_noise(photograph).round().astype(np.uint8))
    window.show_workspace("denoise")
    window.session.change("", preset="auto", overrides={})
    window.opener.open(str(folder / "large.tif"))
    settle(window)
    workspace = window.workspace
    model, view, pane = workspace.model, workspace.viewport, workspace.viewer.pane
    verdict("24 megapixels in colour: the whole solve", f"{model.result.seconds:.1f} s")
    frames = [seconds(lambda: (view.zoom_by(1.1), pane.repaint())) for _ in range(30)]
    frames += [
        seconds(lambda: (view.move_to(view.centre + QPointF(20, 9)), pane.repaint()))
        for _ in range(30)
    ]
    in_ms("24 megapixels: a frame of zooming or panning", frames, 33)
    view.fit()
    slider = workspace.panel.strength.slider
    previews = [
        latency(window, lambda t=tick: slider.setValue(t), lambda: model.preview)
        for tick in (520, 540, 560)
    ]
    in_ms("24 megapixels: slider move to preview", previews, 300)

    def cancelled_after(delay: float, **settings) -> float:
        window.session.change("", **settings)
        model.solve()
        pause(delay)
        probe = Job(lambda job: None)  # It runs once the worker has let go of the solve.
        return latency(
            window,
            lambda: (model.cancel(), window.session.solver.submit("probe", probe)),
            lambda: not window.session.is_busy(),
        )

    moments = [("auto", 0.3), ("auto", 0.8), ("auto", 1.5), ("best", 5), ("best", 8)]
    waits = [cancelled_after(delay, preset=preset) for preset, delay in moments]
    in_ms("24 megapixels: Cancel until the solver is free", waits, 200)
    waits = [cancelled_after(t, preset="auto", blur=Blur("gaussian")) for t in (1, 7, 9, 12, 20)]
    in_ms("24 megapixels: the same while sharpening", waits, 200)


def movie(window, folder: Path) -> None:
    frames = np.random.default_rng(0).poisson(data.camera() / 8, (100, 512, 512)).astype(np.uint16)
    tifffile.imwrite(folder / "movie.tif", frames, imagej=True, metadata={"axes": "TYX"})
    window.show_workspace("denoise")
    window.opener.open(str(folder / "movie.tif"))
    settle(window)
    is_together = " together" * window.session.settings.together
    stack, pane = window.workspace.stack, window.workspace.viewer.pane
    paint, painted = pane._paint_sides, []
    pane._paint_sides = lambda *area: (painted.append(stack.player.frame), paint(*area))

    def rate(duration: float) -> float:
        painted.clear()
        pause(duration)
        return np.count_nonzero(np.diff(painted)) / duration

    stack.player.toggle_playing()
    verdict(
        f"a movie of 512², while it is being cleaned{is_together}", f"{rate(3):.1f} frames a second"
    )
    run_until(lambda: len(stack.cache) == len(frames))
    shown = rate(8)
    verdict("the same once it is cleaned", f"{shown:.1f} frames a second", "25", round(shown) >= 25)
    stack.player.set_speed(100)
    verdict("the most that it draws", f"{rate(3):.0f} frames a second")
    stack.player.pause()
    del pane._paint_sides


def launch(folder: Path) -> None:
    def start(kind, **environment):
        began = time.time()
        out = subprocess.check_output(
            [sys.executable, "-m", "benchmarks.launch", kind], env=os.environ | environment
        )
        first, *rest = map(float, out.split())
        return first - began, *([rest[0] - began, rest[1]] if rest else [])

    start("ours")
    bare, ours = zip(*((start("bare"), start("ours")) for _ in range(7)), strict=True)
    up, peer = median(run[0] for run in ours), median(run[0] for run in bare)
    verdict(
        "launch against a bare PySide6 and pyqtgraph window",
        f"{up / peer:.2f}× ({up:.2f} s against {peer:.2f})",
        "≤ 2×",
        up <= 2 * peer,
    )
    verdict("launch to the first denoised picture", f"{median(run[1] for run in ours):.1f} s")
    _, picture, stall = start("ours", NUMBA_CACHE_DIR=str(folder / "cold"))
    verdict(
        "the very first launch, which compiles",
        f"{picture:.1f} s; longest stall {stall * 1e3:.0f} ms",
    )


def main() -> None:
    if sys.platform == "linux" and not os.environ.get("DISPLAY"):
        os.environ["QT_QPA_PLATFORM"] = "offscreen"
    with tempfile.TemporaryDirectory() as folder:
        os.environ["IBDCA_CONFIG_DIR"] = folder
        heading("The window")
        launch(Path(folder))
        create_application()
        window = MainWindow()
        Collector(window, window.session.is_busy)
        window.resize(1280, 720)
        window.show()
        window.begin()
        settle(window)
        compare(window)
        trajectories(window)
        teaching(window)
        models(window, Path(folder))
        movie(window, Path(folder))
        large_photograph(window, Path(folder))
        close_without_asking(window)


if __name__ == "__main__":
    main()
