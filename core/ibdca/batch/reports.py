"""Writes a batch's report to a file."""

import csv
import io
import json
import os
import re
from collections.abc import Sequence
from dataclasses import asdict, fields
from pathlib import Path
from typing import Any

from ibdca.batch.tally import Report
from ibdca.errors import InputError
from ibdca.exports.tables import csv_text, json_text
from ibdca.files.atomic import describe, write_text

Row = dict[str, Any]
_NAMES = ("input", "output", "status")


def require_report_name(path: Path) -> None:
    if path.suffix.lower() not in (".csv", ".json"):
        raise InputError(f"{path}: a report's name must end in .csv or .json")


def _earlier_rows(path: Path) -> list[Row]:
    """Return the rows of the report that is there already, or none if that is no report."""
    try:
        text = path.read_text("utf-8-sig")
        is_json = path.suffix.lower() == ".json"
        rows = json.loads(text) if is_json else list(csv.DictReader(io.StringIO(text, newline="")))
        return [row for row in rows if all(isinstance(row[key], str) for key in _NAMES)]
    except (OSError, ValueError, TypeError, KeyError, csv.Error):
        return []


def _real_path(name: str) -> Path:
    """Return a file's real path, without the mark that keeps its name from being a CSV formula."""
    return Path(os.path.realpath(re.sub(r"^'(?=\s*[=+@-])", "", name)))


def _merge_earlier_rows(rows: list[Row], earlier: list[Row]) -> list[Row]:
    """Merge in an earlier run's rows for the results that this run left as they were."""
    done = {_real_path(row["output"]): row for row in earlier if row["status"] == "done"}
    # A run from another folder spells the same paths differently.
    by_name = {place.name: row for place, row in done.items()}
    merged = []
    for row in rows:
        place = _real_path(row["output"])
        before = done.pop(place, None) or by_name.get(place.name)
        merged.append(before if before and row["status"] == "skipped" else row)
    folders = {_real_path(row["output"]).parent for row in rows if row["output"]}
    others = [row for place, row in done.items() if place.parent in folders and place.exists()]
    return sorted(merged + others, key=lambda row: row["input"]) if others else merged


def _cell(row: Row, name: str) -> object:
    """Return a value for the CSV. A number that was read back as text is a number again."""
    value = row.get(name)
    if isinstance(value, str) and name not in _NAMES and re.fullmatch(r"-[\d.]+(e[-+]\d+)?", value):
        return float(value) if set(value) & set(".e") else int(value)
    return value


def _text(path: Path, rows: list[Row]) -> str:
    if path.suffix.lower() == ".json":
        return json_text(rows)
    names = [field.name for field in fields(Report) if field.name not in ("parameters", "noise")]
    return csv_text(names, [[_cell(row, name) for name in names] for row in rows])


def write_reports(path: Path, reports: Sequence[Report]) -> None:
    """Write a row for each report. A resumed batch keeps the rows of the files done before."""
    require_report_name(path)
    rows = _merge_earlier_rows([asdict(report) for report in reports], _earlier_rows(path))
    write_text(path, _text(path, rows))


def add_report(path: Path, report: Report, is_first: bool) -> None:
    """Add a row as its file finishes, so that it outlives a batch that is killed."""
    if is_first:
        return write_text(path, _text(path, [*_earlier_rows(path), asdict(report)]))
    row = _text(path, [asdict(report)]).partition("\n")[2]
    ending, joint = ("\n]\n", ",\n") if path.suffix.lower() == ".json" else ("", "")
    try:
        with path.open("r+b") as file:
            file.seek(-len(ending), os.SEEK_END)
            file.write((joint + row).encode(errors="backslashreplace"))
    except OSError as error:
        raise InputError(f"{path}: cannot write: {describe(error)}") from error
