"""Compiles the later stages in other processes, while this one compiles the first.

numba compiles on one core, but its cache on disk is shared. Run as a module, this is such a helper.
"""

import atexit
import contextlib
import gc
import os
import sys
from pathlib import Path

import numpy as np

from ibdca.errors import never
from ibdca.imaging.data.pyramid import add_doubled, halved
from ibdca.imaging.restore.patch_filters import sliding_dct
from ibdca.imaging.restore.solver import compile_kernels
from ibdca.kernels.threads import thread_count

_STAGES = ("solve", "filter")


def start_helpers() -> None:
    """Share the stages among the spare cores, in processes that end with this one."""
    import subprocess

    if getattr(sys, "frozen", False):
        return
    # -P keeps the current folder, which holds the user's files, off the helper's path.
    roots = [str(Path(__file__).parents[2]), os.environ.get("PYTHONPATH", "")]
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(filter(None, roots))}
    count = min(len(_STAGES), thread_count() - 1)
    for first in range(count):
        with contextlib.suppress(OSError):  # Without a helper, this process compiles it all.
            helper = subprocess.Popen(
                [sys.executable, "-P", "-m", __name__, *_STAGES[first::count]],
                env=environment,
                stdin=subprocess.DEVNULL,
                stdout=subprocess.DEVNULL,
                stderr=subprocess.DEVNULL,
            )
            atexit.register(helper.wait)
            atexit.register(helper.kill)


def compile_stage(stage: str) -> None:
    """Run the kernels of one of the stages on a blank image."""
    if stage == "solve":
        compile_kernels("ibdca", False)
        return
    blank = np.zeros((1, 32, 32), np.float32)
    sliding_dct(blank, np.ones((1, 64), np.float32), None, never)
    add_doubled(blank, halved(blank, never), never)


if __name__ == "__main__":
    gc.disable()  # Collecting only slows a process that is about to end.
    for name in sys.argv[1:]:
        compile_stage(name)
