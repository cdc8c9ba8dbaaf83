"""How kernels are compiled: cached, with the GIL released."""

import contextlib
import zlib
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core import caching, event
from numba.core.runtime import rtsys

from ibdca.kernels.activity import compiling

Function = TypeVar("Function", bound=Callable[..., Any])

# numba's cache watches only a kernel's own file, so the shared ones go into its name.
_SHARED: tuple[str, ...] = ("jit.py", "rows.py", "simd.py", "dct.py", "formula.py", "operations.py")
_SHARED += ("matching.py", "patch_bayes.py")
_SHARED_SOURCE = b"".join(Path(__file__).with_name(name).read_bytes() for name in _SHARED)
_SUFFIX = f"_{zlib.crc32(_SHARED_SOURCE):08x}"
_OPTIONS: dict[str, Any] = {"error_model": "numpy", "no_cfunc_wrapper": True}
# Without `_nrt` no references are counted, which would cost an atomic operation a call.
_INTERNAL: dict[str, Any] = {**_OPTIONS, "_nrt": False, "no_cpython_wrapper": True}


class _CompileListener(event.Listener):
    def on_start(self, event: object) -> None:
        compiling.start()

    def on_end(self, event: object) -> None:
        compiling.end()


event.register("numba:compile", _CompileListener())


class _ForgivingCache(caching.FunctionCache):
    """A numba cache for which a truncated file or a full disk only costs the time to compile."""

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        try:
            # numba's own method first imports its whole compiler, which doubles a command's start.
            rtsys.initialize(target_context)
            return self._load_overload(sig, target_context)
        except Exception:
            with contextlib.suppress(OSError):
                self.flush()
            return None

    def save_overload(self, sig: Any, data: Any) -> None:
        with contextlib.suppress(Exception):
            super().save_overload(sig, data)


def kernel(function: Function) -> Function:
    function.__qualname__ += _SUFFIX
    compiled: Any = numba.njit(nogil=True, **_OPTIONS)(function)
    with contextlib.suppress(RuntimeError):  # No cache folder is writable.
        compiled._cache = _ForgivingCache(function)
    return cast(Function, compiled)


def helper(function: Function) -> Function:
    """Mark a function as a piece of a kernel, compiled into its caller. It cannot allocate."""
    return cast(Function, numba.njit(forceinline=True, **_INTERNAL)(function))


def subroutine(function: Function) -> Function:
    """Mark a function as a piece of a kernel, like `helper`, that is too large to inline.

    It is optimised once more in a cached kernel, so it must have no a·b + c·d: either product could
    be the fused one, and a first run would round differently from later ones.
    """
    return cast(Function, numba.njit(**_INTERNAL)(function))
