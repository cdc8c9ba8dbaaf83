"""Runs a batch on this machine. One bad file stops nothing, and a rerun resumes."""

import os
import time
from collections.abc import Callable, Iterator, Sequence
from functools import partial

from ibdca.batch.tally import Report
from ibdca.batch.task import Task, run_task
from ibdca.errors import CancelCheck, Cancelled, InputError, never
from ibdca.files.folders import is_zarr
from ibdca.imaging.together.stacks import Windows


def attempt(
    task: Task,
    cancelled: CancelCheck = never,
    progress: Callable[[float], object] = lambda fraction: None,
    windows: Windows | None = None,
) -> Report:
    """Run a task, unless its output exists. Outputs appear whole, so a rerun resumes."""
    names = (str(task.source), str(task.target))
    try:
        if (os.path.isfile(task.target) or is_zarr(task.target)) and not task.overwrite:  # noqa: PTH113
            return Report(*names, "skipped", "The output exists, and was left as it is.")
        return run_task(task, cancelled, progress, windows=windows)
    except Cancelled:
        raise
    except InputError as error:
        return Report(*names, "failed", str(error))
    except Exception as error:  # Whatever one file does, the rest go on.
        return Report(*names, "failed", f"{task.source}: {type(error).__name__}: {error}")


def run_locally(
    tasks: Sequence[Task],
    cancelled: CancelCheck = never,
    progress: Callable[[float], object] = lambda files_done: None,
) -> Iterator[Report]:
    windows: Windows = {}
    for index, task in enumerate(tasks):
        if cancelled():
            raise Cancelled
        yield attempt(task, cancelled, partial(_after, index, progress), windows)


def _after(done: int, progress: Callable[[float], object], fraction: float) -> None:
    progress(done + fraction)


class TimeLeft:
    """An estimate of the time left, from the work done so far.

    Skipped files take no time, and do not count.
    """

    def __init__(self, total: float) -> None:
        self._total = total
        self._began = time.monotonic()
        self.skipped = 0

    def text(self, done: float) -> str:
        elapsed, worked = time.monotonic() - self._began, done - self.skipped
        if worked <= 0 or elapsed < 0.5:
            return ""
        minutes, seconds = divmod(round(elapsed / worked * (self._total - done)), 60)
        return f"{minutes}:{seconds:02d} left"
