"""Waiting for another thread without going to sleep."""

import os
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from ibdca.arrays import Array
from ibdca.kernels.jit import kernel

_COURTESY_TURNS = 20


def _type_of_yield(context: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        name = "SwitchToThread" if os.name == "nt" else "sched_yield"
        kind = ir.FunctionType(ir.IntType(32), [])
        return builder.call(cgutils.get_or_insert_function(builder.module, kind, name), [])

    return types.int32(), generate


_yield_processor: Any = intrinsic(_type_of_yield)


@kernel
def spin_wait(counters: Array, watched: int, until: int, turns: int, announce: int) -> bool:
    """Spin until `counters[watched]` reaches `until`, and return whether it did within `turns`.

    A turn takes about a microsecond.

    Any counter to `announce` is raised first, now that the GIL is free. And having seen a request,
    it lets the thread that made it release the GIL too, for a wait on the GIL is a sleep.
    """
    if announce >= 0:
        counters[announce] += 1
    for _ in range(turns):
        if counters[watched] >= until:
            for _ in range(_COURTESY_TURNS if announce >= 0 else 0):
                _yield_processor()
            return True
        _yield_processor()
    return False
