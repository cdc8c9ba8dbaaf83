"""Reading the files that releases wrote, without the code under test."""

import json
import zipfile
from pathlib import Path

FIXTURES = Path(__file__).parent / "fixtures"
# A project's members get new names whenever it is opened.
_NOT_KEPT = {"format", "version", "member", "picture", "arrays"}


def unzipped(path):
    """Return a project's index, and the bytes of its other members in their order."""
    with zipfile.ZipFile(path) as archive:
        index, *members = map(archive.read, archive.namelist())
    return json.loads(index), members


def assert_holds(loaded, stored):
    """Every stored value is there. What was loaded may have more."""
    if isinstance(stored, dict):
        for key in stored.keys() - _NOT_KEPT:
            assert_holds(loaded[key], stored[key])
    elif isinstance(stored, list):
        for pair in zip(loaded, stored, strict=True):
            assert_holds(*pair)
    else:
        assert loaded == stored
