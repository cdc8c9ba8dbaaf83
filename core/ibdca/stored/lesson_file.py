"""Lessons as TOML. A file is data from someone else: nothing in it is run, or names a file."""

import json
import locale
import re
import sys
import textwrap
import tomllib
from bisect import bisect_left
from collections.abc import Iterator
from dataclasses import replace
from functools import cache
from pathlib import Path
from typing import Any

import ibdca_resources
from ibdca.errors import InputError
from ibdca.files.atomic import describe, write_text
from ibdca.stored.lessons import MOST_STEPS, Lesson, LessonStep
from ibdca.stored.records import convert, plain, require_version

LESSON_SUFFIX = ".toml"
_VERSION = 1
_LARGEST = 1 << 20

# Keys and indices, from the top of a document down.
Place = tuple[str | int, ...]


class _Mistake(Exception):
    def __init__(self, place: Place, cause: object) -> None:
        self.place, self.cause = place, cause


@cache
def built_in_lessons() -> list[Lesson]:
    files = sorted(ibdca_resources.path("lessons").glob(f"*{LESSON_SUFFIX}"))
    return [read_lesson(file)[0] for file in files]


def save_lesson(path: Path, lesson: Lesson) -> None:
    import tomli_w

    def entries(step: LessonStep) -> dict[str, Any]:
        wrapped = (
            textwrap.fill(part, 100, break_long_words=False, break_on_hyphens=False)
            for part in step.text.split("\n")
        )
        return (
            {"text": "", "view": step.view}
            | plain(replace(step, text=""))
            | {"text": "\n\n".join(wrapped)}
        )

    document = {
        "version": _VERSION,
        "title": lesson.title,
        "step": list(map(entries, lesson.steps)),
    }
    write_text(path, tomli_w.dumps(document, multiline_strings=True))


def tidied(text: str) -> str:
    """Lines are joined, but an empty one begins a new paragraph."""
    return "\n".join(" ".join(part.split()) for part in re.split(r"\n\s*\n", text.strip()))


def read_lesson(path: Path) -> tuple[Lesson, str]:
    """With a notice, if its encoding had to be guessed."""
    try:
        with path.open("rb") as file:
            data = file.read(_LARGEST + 1)
    except OSError as error:
        raise InputError(f"{path}: cannot read: {describe(error)}") from error
    if len(data) > _LARGEST:
        raise InputError(f"{path}: a lesson may have at most {_LARGEST >> 20} MB")
    text, notice = _decoded(data)
    text = re.sub(r"\r\n?", "\n", text).rstrip("\x1a")
    try:
        return _lesson(tomllib.loads(text)), notice
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"{path}, {_syntax_error(text, error)}") from error
    except _Mistake as error:
        raise InputError(f"{path}, line {_line_of(text, error.place)}: {error.cause}") from error
    except (RecursionError, ValueError) as error:
        raise InputError(
            f"{path}: not a lesson: it nests too deep, or a number is too long"
        ) from error


def _decoded(data: bytes) -> tuple[str, str]:
    try:
        return data.decode(json.detect_encoding(data)), ""
    except UnicodeDecodeError:
        legacy = locale.getencoding() if sys.platform == "win32" else "cp1252"
        notice = (
            f"The file is not Unicode, and was read as {legacy}. If letters look wrong, save it as"
            " UTF-8."
        )
        return data.decode(legacy, "replace"), notice


def _syntax_error(text: str, error: tomllib.TOMLDecodeError) -> str:
    cause, _, where = str(error).rpartition(" (at ")
    lines = text.rstrip().split("\n")
    number = int(found[1]) if (found := re.match(r"line (\d+)", where)) else len(lines)
    curly = re.search("= *[“”„‘’]", lines[min(number, len(lines)) - 1])
    return f"line {number}: {cause[:1].lower()}{cause[1:]}" + '; use straight quotes, "' * bool(
        curly
    )


def _lesson(document: dict[str, Any]) -> Lesson:
    for key, value in document.items():
        try:
            if key == "version":
                require_version(value, _VERSION)
            elif key == "title":
                convert(str, value, key)
            elif key != "step" and document.get("version", 1) == _VERSION:
                raise InputError(f"{key!r} is unknown; a lesson has version, title and [[step]]")
        except InputError as error:
            raise _Mistake((key,), error) from error
    steps = document.get("step")
    if "title" not in document:
        raise _Mistake((), 'a lesson begins with title = "…"')
    if not (isinstance(steps, list) and 0 < len(steps) <= MOST_STEPS):
        raise _Mistake(("step",), f"a lesson needs from 1 to {MOST_STEPS} of [[step]]")
    title = " ".join(document["title"].split())[:200]
    return Lesson(title, tuple(_step(entries, index) for index, entries in enumerate(steps)))


def _step(entries: Any, index: int) -> LessonStep:
    if not (isinstance(entries, dict) and {"text", "view"} <= entries.keys()):
        known = vars(LessonStep())
        unknown = [key for key in entries if key not in known] if isinstance(entries, dict) else []
        cause = "".join(f"{key!r} is unknown; " for key in unknown[:1])
        raise _Mistake(("step", index, *unknown[:1]), f"{cause}a step needs a text and a view")
    if isinstance(entries["text"], str):
        entries = entries | {"text": tidied(entries["text"])}
    for place, part in _growing(entries):
        try:
            step: LessonStep = convert(LessonStep, part, "the step")
        except InputError as error:
            raise _Mistake(("step", index, *place), error) from error
    return step


def _growing(entries: dict[str, Any]) -> Iterator[tuple[Place, dict[str, Any]]]:
    """Ever more of a step, so that the first part to be refused shows which entry is at fault."""
    part: dict[str, Any] = {}
    for key in sorted(entries, key=lambda key: (key != "view", key != "example")):
        if isinstance(entries[key], dict):
            for inner, value in entries[key].items():
                part[key] = part.get(key, {}) | {inner: value}
                yield (key, inner), part
        part[key] = entries[key]
        yield (key,), part


def _line_of(text: str, place: Place) -> int:
    """tomllib keeps no positions. This is the first line that no whole beginning can end with and
    lack the entry."""
    lines = text.split("\n")

    def has_entry(count: int) -> bool:
        for end in range(count, len(lines) + 1):
            try:
                node: Any = tomllib.loads("\n".join(lines[:end]))
                for key in place:
                    node = node[key]
            except tomllib.TOMLDecodeError:
                continue
            except LookupError:
                return False
            break
        return True

    return min(bisect_left(range(1, len(lines) + 1), True, key=has_entry) + 1, len(lines))
