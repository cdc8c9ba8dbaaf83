"""The same batch on a Dask scheduler's workers, which must see the same files."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from ibdca.errors import InputError
from ibdca.files.batch import attempt
from ibdca.files.task import Report, Task

_CONNECT_SECONDS = 10


def _with_absolute_paths(task: Task) -> Task:
    """A worker has its own current folder."""
    return replace(
        task,
        source=task.source.absolute() if task.source.exists() else task.source,
        target=task.target.absolute(),
        mask=task.mask and task.mask.absolute(),
        reference=task.reference and task.reference.absolute(),
    )


def run_on_cluster(tasks: Sequence[Task], address: str) -> Iterator[Report]:
    """Reports come as files finish. Dask reruns the task of a worker that dies."""
    try:
        from distributed import Client, as_completed
    except ImportError as error:
        raise InputError("--scheduler needs Dask: pip install distributed") from error
    try:
        client = Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"--scheduler: cannot connect to {address}: {error}") from error
    with client:
        futures = client.map(attempt, [_with_absolute_paths(task) for task in tasks], pure=False)
        by_key = {future.key: task for future, task in zip(futures, tasks, strict=True)}
        for future in as_completed(futures, loop=client.loop):
            task = by_key[future.key]
            try:
                report = replace(future.result(), input=str(task.source), output=str(task.target))
            except Exception as error:  # The scheduler went away, or the file kills its workers.
                cause = " ".join(str(error).split()) or type(error).__name__
                report = Report(
                    str(task.source), str(task.target), "failed", f"{task.source}: {cause}"
                )
            yield report
