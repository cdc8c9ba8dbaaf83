"""A stack's frames before and after cleaning, in a cache of bounded size."""

import contextlib
import threading
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field

from ibdca.arrays import Array
from ibdca.errors import CancelCheck, InputError
from ibdca.exports.rendering import difference_limit
from ibdca.files.frames import Inputs, open_stack
from ibdca.imaging.data.validity import InvalidMasks
from ibdca.imaging.data.working import Scale
from ibdca.imaging.results import Cleaned
from ibdca.imaging.settings import Settings
from ibdca.imaging.stack_loop import clean_stack

# Two planes of floats, and at most four masks.
BYTES_PER_VALUE = 12
_MOST_RUNS = 8


@dataclass(frozen=True, eq=False)
class Pair:
    """A picture before and after, in working planes.

    `limit` is the difference that shows as white. Under Outliers only, `mask` marks the outliers.
    """

    before: Array
    after: Array
    scale: Scale
    limit: float
    holes: InvalidMasks = field(default_factory=InvalidMasks)
    mask: Array | None = None

    @classmethod
    def of(cls, cleaned: Cleaned) -> "Pair":
        image, limit = cleaned.measurement.image, difference_limit(cleaned.measurement.noise)
        return cls(image.planes, cleaned.planes, image.scale, limit, image.holes, cleaned.mask)


class PairCache:
    """The frames of one file under one set of settings. It keeps at most `room` of them.

    `wanted` holds the groups of frames that will be shown next, the most urgent first. They follow
    each other along `axis`, and are the last to be dropped. Any thread may use the cache.
    """

    def __init__(self, inputs: Inputs, settings: Settings, room: int) -> None:
        self._inputs, self._settings, self.room = inputs, settings, room
        self._pairs: dict[int, Pair] = {}
        self._refused: set[int] = set()
        self._lock = threading.Lock()
        self.wanted: Sequence[Sequence[int]] = ()
        self.axis: int | None = None
        # How long it takes to begin at another place in the stack.
        self.seconds_to_start = 0.0

    def __len__(self) -> int:
        return len(self._pairs)

    def get(self, index: int) -> Pair | None:
        return self._pairs.get(index)

    def put(self, index: int, pair: Pair) -> None:
        with self._lock:
            self._pairs[index] = pair
            if (excess := len(self._pairs) - self.room) > 0:
                wanted = {index for group in self.wanted for index in group}
                for oldest in [each for each in self._pairs if each not in wanted][:excess]:
                    del self._pairs[oldest]

    def missing(self, among: int | None = None) -> list[int]:
        """Return the frames still to be cleaned in the first of `among` groups that has any."""
        groups = (
            [i for i in g if not (i in self._pairs or i in self._refused)]
            for g in self.wanted[:among]
        )
        return next(filter(None, groups), [])

    def fill(self, cancelled: CancelCheck) -> Iterator[int]:
        """Clean the wanted frames until none is missing, and yield the index of each."""
        with self._cleaning(cancelled) as pair_at:
            while missing := self.missing():
                for index in missing:
                    try:
                        pair_at(index, self.axis)
                    except InputError:
                        self._refused.add(index)
                        if any(index in group for group in self.wanted[:1]):  # It is on show.
                            raise
                    yield index

    def walk(
        self, groups: Iterable[Sequence[int]], axis: int, cancelled: CancelCheck
    ) -> Iterator[list[Pair]]:
        """Yield the pairs of each of these groups, which follow each other along `axis`."""
        with self._cleaning(cancelled) as pair_at:
            for group in groups:
                yield [pair_at(index, axis) for index in group]

    @contextlib.contextmanager
    def _cleaning(self, cancelled: CancelCheck) -> Iterator[Callable[[int, int | None], Pair]]:
        """Give a function that returns a frame's pair.

        It cleans in runs along an axis, since one frame shares work with the next.
        """
        runs: dict[int, tuple[range, Iterator[Cleaned]]] = {}

        def pair_at(index: int, axis: int | None) -> Pair:
            if pair := self.get(index):
                return pair
            began, is_new = time.perf_counter(), index not in runs
            if is_new:
                line = range(index, index + 1) if axis is None else stack.axes.along(index, axis)
                rest = line[line.index(index) :]
                runs[index] = rest, clean_stack(stack, self._settings, rest, cancelled)
            rest, run = runs.pop(index)
            self.put(index, pair := Pair.of(next(run)))
            if is_new:
                self.seconds_to_start = time.perf_counter() - began
            if rest := rest[1:]:
                runs[rest[0]] = rest, run
            for oldest in list(runs)[: -min(len(stack.axes.channels(0)), _MOST_RUNS)]:
                del runs[oldest]
            return pair

        with open_stack(self._inputs, self._settings) as (_, stack):
            yield pair_at
