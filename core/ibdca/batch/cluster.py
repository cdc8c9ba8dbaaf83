"""Runs a batch on a Dask scheduler's workers, which must see the same files."""

import time
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from ibdca.batch.running import run_locally
from ibdca.batch.tally import Report
from ibdca.batch.task import Task
from ibdca.errors import InputError
from ibdca.files.formats.checks import need
from ibdca.files.images import is_sample

_CONNECT_SECONDS = 10
PATIENCE_SECONDS = 30
_RUN = 64


def _with_absolute_paths(task: Task) -> Task:
    """Return the task with absolute paths, as a worker has its own current folder."""
    paths = {name: value for name, value in vars(task).items() if isinstance(value, Path)}
    absolute: dict[str, Any] = {n: p if is_sample(p) else p.absolute() for n, p in paths.items()}
    return replace(task, **absolute)


def _attempt_all(tasks: Sequence[Task]) -> list[Report]:
    return list(run_locally(tasks))


def _as_completed(client: Any, futures: list[Any], warn: Callable[[str], object]) -> Iterator[Any]:
    """Yield futures as they finish, until all are done or there has been no worker for too long."""
    waiting, last_seen, warned = set(futures), time.monotonic(), False
    while waiting:
        done = {future for future in waiting if future.done()}
        waiting -= done
        yield from done
        try:
            alive = done or client.nthreads(callback_timeout=_CONNECT_SECONDS)
        except Exception:  # The scheduler went away.
            alive = False
        if alive:
            last_seen, warned = time.monotonic(), False
        elif (alone := time.monotonic() - last_seen) > PATIENCE_SECONDS:
            raise InputError(
                f"--scheduler: no live worker for {PATIENCE_SECONDS:g} s, with {len(waiting)} files"
                " to do. Start one that has IBDCA installed, and run this again to resume"
            )
        elif alone > PATIENCE_SECONDS / 10 and not warned:
            warn("waiting for a worker to join the scheduler")
            warned = True
        time.sleep(0.1)


def map_on_cluster(
    function: Callable[[Any], Any],
    tasks: Sequence[Any],
    address: str,
    warn: Callable[[str], object],
) -> Iterator[tuple[int, Any]]:
    """Yield each task's index as a cluster finishes it, with its result or why it failed.

    Dask reruns the task of a worker that dies.
    """
    dask = need("distributed", "--scheduler")
    try:
        client = dask.Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"--scheduler: cannot connect to {address}: {error}") from error
    with client:
        futures = client.map(function, tasks, pure=False)
        by_key = {future.key: index for index, future in enumerate(futures)}
        for future in _as_completed(client, futures, warn):
            try:
                result = future.result()
            except Exception as error:  # The scheduler went away, or the task kills its workers.
                result = " ".join(str(error).split()) or type(error).__name__
            yield by_key[future.key], result


def run_on_cluster(
    tasks: Sequence[Task], address: str, warn: Callable[[str], object] = lambda message: None
) -> Iterator[Report]:
    """Run the tasks on a Dask cluster, and yield a report as each file finishes."""
    # Files that are cleaned together go to a worker in runs, so that they share its window.
    size = _RUN if tasks and tasks[0].series else 1
    runs = [tasks[first : first + size] for first in range(0, len(tasks), size)]
    sent = [list(map(_with_absolute_paths, run)) for run in runs]
    for index, reports in map_on_cluster(_attempt_all, sent, address, warn):
        for number, task in enumerate(runs[index]):
            source, target = str(task.source), str(task.target)
            if isinstance(reports, str):
                yield Report(source, target, "failed", f"{source}: {reports}")
            else:
                yield replace(reports[number], input=source, output=target)
