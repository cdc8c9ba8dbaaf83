"""How kernels are compiled: cached, with the GIL released."""

import zlib
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba

Function = TypeVar("Function", bound=Callable[..., Any])

# numba's cache watches only a kernel's own file, so the shared ones go into its name.
_SHARED_SOURCE = b"".join(
    Path(__file__).with_name(name).read_bytes() for name in ("jit.py", "rows.py", "simd.py")
)
_SUFFIX = f"_{zlib.crc32(_SHARED_SOURCE):08x}"


def kernel(function: Function) -> Function:
    function.__qualname__ += _SUFFIX
    try:
        compiled = numba.njit(nogil=True, error_model="numpy", cache=True)(function)
    except RuntimeError:  # No cache folder is writable.
        compiled = numba.njit(nogil=True, error_model="numpy")(function)
    return cast(Function, compiled)


def helper(function: Function) -> Function:
    """A piece of a kernel, compiled into its caller."""
    # Without `_nrt` no references are counted, which would cost an atomic operation a call.
    options: dict[str, Any] = {"_nrt": False, "no_cpython_wrapper": True, "no_cfunc_wrapper": True}
    return cast(Function, numba.njit(error_model="numpy", forceinline=True, **options)(function))
