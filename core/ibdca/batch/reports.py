"""A batch's report as a file."""

from collections.abc import Sequence
from dataclasses import asdict, fields
from pathlib import Path

from ibdca.batch.tally import Report
from ibdca.errors import InputError
from ibdca.exports.tables import csv_text, json_text
from ibdca.files.atomic import write_text


def require_report_name(path: Path) -> None:
    if path.suffix.lower() not in (".csv", ".json"):
        raise InputError(f"{path}: a report's name must end in .csv or .json")


def write_reports(path: Path, reports: Sequence[Report]) -> None:
    require_report_name(path)
    if path.suffix.lower() == ".json":
        write_text(path, json_text([asdict(report) for report in reports]))
    else:
        names = [
            field.name for field in fields(Report) if field.name not in ("parameters", "noise")
        ]
        write_text(path, csv_text(names, [[getattr(r, name) for name in names] for r in reports]))
