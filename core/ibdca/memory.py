"""Refusing a job that cannot fit, before it starts."""

import contextlib
import re
from collections.abc import Iterator
from pathlib import Path

from ibdca.errors import InputError

_ALWAYS_FITS = 64 << 20
_GROUPS, _MEMBERSHIP = Path("/sys/fs/cgroup"), Path("/proc/self/cgroup")
# For each version of Linux's control groups: its folder, the limit, the use, and the part of that
# use which is only a cache of files.
_VERSIONS = {
    "": ("", "memory.max", "memory.current", "file"),
    "memory": ("memory", "memory.limit_in_bytes", "memory.usage_in_bytes", "total_cache"),
}


def _room_in_containers() -> Iterator[int]:
    """Yield the bytes left under each cgroup memory limit.

    The system's own count of free memory ignores these limits.
    """
    with contextlib.suppress(OSError):
        for line in _MEMBERSHIP.read_text().splitlines():
            _, controllers, group = line.split(":", 2)
            for version in _VERSIONS.keys() & controllers.split(","):
                top, *names, cache = _VERSIONS[version]
                own = Path(group.lstrip("/"))
                for folder in (_GROUPS / top / level for level in (own, *own.parents)):
                    with contextlib.suppress(OSError, ValueError):  # No limit reads "max".
                        limit, used = (int((folder / name).read_text()) for name in names)
                        cached = re.search(
                            rf"(?m)^{cache} (\d+)", (folder / "memory.stat").read_text()
                        )
                        yield limit - used + int(cached[1] if cached else 0)


def free_bytes() -> int:
    import psutil

    free = min([int(psutil.virtual_memory().available), *_room_in_containers()])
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
