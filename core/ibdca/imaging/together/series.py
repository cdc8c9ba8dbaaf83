"""A window that moves along a series of frames, and cleans each with those near it.

The series is covered by chunks of 16 frames that overlap by half, and a frame's picture is the
blend of its chunks' results. The chunks depend on the series' length alone, so a frame comes out
the same whichever frames are asked for, and in whatever order.
"""

from collections.abc import Callable
from functools import reduce
from typing import NamedTuple

import numpy as np

from ibdca.arrays import Array
from ibdca.errors import CancelCheck
from ibdca.imaging.data.neighbourhoods import BLOCK, values_at
from ibdca.imaging.data.validity import either
from ibdca.imaging.data.working import require_room
from ibdca.imaging.results import Cleaned
from ibdca.imaging.together.filtering import MOST_FRAMES, filter_together
from ibdca.imaging.together.likeness import are_alike

# The memory of the window and of a chunk's filter, in frames that are cleaned alone.
_ROOM = 12
# A pixel is stuck if it is a defect in this share of a run's frames, and in at least so many.
_MOSTLY, _FEWEST_SIGHTINGS = 0.75, 4


class Filtered(NamedTuple):
    """A frame's filtered planes, and the flat places of the stuck pixels that it had missed."""

    picture: Array
    missed: Array


class Series:
    """A series of `length` frames. `draft` cleans the one at a position alone, or gives None."""

    def __init__(
        self, length: int, draft: Callable[[int], Cleaned | None], cancelled: CancelCheck
    ) -> None:
        self._length, self._make_draft, self._cancelled = length, draft, cancelled
        self._drafts: dict[int, Cleaned | None] = {}
        self._chunks: dict[range, dict[int, Filtered]] = {}

    def draft(self, position: int) -> Cleaned | None:
        if position not in self._drafts:
            self._drafts[position] = self._make_draft(position)
        return self._drafts[position]

    def frame(
        self, position: int, progress: Callable[[float], object] = lambda fraction: None
    ) -> Filtered | None:
        """Return a filtered frame, or None if no frame beside it can help.

        What only earlier frames need is let go, so ask in rising order.
        """
        chunks = chunks_around(position, self._length)
        self._chunks = {chunk: kept for chunk, kept in self._chunks.items() if chunk in chunks}
        shares = []
        for number, chunk in enumerate(chunks, 1):
            if chunk not in self._chunks:
                self._chunks[chunk] = self._filtered(chunk)
            progress(number / len(chunks))
            if part := self._chunks[chunk].get(position):
                # A frame at a chunk's end has help from one side only, and counts for less.
                weight = np.sin(np.pi * (chunk.index(position) + 0.5) / len(chunk))
                shares.append((np.float32(weight), part))
        wanted = range(position, position + MOST_FRAMES)
        self._drafts = {at: draft for at, draft in self._drafts.items() if at in wanted}
        if not shares:
            return None
        picture = sum(w * part.picture for w, part in shares) / sum(w for w, _ in shares)
        return Filtered(np.asarray(picture), np.concatenate([part.missed for _, part in shares]))

    def _filtered(self, chunk: range) -> dict[int, Filtered]:
        """Filter each run of frames that show one scene, and return the pictures by position."""
        runs: list[dict[int, Cleaned]] = [{}]
        for position in chunk:
            if not ((frame := self.draft(position)) and frame.draft):
                runs.append({})
                continue
            if len(runs[-1]) and not _are_one_scene(runs[-1][position - 1], frame):
                runs.append({})
            runs[-1][position] = frame
        pictures: dict[int, Filtered] = {}
        for run in runs:
            if len(run) > 1:
                filtered = _filter_run(list(run.values()), self._cancelled)
                pictures |= {min(run) + number: each for number, each in filtered.items()}
        return pictures


def chunks_around(position: int, length: int) -> list[range]:
    """Return the chunks that hold a position."""
    last, step = max(length - MOST_FRAMES, 0), MOST_FRAMES // 2
    first = max(position // step - 1, 0) * step
    starts = sorted({min(start, last) for start in (first, first + step, first + 2 * step, last)})
    chunks = (range(start, min(start + MOST_FRAMES, length)) for start in starts)
    return [chunk for chunk in chunks if position in chunk]


def _rescaled(planes: Array, source: Cleaned, target: Cleaned) -> Array:
    """Return planes that are on one frame's working scale, on that of another."""
    old, new = source.measurement.image.scale, target.measurement.image.scale
    return planes * (old.span / new.span) + (old.low - new.low) / new.unit


def _are_one_scene(first: Cleaned, second: Cleaned) -> bool:
    assert first.draft and second.draft
    return are_alike(first.draft.data, _rescaled(second.draft.data, second, first))


def _filter_run(frames: list[Cleaned], cancelled: CancelCheck) -> dict[int, Filtered]:
    """Return the filtered planes of the frames that gain, by number, each on its own scale."""
    first = frames[0]
    image, basis = first.measurement.image, first.measurement.statistics.colour_basis
    require_room(_ROOM * image.planes.size, "cleaning these frames together")

    missed = _missed_stuck_pixels(frames)

    def in_colour(colour: Array, planes_of: Callable[[Cleaned], Array]) -> Array:
        mixed = np.empty((len(frames), *planes_of(first).shape[1:]), np.float32)
        for out, frame, places in zip(mixed, frames, missed, strict=True):
            planes = _rescaled(planes_of(frame), frame, first)
            planes.put(places, values_at(planes, places, BLOCK, ranked=True)[4])
            np.einsum("a,aij->ij", colour, planes, out=out, casting="same_kind")
        return mixed

    holes = reduce(either, (image.split(frame.measurement.image.holes.all) for frame in frames))
    filtered: dict[int, list[Array]] = {}
    for number, colour in enumerate(basis):
        results = filter_together(
            in_colour(colour, lambda frame: frame.draft.data),  # type: ignore[union-attr]
            alone := in_colour(colour, lambda frame: image.split(frame.planes)),
            None if holes is None else np.asarray(holes.any(axis=0)),
            first.choices.settings.strength,
            first.choices.parameters["refine_rounds"] > 0,
            cancelled,
        )
        # The strongest colour decides which frames gain.
        for n in filtered if number else results:
            filtered.setdefault(n, []).append(results.get(n, alone[n]))
    unmixed = {n: np.einsum("ab,aij->bij", basis, colours) for n, colours in filtered.items()}
    return {
        n: Filtered(_rescaled(planes, first, frames[n]), missed[n]) for n, planes in unmixed.items()
    }


def _missed_stuck_pixels(frames: list[Cleaned]) -> list[Array]:
    """Return, for each frame, the places of the defects that most others have and that it kept.

    On a bright spot, a hot pixel can pass for a star's peak. The filter would keep it as a flash.
    """
    found = [np.flatnonzero(False if f.findings.mask is None else f.findings.mask) for f in frames]
    places, sightings = np.unique(np.concatenate(found), return_counts=True)
    stuck = places[sightings >= max(_MOSTLY * len(frames), _FEWEST_SIGHTINGS)]
    return [np.setdiff1d(stuck, own, assume_unique=True) for own in found]
