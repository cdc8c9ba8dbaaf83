"""Cleans a stack, or a series of files, together, and says where that would or cannot help."""

import contextlib
import math
import tempfile
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from ibdca.arrays import Array
from ibdca.errors import CancelCheck, InputError
from ibdca.imaging.data.validity import as_planes
from ibdca.imaging.report.doubts import ONE_SCENE
from ibdca.imaging.results import Cleaned
from ibdca.imaging.settings import Settings
from ibdca.imaging.stack import Stack, frame_cleaner
from ibdca.imaging.together.likeness import are_alike
from ibdca.imaging.together.series import Filtered, Series

_NOT_SMOOTHED = (
    "Cleaning the frames together changes nothing here, as only Fast and Best smooth along a stack."
)
_NO_SERIES = "Cleaning the frames together changes nothing, as there is no other time or depth."
_NO_HELP = "Cleaned alone, as the frames beside it show another scene, the same noise, or far more."
# A preview is made from so many frames on each side.
_NEAR = 1
# Where pictures wait on disk, finishing them takes about this share of the time.
_FINISHING = 0.3

# The windows that move along series of files, which a batch keeps from one file to the next.
Windows = dict[tuple[tuple[str, ...], int], Series]


def has_series(stack: Stack) -> bool:
    """Return whether a frame has others in time or depth, in its own stack or in other files."""
    return bool(stack.files) or len(stack.axes.series(0)) > 1


def shows_one_scene(stack: Stack) -> bool:
    """Return whether the stack's own frames are alike, judged by the first and the middle ones."""
    line = stack.axes.series(0)

    def planes(position: int) -> Array:
        return np.nan_to_num(as_planes(stack.read(line[position])[0]), posinf=0, neginf=0)

    pairs = {0, len(line) // 2 - 1} if len(line) > 1 else ()
    return bool(pairs) and all(are_alike(planes(at), planes(at + 1)) for at in pairs)


def preview_together(stack: Stack, settings: Settings, index: int, cancelled: CancelCheck) -> Array:
    """Return a quick picture of a frame, as Fast makes it from the nearest frames only."""
    quick = settings.with_overrides(refine_rounds=0)
    length, position, draft = _line(stack, quick, index, cancelled)
    near = range(max(position - _NEAR, 0), min(position + _NEAR + 1, length))
    series = Series(len(near), lambda at: draft(near[at]), cancelled)
    result = series.frame(near.index(position))
    return _finished(
        series.draft(near.index(position)),
        result,
        lambda: frame_cleaner(stack, quick, cancelled)(index),
    ).planes


def notes_on_together(stack: Stack, settings: Settings) -> tuple[str, ...]:
    if settings.together:
        return (_NO_SERIES if settings.smooths else _NOT_SMOOTHED,)
    return (ONE_SCENE,) * (settings.smooths and shows_one_scene(stack))


def _line(
    stack: Stack, settings: Settings, index: int, cancelled: CancelCheck
) -> tuple[int, int, Callable[[int], Cleaned | None]]:
    """Return the length of a frame's series, its position there, and what drafts each position."""
    if not (files := stack.files):
        line, draft = (
            stack.axes.series(index),
            frame_cleaner(stack, settings, cancelled, is_draft=True),
        )
        return len(line), line.index(index), lambda position: draft(line[position])

    def from_file(position: int) -> Cleaned | None:
        # A damaged file is reported when its own turn comes.
        with contextlib.suppress(InputError), files.open(position) as other:
            if index < math.prod(other.axes.shape):
                return frame_cleaner(other, settings, cancelled, is_draft=True)(index)
        return None

    return len(files.names), files.own, from_file


def clean_together(
    stack: Stack,
    settings: Settings,
    indices: Sequence[int],
    cancelled: CancelCheck,
    progress: Callable[[float], object],
    windows: Windows,
) -> Iterator[Cleaned]:
    """Yield the frames, each cleaned together with those near it."""
    alone, names = (
        frame_cleaner(stack, settings, cancelled),
        stack.files.names if stack.files else (),
    )

    def filtered(index: int, done: int, share: float = 1) -> tuple[Cleaned | None, Filtered | None]:
        length, position, draft = _line(stack, settings, index, cancelled)
        key = names, index if names else stack.axes.series(index).start
        for other in [each for each in windows if each[0] != names or (each != key and not names)]:
            del windows[other]
        series = windows.setdefault(key, Series(length, draft, cancelled))
        result = series.frame(position, lambda part: progress(share * (done + part) / len(indices)))
        return series.draft(position), result

    in_lines = sorted(indices, key=lambda index: (stack.axes.series(index).start, index))
    if names or in_lines == list(indices):
        for done, index in enumerate(indices):
            yield _finished(*filtered(index, done), partial(alone, index))
        return
    # Channels or depths take turns in the file. A window for each would grow with their number, so
    # each series is filtered in one go, and its pictures wait on disk.
    with tempfile.TemporaryFile() as waiting:
        places, draft = {}, frame_cleaner(stack, settings, cancelled, is_draft=True)
        for done, index in enumerate(in_lines):
            if (result := filtered(index, done, 1 - _FINISHING)[1]) is not None:
                places[index] = waiting.tell()
                for values in result:
                    np.save(waiting, values)
        windows.clear()
        for done, index in enumerate(indices, 1):
            waiting.seek(places.get(index, 0))
            result = Filtered(np.load(waiting), np.load(waiting)) if index in places else None
            frame = None if result is None else draft(index)
            progress(1 - _FINISHING * (1 - done / len(indices)))
            yield _finished(frame, result, partial(alone, index))


def _finished(
    frame: Cleaned | None, result: Filtered | None, alone: Callable[[], Cleaned]
) -> Cleaned:
    """Return a draft with its filtered picture, or without one the frame as it is cleaned alone."""
    if not (frame and frame.draft and result):
        cleaned = alone()  # A channel that is left untouched has not asked for help.
        return replace(cleaned, notes=(_NO_HELP,) * cleaned.choices.settings.together)
    findings = frame.findings
    if findings.mask is not None and len(result.missed):
        findings = replace(findings, mask=(mask := findings.mask.copy()))
        mask.put(result.missed, True)
    planes = frame.measurement.image.join(frame.draft.finish(result.picture, findings))
    return replace(frame, planes=planes, findings=findings, draft=None)
