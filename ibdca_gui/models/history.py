"""The user's work, with the earlier and later values that Undo and Redo lead to."""

import time
from collections.abc import Callable
from dataclasses import dataclass, replace

from ibdca.stored.project import Project

UNDO, REDO = -1, 1
# Changes of one control with no longer pause between them, as in a drag, undo as one.
_GESTURE_SECONDS = 0.7
_LONGEST = 200


@dataclass(frozen=True)
class _Entry:
    """A value of the work, with the name and the time of the change that led to it."""

    work: Project
    what: str = ""
    when: float = 0.0


class History:
    def __init__(self, work: Project) -> None:
        self._entries, self._at = [_Entry(work)], 0

    @property
    def work(self) -> Project:
        return self._entries[self._at].work

    @property
    def members(self) -> set[str]:
        """The stored files that any of its values needs."""
        return {member for entry in self._entries for member in entry.work.members}

    def push(self, work: Project, what: str) -> None:
        """Make a change that can be undone."""
        last, now = self._entries[self._at], time.monotonic()
        if work != last.work:
            goes_on = self._at and last.what == what and now - last.when <= _GESTURE_SECONDS
            earlier = self._entries[: self._at + (not goes_on)][-_LONGEST:]
            self._entries, self._at = [*earlier, _Entry(work, what, now)], len(earlier)

    def amend(self, work: Project) -> None:
        """Replace the present value, with no step to undo."""
        present = self.work
        self.rewrite(lambda other: work if other is present else other)

    def rewrite(self, revised: Callable[[Project], Project]) -> None:
        """Replace every value. A step that then changes nothing is dropped."""
        entries, at = list[_Entry](), 0
        for index, entry in enumerate(self._entries):
            work = revised(entry.work)
            if not entries or work != entries[-1].work:
                entries.append(replace(entry, work=work))
            if index == self._at:
                at = len(entries) - 1
        self._entries, self._at = entries, at

    def name_of_step(self, way: int) -> str:
        """Return the name of the change that a step would undo or redo, or "" if there is none."""
        index = self._at + (way == REDO)
        return self._entries[index].what if 0 < index < len(self._entries) else ""

    def step(self, way: int) -> None:
        if self.name_of_step(way):
            self._at += way
            self._entries[self._at] = replace(self._entries[self._at], when=0.0)
