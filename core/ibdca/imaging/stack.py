"""A stack of frames, and the moving window through which every caller reads it."""

import contextlib
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import AbstractContextManager
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np

from ibdca.arrays import Array
from ibdca.errors import CancelCheck, InputError
from ibdca.generators import exhaust
from ibdca.imaging.data.axes import SPECTRAL_REACH, FrameAxes
from ibdca.imaging.data.validity import DataRules
from ibdca.imaging.detect.strokes import Stroke
from ibdca.imaging.frame import Frame, Neighbours, make_frame
from ibdca.imaging.measurement import measure
from ibdca.imaging.pipeline import clean
from ibdca.imaging.results import Cleaned
from ibdca.imaging.settings import Settings
from ibdca.imaging.simulate.added_noise import Noise


@dataclass(frozen=True)
class Files:
    """A series of files, by their `names`, in which a stack has the place `own`."""

    names: tuple[str, ...]
    own: int
    open: Callable[[int], AbstractContextManager["Stack"]]


@dataclass(frozen=True, eq=False)
class Stack:
    """One frame or many, in an array or a file. Each function takes a frame's index.

    `read` gives its pixels and its alpha, `rules` say which values are data, and `reference` gives
    its clean version. `elsewhere` gives the same frame in the neighbouring files, by their names.
    Errors call the stack `name`, and results are stored as `dtype`. A file that is one time of a
    series has the `files` of that series.
    """

    axes: FrameAxes
    is_spectrum: bool
    read: Callable[[int], tuple[Array, Array | None]]
    rules: Callable[[int], DataRules]
    reference: Callable[[int], Array | None] = lambda index: None
    elsewhere: Callable[[int], Mapping[str, Array]] = lambda index: {}
    noise: Noise | None = None
    strokes: Sequence[Stroke] = ()
    name: str = ""
    dtype: np.dtype | None = None
    files: Files | None = None


def frame_reader(stack: Stack, settings: Settings) -> Callable[[int], Frame]:
    """Return a function that makes the frame at an index, with its neighbours.

    It is a moving window: it keeps just the planes that the next frame needs again.
    """
    axes = stack.axes
    reach = settings.neighbours + SPECTRAL_REACH * (axes.spectral is not None)
    read = lru_cache(2 * reach + 2 if reach else 0)(stack.read)

    def frame_at(index: int) -> Frame:
        pixels, alpha = read(index)
        times = stack.elsewhere(index) or {
            f"frame {other + 1}": read(other)[0]
            for other in axes.other_times(index, settings.neighbours)
        }
        channels = [read(other)[0] for other in axes.adjacent_channels(index)]
        neighbours = Neighbours(times, channels, stack.is_spectrum)
        rules = stack.rules(index).under(alpha, pixels)
        known = stack.reference(index), rules, neighbours, stack.strokes, bool(axes.shape)
        with _naming_frame_in_errors(stack, index):
            frame = make_frame(pixels, settings.data_range, stack.noise, *known)
        line = axes.channels(index)
        return replace(
            frame, dtype=stack.dtype, alpha=alpha, channel=(line.index(index), len(line))
        )

    return frame_at


def frame_cleaner(
    stack: Stack, settings: Settings, cancelled: CancelCheck, is_draft: bool = False
) -> Callable[..., Cleaned]:
    """Return a function that cleans the frame at an index by itself."""
    frame_at = frame_reader(stack, settings)

    def cleaned(index: int, progress: Callable[[float], object] = lambda fraction: None) -> Cleaned:
        frame = frame_at(index)
        with _naming_frame_in_errors(stack, index):
            steps = clean(measure(frame, cancelled=cancelled), settings, cancelled, is_draft)
            return exhaust(steps, lambda step: progress(step.fraction))

    return cleaned


@contextlib.contextmanager
def _naming_frame_in_errors(stack: Stack, index: int) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        if not stack.name:
            raise
        place = f", frame {index + 1}" * bool(stack.axes.shape)
        raise InputError(f"{stack.name}{place}: {error}") from error
