"""Regenerates docs/api.md from the docstrings: `.venv/bin/python -m tools.api_reference`."""

import enum
import inspect
import re
import textwrap
from pathlib import Path

import ibdca
from ibdca.algorithms.parameters import PARAMETERS

PAGE = Path(__file__).parents[1] / "docs" / "api.md"
TUNING = PAGE.with_name("comparing.md")
_INTRODUCTION = """# Python reference

This page lists every public name of the `ibdca` package. It is made from the docstrings, so
`help(ibdca.denoise)` says the same. [Command line and Python](scripting.md) is the place to
start.
"""
_FIRST = ("denoise", "DenoiseResult", "read_image", "Image", "write_image", "add_noise", "solve")


def _signature(name: str, function: object) -> str:
    """Return the call with its defaults, and without the types, which the text gives."""
    signature = inspect.signature(function)  # type: ignore[arg-type]
    plain = [each.replace(annotation=each.empty) for each in signature.parameters.values()]
    call = f"ibdca.{name}{signature.replace(parameters=plain, return_annotation=signature.empty)}"
    return "```python\n" + textwrap.fill(call, 96, subsequent_indent="    ") + "\n```"


def _entries(text: str) -> str:
    """Turn NumPy's "name : type" entries with indented meanings into a list."""
    items = []
    for entry in re.split(r"\n(?=\S)", text):
        head, _, meaning = entry.partition("\n")
        name, _, kind = head.partition(" : ")
        meaning = textwrap.indent(textwrap.dedent(meaning).strip(), "  ").lstrip()
        items.append(f"- `{name}`{f' ({kind})' * bool(kind)}{f': {meaning}' * bool(meaning)}")
    return "\n".join(items)


def _examples(text: str) -> str:
    paragraphs = text.split("\n\n")
    return "\n\n".join(f"```pycon\n{p}\n```" if p.startswith(">>>") else p for p in paragraphs)


def _section(name: str) -> str:
    thing = getattr(ibdca, name)
    summary, *rest = re.split(r"\n\n(\w+)\n-{3,}\n", inspect.getdoc(thing) or "")
    parts = [
        f"## {name}",
        *([_signature(name, thing)] if inspect.isfunction(thing) else []),
        summary,
    ]
    for title, text in zip(rest[::2], rest[1::2], strict=True):
        parts += [f"**{title}**", _examples(text) if title == "Examples" else _entries(text)]
    if isinstance(thing, enum.EnumType):
        parts.append("\n".join(f'- `{each.name}` is `"{each.value}"`.' for each in thing))
    elif inspect.isclass(thing):
        methods = [(n, m) for n, m in vars(thing).items() if inspect.isfunction(m) and n[0] != "_"]
        parts += [f"- `{n}`: {inspect.getdoc(m)}" for n, m in methods]
    return "\n\n".join(parts)


def page() -> str:
    names = dict.fromkeys([*_FIRST, *sorted(ibdca.__all__, key=str.casefold)])
    return "\n".join([_INTRODUCTION, "\n\n".join(map(_section, names)), ""])


def with_parameter_table(manual: str) -> str:
    """Return the page with its table of parameters made anew."""
    rows = [
        f"| {' '.join(each.label.split())} | `{each.name}` | {each.effect}{_choices(each)} |\n"
        for each in PARAMETERS.values()
    ]
    return re.sub(
        r"(\| control \| name in scripts .*\n.*\n)(\|.*\n)+", lambda m: m[1] + "".join(rows), manual
    )


def _choices(parameter) -> str:
    return f" It is {' or '.join(f'`{c}`' for c in parameter.choices)}." * bool(parameter.choices)


if __name__ == "__main__":
    PAGE.write_text(page(), "utf-8")
    TUNING.write_text(with_parameter_table(TUNING.read_text("utf-8")), "utf-8")
