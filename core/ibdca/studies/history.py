"""Earlier iterates of a run, kept within a memory budget."""

from dataclasses import replace

from ibdca.problems.protocol import Iterate

DEFAULT_BUDGET = 512 << 20


class History:
    """Keeps every `stride`-th iterate, and doubles the stride whenever the budget is spent. An
    iterate holds all of a method's state, so the rest can be recomputed bit for bit."""

    def __init__(self, budget: int, likely_length: int) -> None:
        self._budget, self._likely_length = budget, likely_length
        self._stride = 1
        self._checkpoints: dict[int, Iterate] = {}

    @property
    def bytes(self) -> int:
        return sum(map(_size, self._checkpoints.values()))

    def offer(self, at: Iterate) -> None:
        if _size(at) > self._budget:
            return
        # Copies that would soon be thinned out are not worth making.
        while self._likely_length * _size(at) > self._stride * self._budget:
            self._stride *= 2
        while at.k % self._stride == 0 and self.bytes + _size(at) > self._budget:
            self._stride *= 2
            self._checkpoints = {
                k: kept for k, kept in self._checkpoints.items() if k and k % self._stride == 0
            }
        if at.k % self._stride == 0:
            # Copies, so that the solver gets its buffers back and is not timed on fresh memory.
            warm_start = tuple(array.copy() for array in at.warm_start)
            self._checkpoints[at.k] = replace(at, x=at.x.copy(), warm_start=warm_start)

    def at_or_before(self, k: int) -> Iterate | None:
        found = max((kept for kept in self._checkpoints if kept <= k), default=None)
        return None if found is None else self._checkpoints[found]


def _size(at: Iterate) -> int:
    return at.x.nbytes + sum(array.nbytes for array in at.warm_start)
