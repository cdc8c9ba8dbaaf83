"""Named settings, one JSON file each, in the user's configuration folder."""

import os
import re
import unicodedata
from dataclasses import dataclass
from pathlib import Path
from urllib.parse import unquote

import platformdirs

from ibdca.errors import InputError
from ibdca.files.atomic import describe, write_text
from ibdca.imaging.settings import PRESETS, Settings
from ibdca.stored.records import dump_record, load_record
from ibdca.stored.spellings import known_spelling, respelt

_KIND, _VERSION = "ibdca-preset", 1
_LONGEST_NAME = 60
_DEVICES = r"(con|prn|aux|nul|(com|lpt)\d) *"
_LARGEST_FILE = 1 << 20


@dataclass(frozen=True)
class _PresetFile:
    settings: Settings


def config_folder() -> Path:
    chosen = os.environ.get("IBDCA_CONFIG_DIR")
    return Path(chosen) if chosen else platformdirs.user_config_path("ibdca", appauthor=False)


def _path_for(name: str) -> Path:
    """Return the file for a new preset, with its name escaped where need be.

    Windows and macOS ignore letter case in file names, and Windows reserves some names.
    """

    def folded(text: str) -> str:
        return unicodedata.normalize("NFC", text).casefold()

    clashes = folded(name) in map(folded, _saved_files()) or re.fullmatch(_DEVICES, name, re.I)
    escaped = (c in '%/\\:*?"<>|.' or c < " " or clashes for c in name)
    safe = "".join(
        f"%{c.encode().hex('%').upper()}" if e else c for c, e in zip(name, escaped, strict=True)
    )
    return config_folder() / "presets" / f"{safe}.json"


def saved_names() -> list[str]:
    return sorted(_saved_files(), key=str.casefold)


def preset_text(settings: Settings) -> str:
    return dump_record(_KIND, _VERSION, _PresetFile(settings))


def save_preset(name: str, settings: Settings) -> None:
    if not 0 < len(name.strip()) <= _LONGEST_NAME:
        raise InputError(f"a preset's name must have 1 to {_LONGEST_NAME} characters")
    if name in PRESETS:
        raise InputError(f"{name!r} is a built-in preset; choose another name")
    path = _saved_files().get(name) or _path_for(name)
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"{path.parent}: cannot make the folder: {describe(error)}") from error
    write_text(path, preset_text(settings))


def delete_preset(name: str) -> None:
    try:
        _saved_files()[name].unlink()
    except (KeyError, FileNotFoundError):
        pass
    except OSError as error:
        raise InputError(f"cannot delete the preset {name!r}: {describe(error)}") from error


def _saved_files() -> dict[str, Path]:
    return {unquote(file.stem): file for file in (config_folder() / "presets").glob("*.json")}


def load_preset(name: str) -> Settings:
    """Return the settings of a preset, given a built-in name, a saved name or a file's path."""
    if name in PRESETS:
        return Settings(preset=name)
    path = _saved_files().get(name, Path(name))
    try:
        if path.is_file():
            with path.open("rb") as file:
                data = file.read(_LARGEST_FILE)
            return load_record(_KIND, _VERSION, _PresetFile, data, mend=respelt).settings
    except OSError as error:
        raise InputError(f"{path}: cannot read: {describe(error)}") from error
    except InputError as error:
        raise InputError(f"{path}: {error}") from error
    if (built_in := known_spelling(name, PRESETS)) in PRESETS:
        return Settings(preset=built_in)
    known = ", ".join([*PRESETS, *saved_names()])
    raise InputError(f"preset must be one of {known}, or a preset file, not {name!r}")
