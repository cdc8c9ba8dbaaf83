"""Timing against a peer, and printing the outcome."""

import contextlib
import os
import platform
import re
import time
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from statistics import median

import numpy as np

from ibdca.kernels.threads import thread_count


def describe_machine() -> str:
    import numba

    info = Path("/proc/cpuinfo")
    model = re.search(r"model name\s*: (.*)", info.read_text()) if info.exists() else None
    versions = (
        f"Python {platform.python_version()}, NumPy {np.__version__}, numba {numba.__version__}"
    )
    return (
        f"{model[1] if model else platform.processor()}, {thread_count()} cores,"
        f" {platform.system()}, {versions}"
    )


def seconds(work: Callable[[], object]) -> float:
    began = time.perf_counter()
    work()
    return time.perf_counter() - began


def in_turn(*works: Callable[[], object], rounds: int = 7, warm: bool = True) -> list[float]:
    """Median seconds of each. Taking turns lets a busy machine slow them alike."""
    for work in works if warm else ():
        work()
    return [
        median(times)
        for times in zip(*([seconds(w) for w in works] for _ in range(rounds)), strict=True)
    ]


@contextlib.contextmanager
def threads(count: int) -> Iterator[None]:
    os.environ["IBDCA_THREADS"] = str(count)
    try:
        yield
    finally:
        del os.environ["IBDCA_THREADS"]


def heading(title: str, columns: Sequence[str] = ("work", "measured", "target", "met")) -> None:
    print(f"\n## {title}\n")
    line(*columns)
    print("|" + "---|" * len(columns))


def line(*cells: object) -> None:
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)


def verdict(work: str, measured: str, target: str = "", met: bool | None = None) -> None:
    line(work, measured, target, "" if met is None else "yes" if met else "NO")
