"""Earlier iterates of a run, kept within a memory budget."""

from ibdca.problems.protocol import Iterate

DEFAULT_BUDGET = 512 << 20


class History:
    """A store of every `stride`-th iterate, which doubles the stride whenever its budget is spent.

    An iterate holds all of a method's state, so the rest can be recomputed bit for bit.
    """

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
            warm_start, memory = (tuple(a.copy() for a in s) for s in (at.warm_start, at.memory))
            self._checkpoints[at.k] = Iterate(at.k, at.x.copy(), at.energy, warm_start, memory)

    def at_or_before(self, k: int) -> Iterate | None:
        found = max((kept for kept in self._checkpoints if kept <= k), default=None)
        return None if found is None else self._checkpoints[found]


def _size(at: Iterate) -> int:
    return sum(array.nbytes for array in (at.x, *at.warm_start, *at.memory))
