"""What the window remembers between launches."""

import contextlib
import itertools
from collections.abc import Mapping
from dataclasses import dataclass, field

from ibdca.errors import InputError, require_choice, require_number
from ibdca.files.atomic import write_text
from ibdca.stored.presets import config_folder
from ibdca.stored.records import dump_record, load_record
from ibdca.studies.images.history import DEFAULT_BUDGET

SCHEMES = ("system", "light", "dark")
_KIND, _VERSION = "ibdca-settings", 1
_NAME = "settings.json"


@dataclass
class Preferences:
    """The preferences that last between launches.

    `layout` holds Qt's own descriptions of the window and its splitters, in Base64.
    """

    theme: str = "system"
    history_megabytes: int = DEFAULT_BUDGET >> 20
    recent: tuple[str, ...] = ()
    folder: str = ""
    layout: Mapping[str, str] = field(default_factory=dict)

    def __post_init__(self) -> None:
        require_choice("theme", self.theme, SCHEMES)
        require_number("history_megabytes", self.history_megabytes, 0, 1 << 20, whole=True)

    def remember(self, path: str) -> None:
        self.recent = tuple(dict.fromkeys([path, *self.recent]))[:10]

    def save(self) -> None:
        """Save the preferences.

        Failure is ignored, as a read-only home folder must not stop the work.
        """
        with contextlib.suppress(InputError, OSError):
            config_folder().mkdir(parents=True, exist_ok=True)
            write_text(config_folder() / _NAME, dump_record(_KIND, _VERSION, self))


def load_preferences() -> tuple[Preferences, str]:
    """Return the preferences, and a notice if a damaged file had to be set aside."""
    path = config_folder() / _NAME
    try:
        return load_record(_KIND, _VERSION, Preferences, path.read_bytes()), ""
    except OSError:
        return Preferences(), ""
    except InputError as error:
        names = (path.with_suffix(f".damaged-{number}.json") for number in itertools.count(1))
        aside = next(name for name in names if not name.exists())
        with contextlib.suppress(OSError):
            path = path.rename(aside)
        return (
            Preferences(),
            (
                f"The settings could not be read ({error}). The defaults are in use, and the"
                f" file is kept as {path}."
            ),
        )
