"""Refusing a job that cannot fit, before it starts."""

import contextlib

from ibdca.errors import InputError

_ALWAYS_FITS = 64 << 20


def free_bytes() -> int:
    import psutil

    free = int(psutil.virtual_memory().available)
    with contextlib.suppress(AttributeError):  # Only some systems have limits.
        process = psutil.Process()
        limit = process.rlimit(psutil.RLIMIT_AS)[0]
        if limit != psutil.RLIM_INFINITY:
            free = min(free, limit - process.memory_info().vms)
    return max(free, 0)


def require_memory(needed: int, job: str) -> None:
    if needed > _ALWAYS_FITS and needed > (free := free_bytes()):
        raise InputError(
            f"{job} needs {needed / 1e9:.2f} GB of memory, and only {free / 1e9:.2f} GB is free"
        )
