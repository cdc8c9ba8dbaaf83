"""Computes a lesson step's view from the step alone, and draws it with matplotlib."""

from collections.abc import Sequence
from typing import Any

from ibdca.algorithms.method import Method
from ibdca.algorithms.registry import method_named
from ibdca.errors import CancelCheck, InputError
from ibdca.exports.figure_export import draw_figure
from ibdca.exports.rendering import Display, difference_limit, fitted_display, to_bytes
from ibdca.generators import exhaust
from ibdca.imaging.cleaning import clean
from ibdca.imaging.scene import Scene, make_scene
from ibdca.imaging.simulate.samples import load_sample
from ibdca.numbers import number
from ibdca.stored.lessons import DENOISE_VIEWS, IMAGE_VIEWS, LessonStep
from ibdca.stored.setups import LineSetup, PlaneSetup, formulas_text
from ibdca.studies.curves import curve_figure
from ibdca.studies.images.race import Race
from ibdca.studies.one_dimension import line_view
from ibdca.studies.plane import paths as tracing
from ibdca.studies.plane.basins import map_basins, map_sides
from ibdca.studies.plane.landscape import Landscape, survey
from ibdca.studies.plane.map_drawing import moment
from ibdca.studies.plane.map_export import draw_basins, draw_map, draw_moment
from ibdca.studies.results import RunLog, formatted, table
from ibdca.studies.step_text import pseudocode
from ibdca.studies.step_view import ACCEPTED, REFUSED, StepView, phase_count, step_figure

# A legend's entries.
Lines = dict[str, Any]
_MOST_ROWS = 12


def _caption(setup: PlaneSetup | LineSetup) -> str:
    values = (f"{letter} = {number(value)}" for letter, value in setup.sliders.items())
    return ",   ".join([formulas_text(setup), *values])


class Views:
    def __init__(self, cancelled: CancelCheck, scene: Scene | None = None) -> None:
        self._cancelled, self._scene = cancelled, scene
        self._lands: dict[object, Landscape] = {}

    def draw(self, page: Any, step: LessonStep) -> tuple[str, Lines]:
        """Returns a caption."""
        if step.view in IMAGE_VIEWS:
            return "", self._images(page, step)
        if step.view != "line":
            return _caption(step.plane()), self._plane(page, step)
        figures = line_view(step.line()).figures
        (panels,) = page.subplots(
            1, len(figures), squeeze=False, width_ratios=[2, 1][: len(figures)]
        )
        drawn = [draw_figure(*pair) for pair in zip(panels, figures, strict=True)]
        return _caption(step.line()), {k: v for lines in drawn for k, v in lines.items()}

    def _plane(self, page: Any, step: LessonStep) -> Lines:
        setup = step.plane()
        if not setup.formulas:
            raise InputError("a plug-in's problem has no map to put on a slide")
        if (
            key := (setup.example, setup.formulas, *setup.sliders.values(), setup.box)
        ) not in self._lands:
            self._lands[key] = survey(setup.problem(), setup.box, self._cancelled)
        land, methods = self._lands[key], list(map(method_named, step.methods))
        if step.view == "basins":
            maps = {
                m.name: exhaust(
                    map_basins(
                        land, m, setup.tuning(m.name), map_sides(land, m)[-1], self._cancelled
                    )
                )
                for m in methods
            }
            return draw_basins(page, land, maps, None)
        paths = {m: tracing.trace(land, setup.start, m, setup.tuning(m)) for m in step.methods}
        path, unfolds = paths[step.methods[0]], step.view in ("step", "algorithm")
        k = max(len(p.steps) for p in paths.values()) if step.cursor is None else step.cursor
        view = tracing.view_step(land, path, min(k, len(path.steps))) if k and path.steps else None
        phase = _phase(step, view) if unfolds else None
        rows = 2 if step.view == "rates" else 1
        grid = page.add_gridspec(rows, 2, width_ratios=[1, 1.25])
        ground = draw_map(axes := page.add_subplot(grid[:, 0]), land)
        lines = draw_moment(axes, moment(land, paths, k, phase, step.methods[0] * unfolds))[0]
        box = step.region or land.box
        axes.set(xlim=box[:2], ylim=box[2:])
        beside = [page.add_subplot(grid[row, 1]) for row in range(rows)]
        if step.view == "rates":
            for panel, figure in zip(
                beside, tracing.error_figures(land, list(paths.values())), strict=True
            ):
                draw_figure(panel, figure)
            beside[0].set(xlabel="", xlim=beside[1].get_xlim())
            for panel in beside:
                panel.locator_params("x", integer=True)
        elif step.view == "iterates":
            columns, _, texts = tracing.iterates_table(path)
            _draw_table(beside[0], columns, texts[max(min(k, len(texts)) + 1 - _MOST_ROWS, 0) :])
        else:
            lines |= _draw_step(beside[0], path.method, view, phase, step.view == "algorithm")
        return lines | ({} if unfolds else ground)

    def _images(self, page: Any, step: LessonStep) -> Lines:
        settings = step.image_settings()
        scene = self._scene or make_scene(load_sample(step.sample), noise=step.added_noise)
        panes = {"Noisy": scene.image.planes}
        if step.view in DENOISE_VIEWS:
            panes["Denoised"] = exhaust(clean(scene.analysis, settings, self._cancelled)).planes
            panels = page.subplots(1, 2 + (step.view == "denoise-removed"))
            _draw_panes(panels[:2], scene, panes)
            for axes in panels[2:]:
                limit = difference_limit(scene.analysis.noise)
                removed = to_bytes(panes["Noisy"] - panes["Denoised"], Display(-limit, limit))
                _draw_pane(axes, removed, "Removed")
            return {}
        race = Race(scene, settings, step.methods, cancelled=self._cancelled)
        logs = {method: RunLog(method) for method in step.methods}
        for event in race.events():
            logs[event.method].add(event)
        standings = [logs[method].result() for method in race.tracks]
        places = {
            m: t.last if step.cursor is None else min(step.cursor, t.last)
            for m, t in race.tracks.items()
        }
        for method, k in places.items():
            panes[f"{method_named(method).label}, k = {k}"] = exhaust(
                race.tracks[method].picture(k)
            )
        columns = len(panes) if len(panes) <= 3 else -(-len(panes) // 2)
        rows = -(-len(panes) // columns)
        is_table = step.view == "images-table"
        grid = page.add_gridspec(
            rows + is_table,
            columns + (not is_table),
            width_ratios=[1] * columns + [1.3] * (not is_table),
        )
        _draw_panes(
            [page.add_subplot(grid[divmod(n, columns)]) for n in range(len(panes))], scene, panes
        )
        axes, has_reference = (
            page.add_subplot(grid[-1, :] if is_table else grid[:, -1]),
            bool(scene.reference),
        )
        if is_table:
            names, values = table(standings, has_reference)
            _draw_table(axes, names, formatted(names, values))
            return {}
        if step.view == "images" or not places:
            axes.set_box_aspect(1)
            return draw_figure(axes, curve_figure(standings, "psnr" if has_reference else "energy"))
        method, k = next(iter(places.items()))
        view = exhaust(race.tracks[method].view_step(k))
        return _draw_step(axes, method_named(method), view, None, step.view == "images-algorithm")


def _phase(step: LessonStep, view: StepView | None) -> int | None:
    unfolding = (
        view and step.phase is not None and step.phase < phase_count(view.method, view.record)
    )
    return step.phase if unfolding else None


def _draw_panes(panels: Sequence[Any], scene: Scene, panes: dict[str, Any]) -> None:
    reference, image = scene.reference, scene.image
    shown = reference.planes if reference else image.planes
    display = fitted_display(shown, image.holes.all, bool(reference) or image.pixels.dtype == "u1")
    for axes, (title, planes) in zip(panels, panes.items(), strict=True):
        score = f": {reference.psnr(planes):.1f} dB" if reference else ""
        _draw_pane(axes, to_bytes(planes, display), title + score)


def _draw_pane(axes: Any, pixels: Any, title: str) -> None:
    axes.imshow(pixels, "gray", vmin=0, vmax=255)
    axes.set_title(title, size="small", pad=3)
    axes.set_axis_off()


def _draw_table(axes: Any, columns: Sequence[str], texts: Sequence[Sequence[str]]) -> None:
    axes.set_axis_off()
    cells = axes.table(
        texts[:_MOST_ROWS] or [[""] * len(columns)],
        colLabels=columns,
        loc="upper center",
        edges="open",
    )
    cells.auto_set_font_size(False)
    cells.set_fontsize(6.5)
    cells.auto_set_column_width(range(len(columns)))
    cells.set_in_layout(False)


def _draw_step(
    axes: Any, method: Method, view: StepView | None, phase: int | None, as_code: bool
) -> Lines:
    if view and not as_code and not view.lost_in_rounding:
        return draw_figure(axes, step_figure(view, phase))
    axes.set_axis_off()
    lines = pseudocode(method, view, phase)
    axes.set(xlim=(0, 1), ylim=(max(len(lines), 7), 0))
    for row, line in enumerate(lines):
        if line.lit:
            axes.axhspan(row, row + 1, color="#dde8fd", linewidth=0)
        ink = {True: ACCEPTED.colour, False: REFUSED.colour, None: "0.4"}[line.passes]
        code = axes.text(0.01, row + 0.36, line.text, va="center", size=7.5)
        numbers = axes.text(
            0.99, row + 0.78, line.remark, va="center", ha="right", size=6, color=ink
        )
        for text in (code, numbers):
            text.set_in_layout(False)
    return {}
