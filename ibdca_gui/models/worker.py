"""A long-lived thread that runs jobs, and hands their results to the window's thread."""

import inspect
import os
import sys
import threading
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import Any, Generic, TypeVar

from PySide6.QtCore import QObject, Qt, QThread, Signal, Slot

from ibdca.errors import CancelCheck, Cancelled

Value = TypeVar("Value")
Handler = Callable[[Any], object]

# The solver uses every core, and the window must still come first.
_NICENESS = 10


@dataclass(eq=False)
class Job:
    """A piece of background work and its handlers.

    `work` runs on the worker's thread. If it is a generator, other jobs get a turn at each `yield`,
    and what it yields, unless None, goes to `each`. The handlers run on the window's thread, and
    never once the job is cancelled or replaced. A job waits for all those that have less
    `patience`, and an `urgent` one for none.
    """

    work: Callable[["Job"], Any]
    each: Handler | None = None
    done: Handler | None = None
    failed: Handler | None = None
    urgent: bool = False
    patience: int = 0
    _stop: threading.Event = field(default_factory=threading.Event)
    emit: Handler = field(default=lambda value: None, init=False)

    @property
    def cancelled(self) -> CancelCheck:
        return self._stop.is_set

    def cancel(self) -> None:
        self._stop.set()


class Newest(Generic[Value]):
    """A one-item mailbox for pictures between threads.

    Each replaces the last, so none queue up in memory.
    """

    def __init__(self) -> None:
        self._slot: list[Value] = []

    def put(self, value: Value) -> None:
        self._slot[:] = [value]

    def take(self) -> Value | None:
        return self._slot.pop() if self._slot else None


class _Thread(QThread):
    # The job, which of its handlers to call, and the value.
    reported = Signal(object, str, object)

    def __init__(self) -> None:
        super().__init__()
        self._wake = threading.Condition()
        self._queue: list[tuple[Job, Iterator[None]]] = []
        self._stopping = False

    def add(self, job: Job) -> None:
        with self._wake:
            self._queue.append((job, self._turns(job)))
            self._wake.notify()

    def stop(self) -> None:
        with self._wake:
            self._stopping = True
            self._wake.notify()
        self.wait()

    def run(self) -> None:
        if sys.platform == "linux":  # There Qt's priorities do nothing.
            os.nice(_NICENESS)
        while self._take_turn():
            pass

    def _take_turn(self) -> bool:
        with self._wake:
            while True:
                self._queue = [entry for entry in self._queue if not entry[0].cancelled()]
                if self._queue or self._stopping:
                    break
                self._wake.wait()
            if self._stopping:
                return False
            entry = min(self._queue, key=lambda entry: (not entry[0].urgent, entry[0].patience))
            self._queue.remove(entry)
        if next(entry[1], "finished") is None:
            with self._wake:
                self._queue.append(entry)
        return True

    def _turns(self, job: Job) -> Iterator[None]:
        job.emit = lambda value: self.reported.emit(job, "each", value)
        try:
            result = job.work(job)
            while inspect.isgenerator(result):
                try:
                    if (value := next(result)) is not None:
                        job.emit(value)
                except StopIteration as end:
                    result = end.value
                else:
                    yield None
            self.reported.emit(job, "done", result)
        except Cancelled:
            pass
        except Exception as error:
            self.reported.emit(job, "failed", error)
        finally:
            del job.emit  # Breaks the cycle, so that the job's arrays go at once.


class Worker(QObject):
    """A thread that runs jobs in named lanes.

    A new job replaces the old one in its lane, so only the latest request counts.
    """

    failed = Signal(object)

    def __init__(self) -> None:
        super().__init__()
        self._lanes: dict[str, Job] = {}
        self._thread = _Thread()
        self._thread.reported.connect(self._deliver, Qt.ConnectionType.QueuedConnection)
        self._thread.start(QThread.Priority.LowPriority)

    def submit(self, lane: str, job: Job) -> None:
        self.cancel(lane)
        self._lanes[lane] = job
        self._thread.add(job)

    def cancel(self, lane: str) -> None:
        if job := self._lanes.pop(lane, None):
            job.cancel()

    def is_busy(self, prefix: str = "") -> bool:
        return any(lane.startswith(prefix) for lane in self._lanes)

    def close(self) -> None:
        for lane in list(self._lanes):
            self.cancel(lane)
        self._thread.stop()

    @Slot(object, str, object)
    def _deliver(self, job: Job, kind: str, value: Any) -> None:
        if job.cancelled():
            return
        if kind != "each":
            self._lanes = {lane: other for lane, other in self._lanes.items() if other is not job}
        if handler := getattr(job, kind):
            handler(value)
        if kind == "failed":
            self.failed.emit(value)
