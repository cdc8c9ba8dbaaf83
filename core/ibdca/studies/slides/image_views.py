"""Computes a lesson step on an image, from the step alone, and draws it."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from ibdca.algorithms.registry import method_named
from ibdca.arrays import Array
from ibdca.errors import CancelCheck, InputError
from ibdca.exports.figures import Figure, Series
from ibdca.exports.image_figure import Region, draw_inset
from ibdca.exports.rendering import Display, difference_limit, fitted_display, to_bytes
from ibdca.files.frames import Inputs
from ibdca.files.images import SAMPLE_PREFIX
from ibdca.generators import exhaust
from ibdca.imaging.frame import Frame
from ibdca.imaging.measurement import Measurement, measure
from ibdca.imaging.pipeline import clean
from ibdca.stored.lessons import DENOISE_VIEWS, LessonStep
from ibdca.studies.captions import values_caption
from ibdca.studies.curves import curve_figure
from ibdca.studies.images.inset import inset_region
from ibdca.studies.images.race import Race
from ibdca.studies.images.sweep import read_draws
from ibdca.studies.results import RunLog, RunResult, formatted, table
from ibdca.studies.slides.area import MUTED, SMALL, Area, table_height
from ibdca.studies.slides.panels import draw_plot, draw_step, legend_entries, step_legend, step_plot
from ibdca.studies.step_text import iterate_name, sentence, with_no_break_spaces
from ibdca.studies.step_view import close_up
from ibdca.style import Style

# Errors in grey levels, at which the plot of the noise's tail states its value.
_MARKED_ERRORS = (10, 50)


def _read_frame(step: LessonStep) -> Frame:
    inputs = Inputs(Path(SAMPLE_PREFIX + step.sample), noise=step.added_noise)
    with TemporaryDirectory() as folder:
        if image := step.image:
            (copy := Path(folder) / "image").write_bytes(image.contents)
            inputs = replace(inputs, source=copy, name=image.name, part=image.part)
        return read_draws(inputs, step.image_settings(), index=step.frame)[1][0]


def draw_image_view(
    area: Area, step: LessonStep, frame: Frame | None, cancelled: CancelCheck
) -> None:
    """Draw a step on `frame`, or without one, on the step's own image or sample."""
    frame = frame or _read_frame(step)
    measurement = measure(frame, cancelled=cancelled)
    if step.view not in DENOISE_VIEWS:
        _draw_race(area, step, measurement, cancelled)
        return
    noisy = frame.image.planes
    result = exhaust(clean(measurement, step.image_settings(), cancelled)).planes
    panes = _panes(frame, {"Noisy": noisy, "Denoised": result})
    if step.view == "denoise-removed":
        limit = difference_limit(measurement.noise)
        panes["Removed"] = to_bytes(
            noisy - result, Display(-limit, limit, bottom_up=frame.bottom_up)
        )
    _draw_panes(area, panes)


def _draw_race(
    area: Area, step: LessonStep, measurement: Measurement, cancelled: CancelCheck
) -> None:
    frame, settings = measurement.frame, step.image_settings()
    parameters, reference = settings.parameters(measurement.statistics), frame.reference
    caption = f"{parameters.model.label}:  " * (not settings.is_cauchy)
    caption += values_caption(parameters.main)
    area = area.write(caption.replace("  ", " \N{NO-BREAK SPACE}"), 6.5, colour=MUTED)
    lost = frame.image.holes.all  # They are black, and not filled as in the solve's start.
    pictures = {"Noisy": frame.image.planes if lost is None else frame.image.planes * ~lost}
    if step.view == "images" and step.cursor == 0 and reference:
        left, right = area.cut_left(0.64 * area.width)
        _draw_panes(left, _panes(frame, pictures | {"Clean": reference.planes}))
        _draw_noise_tail(right, np.abs(frame.image.planes - reference.planes))
        return

    race = Race(measurement, settings, step.methods, cancelled=cancelled)
    logs = {method: RunLog(method) for method in step.methods}
    for event in race.events():
        logs[event.method].add(event)
    if step.view == "images-side-by-side" and race.tracks:
        _draw_step_pair(area, race, step.cursor)
        return
    lowest = exhaust(race.reference_energy())
    results = [replace(logs[method].result(), reference_energy=lowest) for method in race.tracks]
    positions = {
        method: track.last if step.cursor is None else min(step.cursor, track.last)
        for method, track in race.tracks.items()
    }
    for method, k in positions.items():
        pictures[f"{method_named(method).label}, k = {k}"] = exhaust(race.tracks[method].picture(k))
    panes = _panes(frame, pictures)

    if step.view == "images-table":
        area, below = area.cut_bottom(table_height(len(results), SMALL))
        names, values = table(results, bool(reference))
        below.table(names, formatted(names, values), SMALL)
        _draw_panes(area, panes)
    elif step.view == "images" or not positions:
        detailed = reference.planes if reference else [*pictures.values()][-1]
        inset = inset_region(detailed[:, ::-1] if frame.bottom_up else detailed, None)
        _draw_pictures_and_energy(area, panes, inset, results, list(positions.values()))
    else:
        method, k = next(iter(positions.items()))
        view = exhaust(race.tracks[method].view_step(k))
        plot = step_plot(view, None) if step.view == "images-step" else None
        area = area.legend(step_legend(plot)) if plot else area
        left, right = area.cut_left(0.48 * area.width)
        _draw_panes(left, panes)
        draw_step(right, method_named(method), view, None, plot)


def _draw_pictures_and_energy(
    area: Area, panes: Mapping[str, Array], inset: Region, results: list[RunResult], ks: list[int]
) -> None:
    """Draw the results large. The noisy picture, which is first, and the energy get the rest."""
    figure = curve_figure(results, "gap", log_y=True)
    marks = [
        Series("", [k], [each.y[k]], replace(each.style, dashes=None, marker="o"), True)
        for each, k in zip(figure.series, ks, strict=True)
    ]
    noisy, *others = panes.items()
    area = area.legend([*legend_entries(figure.series), ("picture on show", Style("", None, "o"))])
    if len(others) > 2:
        large, rest = area.cut_bottom(0.36 * area.height)
        small, plot = rest.cut_left(area.width / len(others))
    else:
        large, rest = area.cut_left(0.72 * area.width, 0.05)
        small, plot = rest.cut_bottom(0.6 * rest.height)
    if len(others) > 1:
        _draw_panes(small, dict([noisy]))
    _draw_panes(large, dict(others) if len(others) > 1 else panes, inset)
    figure = replace(figure, title="Energy gap", series=[*figure.series, *marks])
    axes = draw_plot(plot if len(others) > 1 else rest, figure)
    axes.locator_params("x", integer=True, nbins=4)


def _draw_step_pair(area: Area, race: Race, cursor: int | None) -> None:
    """Draw the first method's step, beside the second's from the same point."""
    leader, *_ = tracks = list(race.tracks.values())[:2]
    position = leader.last if cursor is None else cursor
    views = [view for each in tracks if (view := exhaust(each.view_step(position, leader)))]
    if not views:
        raise InputError("there is no step to show at this cursor")
    area = area.legend(entry for view in views for entry in step_legend(close_up(view)))
    for view, place in zip(views, area.columns(2, 0.2), strict=False):
        name = f"{view.method.label} from {iterate_name(view.record.k)}"
        place, below = place.write(name, 8, "bold").cut_bottom(0.34)
        words = with_no_break_spaces(sentence(view))
        below.write(words, below.fitting_size(words, SMALL, below.height), colour=MUTED)
        draw_plot(place, close_up(view))


def _draw_noise_tail(area: Area, errors: Array) -> None:
    levels = np.arange(101)
    percent = 100 - 100 * np.searchsorted(np.sort(errors, None), levels, "right") / errors.size
    marked = list(_MARKED_ERRORS)
    series = [
        Series("", levels, percent, Style()),
        Series("", marked, percent[marked], Style("", None, "o", weight=0.7), True),
    ]
    axes = draw_plot(area, Figure("% of pixels that are off by more", "grey levels", series))
    for level in marked:
        text = f"{percent[level]:.0f}% beyond {level}"
        axes.annotate(text, (level, percent[level]), (3, 4), textcoords="offset points")


def _panes(frame: Frame, pictures: Mapping[str, Array]) -> dict[str, Array]:
    """Return the pictures as bytes with one contrast, under titles that state their PSNR."""
    reference, image = frame.reference, frame.image
    shown = reference.planes if reference else image.planes
    display = fitted_display(shown, image.holes.all, bool(reference) or image.pixels.dtype == "u1")
    display, panes = replace(display, bottom_up=frame.bottom_up), {}
    for title, planes in pictures.items():
        score = f": {reference.psnr(planes):.1f} dB" if reference and planes is not shown else ""
        panes[title + score] = to_bytes(planes, display)
    return panes


def _draw_panes(area: Area, panes: Mapping[str, Array], inset: Region | None = None) -> None:
    """Draw the pictures on as many rows as lets them be largest."""
    height, width = next(iter(panes.values())).shape[:2]

    def scale(rows: int) -> float:
        return min(
            area.width / -(-len(panes) // rows) / width, (area.height / rows - 0.15) / height
        )

    rows = max(range(1, len(panes) + 1), key=scale)
    cells = (cell for row in area.rows(rows) for cell in row.columns(-(-len(panes) // rows), 0.04))
    for cell, (title, pixels) in zip(cells, panes.items(), strict=False):
        axes = cell.inset(top=0.15).axes()
        axes.imshow(pixels, "gray", vmin=0, vmax=255)
        if inset:
            draw_inset(axes, pixels, inset)
        axes.set_title(title, size=min(7.5, 115 * cell.width / len(title)), pad=2.5)
        axes.set_axis_off()
