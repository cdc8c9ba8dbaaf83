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
from ibdca.imaging.simulate.samples import SAMPLES
from ibdca.problems.catalogue import EXAMPLES, LINE_EXAMPLES, OWN
from ibdca.stored.lessons import MOST_STEPS, VIEWS, WORD_VIEWS, Lesson, LessonImage, LessonStep
from ibdca.stored.records import convert, plain, require_version
from ibdca.stored.spellings import SETTINGS_NAMES, respelt

LESSON_SUFFIX = ".toml"
_VERSION = 2
_LARGEST = 64 << 20
_VIEWS_SINCE_2 = (*WORD_VIEWS, "images-side-by-side")

# Keys and indices, from the top of a document down.
Place = tuple[str | int, ...]
# TOML's four kinds of string, a comment, a bracket, or the end of a line.
_TOML_TOKEN = re.compile(
    r'"""(?:\\.|[^\\])*?"{3,5}|"(?:\\.|[^\\"])*"'
    r"|'''.*?'{3,5}|'[^']*'|#[^\n]*|[][{}\n]",
    re.DOTALL,
)
# What a line with a syntax error may hold, and what to do about it.
_HINTS = (
    ("= *[“”„‘’]", 'use straight quotes, "'),
    (r"\\", "put text with backslashes between '''"),
    ("\N{NO-BREAK SPACE}", "replace its no-break space with a plain one"),
)
# The first letters of LaTeX's commands, as a string in double quotes delivers them.
_SWALLOWED = re.compile(
    r"[\b\f](?=[a-z])|\r(?=ho|ight|angle|Vert|vert)|\n(?=abla|eq|u\b)"
    r"|\t(?=heta|au|imes|ext|frac|ilde|o\b)"
)


class _Mistake(Exception):
    def __init__(self, place: Place, cause: object) -> None:
        self.place, self.cause = place, cause


@cache
def built_in_lessons() -> list[Lesson]:
    files = sorted(ibdca_resources.path("lessons").glob(f"*{LESSON_SUFFIX}"))
    return [read_lesson(file)[0] for file in files]


def save_lesson(path: Path, lesson: Lesson) -> None:
    """Save a lesson in the oldest format that holds it. Each image is stored once, at the end."""
    import tomli_w

    images = list(dict.fromkeys(step.image for step in lesson.steps if step.image))
    is_new = images or any(step.prompt or step.view in _VIEWS_SINCE_2 for step in lesson.steps)

    def entries(step: LessonStep) -> dict[str, Any]:
        wrapped = (
            textwrap.fill(part, 100, break_long_words=False, break_on_hyphens=False)
            for part in step.text.split("\n")
        )
        return (
            ({"title": step.title} if step.title else {})
            | {"text": "", "view": step.view}
            | plain(replace(step, text="", image=None))
            | ({"image": images.index(step.image) + 1} if step.image else {})
            | {"text": "\n\n".join(wrapped)}
        )

    document = {
        "version": _VERSION if is_new else 1,
        "title": lesson.title,
        "step": list(map(entries, lesson.steps)),
    } | ({"image": plain(images)} if images else {})
    if len((text := tomli_w.dumps(document, multiline_strings=True)).encode()) > _LARGEST:
        raise InputError(f"{path}: a lesson may have at most {_LARGEST >> 20} MB; use fewer images")
    write_text(path, text)


def join_paragraph_lines(text: str) -> str:
    """Join the text's lines into paragraphs, each of which begins after an empty line."""
    return "\n".join(" ".join(part.split()) for part in re.split(r"\n\s*\n", text.strip()))


def read_lesson(path: Path) -> tuple[Lesson, str]:
    """Return the lesson in a file, and a notice if its encoding had to be guessed."""
    try:
        with path.open("rb") as file:
            data = file.read(_LARGEST + 1)
    except OSError as error:
        raise InputError(f"{path}: cannot read: {describe(error)}") from error
    if len(data) > _LARGEST:
        raise InputError(f"{path}: a lesson may have at most {_LARGEST >> 20} MB")
    text, notice = _decoded(path, data)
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


def _decoded(path: Path, data: bytes) -> tuple[str, str]:
    try:
        return data.decode(json.detect_encoding(data)), ""
    except UnicodeDecodeError as error:
        # In a legacy encoding few pairs of bytes are valid UTF-8 by chance.
        signs = re.findall(r"[^\x00-\x7f]", data.decode(errors="replace"))
        if 2 * signs.count("\N{REPLACEMENT CHARACTER}") < len(signs):
            line = data.count(b"\n", 0, error.start) + 1
            raise InputError(
                f"{path}, line {line}: a sign is not UTF-8 like the rest; type it again"
            ) from error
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
    line = lines[min(number, len(lines)) - 1]
    hint = next((f"; {hint}" for pattern, hint in _HINTS if re.search(pattern, line)), "")
    return f"line {number}: {cause[:1].lower()}{cause[1:]}{hint}"


def _with_backslashes(text: str) -> str:
    """Undo TOML's reading of \\beta, \\rho and the like as control codes, between dollar signs."""
    return re.sub(
        r"\$[^$]+\$",
        lambda formula: _SWALLOWED.sub(lambda code: json.dumps(code[0])[1:-1], formula[0]),
        text,
    )


def _lesson(document: dict[str, Any]) -> Lesson:
    for key, value in document.items():
        try:
            if key == "version":
                require_version(value, _VERSION)
            elif key == "title":
                convert(str, value, key)
            elif key == "image":
                convert(tuple[LessonImage, ...], value, key)
            elif key != "step" and document.get("version", 1) in (1, _VERSION):
                raise InputError(f"{key!r} is unknown; a lesson has version, title and [[step]]")
        except InputError as error:
            raise _Mistake((key,), error) from error
    steps = document.get("step")
    if "title" not in document:
        raise _Mistake((), 'a lesson begins with title = "…"')
    if not (isinstance(steps, list) and 0 < len(steps) <= MOST_STEPS):
        raise _Mistake(("step",), f"a lesson needs from 1 to {MOST_STEPS} of [[step]]")
    title = " ".join(document["title"].split())[:200]
    images = document.get("image", [])
    return Lesson(title, tuple(_step(each, index, images) for index, each in enumerate(steps)))


def _step(entries: Any, index: int, images: list[Any]) -> LessonStep:
    if not (isinstance(entries, dict) and {"text", "view"} <= entries.keys()):
        known = vars(LessonStep())
        unknown = [key for key in entries if key not in known] if isinstance(entries, dict) else []
        cause = "".join(f"{key!r} is unknown; " for key in unknown[:1])
        raise _Mistake(("step", index, *unknown[:1]), f"{cause}a step needs a text and a view")
    if isinstance(entries["text"], str):
        entries = entries | {"text": join_paragraph_lines(_with_backslashes(entries["text"]))}
    for key in ("title", "prompt"):
        if isinstance(entries.get(key), str):
            entries = entries | {key: " ".join(_with_backslashes(entries[key]).split())}
    if "image" in entries:
        if type(number := entries["image"]) is not int or not 0 < number <= len(images):
            cause = f"image must be the number of one of the lesson's {len(images)} [[image]]"
            raise _Mistake(("step", index, "image"), cause)
        entries = entries | {"image": images[number - 1]}
    names = {"view": VIEWS, "example": [*EXAMPLES, *LINE_EXAMPLES, OWN, *SAMPLES], **SETTINGS_NAMES}
    for place, part in _prefixes(respelt(entries, names)):
        try:
            step: LessonStep = convert(LessonStep, part, "the step")
        except InputError as error:
            raise _Mistake(("step", index, *place), error) from error
    return step


def _prefixes(entries: dict[str, Any]) -> Iterator[tuple[Place, dict[str, Any]]]:
    """Yield a step with one more entry each time. The first that is refused shows the fault."""
    part: dict[str, Any] = {}
    for key in sorted(entries, key=lambda key: (key != "view", key != "example")):
        if isinstance(entries[key], dict) and key != "image":
            for inner, value in entries[key].items():
                part[key] = part.get(key, {}) | {inner: value}
                yield (key, inner), part
        part[key] = entries[key]
        yield (key,), part


def _statement_ends(text: str) -> list[int]:
    """Return the positions of the line ends that lie in no string, array or inline table."""
    ends, depth = [], 0
    for token in _TOML_TOKEN.finditer(text):
        depth += (token[0] in ("[", "{")) - (token[0] in ("]", "}"))
        if token[0] == "\n" and not depth:
            ends.append(token.end())
    return [*ends, len(text)]


def _line_of(text: str, place: Place) -> int:
    """Return the line on which an entry begins. tomllib keeps no positions, so this bisects for
    the first statement after which the document has the entry."""

    def has_entry(end: int) -> bool:
        node: Any = tomllib.loads(text[:end])
        try:
            for key in place:
                node = node[key]
        except LookupError:
            return False
        return True

    ends = _statement_ends(text)
    index = min(bisect_left(ends, True, key=has_entry), len(ends) - 1)
    return text.count("\n", 0, ends[index - 1] if index else 0) + 1
