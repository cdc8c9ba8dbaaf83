"""A stack's frames in turn. The library, batches and the window all read and clean through here."""

import contextlib
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np

from ibdca.arrays import Array
from ibdca.errors import CancelCheck, InputError, never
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


@dataclass(frozen=True, eq=False)
class Stack:
    """One frame or many, in an array or a file. Each function takes a frame's index.

    `read` gives its pixels and its alpha, `rules` say which values are data, and `reference` gives
    its clean version. `elsewhere` gives the same frame in the neighbouring files, by their names.
    Errors call the stack `name`, and results are stored as `dtype`.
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
        known = stack.reference(index), stack.rules(index), neighbours, stack.strokes
        with _naming_frame_in_errors(stack, index):
            frame = make_frame(pixels, settings.data_range, stack.noise, *known)
        return replace(frame, dtype=stack.dtype, alpha=alpha)

    return frame_at


def clean_stack(
    stack: Stack,
    settings: Settings,
    indices: Sequence[int],
    cancelled: CancelCheck = never,
    progress: Callable[[float], object] = lambda fraction: None,
) -> Iterator[Cleaned]:
    """Clean the frames at `indices`, each when it is asked for. None is kept."""
    frame_at = frame_reader(stack, settings)

    def cleaned(done: int, index: int) -> Cleaned:
        frame = frame_at(index)
        with _naming_frame_in_errors(stack, index):
            steps = clean(measure(frame, cancelled=cancelled), settings, cancelled)
            return exhaust(steps, lambda step: progress((done + step.fraction) / len(indices)))

    return map(cleaned, range(len(indices)), indices)


@contextlib.contextmanager
def _naming_frame_in_errors(stack: Stack, index: int) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        if not stack.name:
            raise
        place = f", frame {index + 1}" * bool(stack.axes.shape)
        raise InputError(f"{stack.name}{place}: {error}") from error
