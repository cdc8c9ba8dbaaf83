"""Compiles the later stages in other processes, while this one compiles the first.

numba compiles on one core, but its cache on disk is shared. Run as a module, this is such a helper.
"""

import atexit
import contextlib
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
    """Start a process for each stage. They end with this one, and nothing depends on them."""
    import subprocess

    if thread_count() < 2 or getattr(sys, "frozen", False):
        return
    # -P keeps the current folder, which holds the user's files, off the helper's path.
    roots = [str(Path(__file__).parents[2]), os.environ.get("PYTHONPATH", "")]
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(filter(None, roots))}
    for stage in _STAGES:
        with contextlib.suppress(OSError):
            helper = subprocess.Popen(
                [sys.executable, "-P", "-m", __name__, stage],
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
    compile_stage(sys.argv[1])
