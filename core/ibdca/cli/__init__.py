"""The `ibdca` command."""

import argparse
import importlib
import re
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NoReturn

from ibdca import __version__
from ibdca.algorithms.plugins import load_plugin
from ibdca.cli.terminal import complain, say_that_it_compiles
from ibdca.errors import InputError
from ibdca.files.atomic import describe
from ibdca.kernels.activity import compiling

_INTERRUPTED = 130
# Each is a module of that name, and may take plug-ins.
_COMMANDS = {
    "denoise": True,
    "bad-pixels": False,
    "tune": True,
    "reproduce": True,
    "basins": True,
    "race": True,
}


class _Parser(argparse.ArgumentParser):
    def __init__(self, **options: Any) -> None:
        super().__init__(**options)
        # Before Python 3.14, it would take -3.4e38 and -1,-2 for flags.
        self._negative_number_matcher = re.compile(r"-\.?\d")

    def error(self, message: str) -> NoReturn:
        self.exit(2, f"{self.prog}: {message}\n")


def main(arguments: Sequence[str] | None = None) -> int:
    parser = _Parser(prog="ibdca", description="Remove heavy-tailed noise from images.")
    parser.add_argument("--version", action="version", version=f"ibdca {__version__}")
    commands = parser.add_subparsers(required=True, metavar="COMMAND")
    words = sys.argv[1:] if arguments is None else arguments
    # Only the one that is asked for is imported, so that a script's every call starts sooner.
    for name in [name for name in words[:1] if name in _COMMANDS] or _COMMANDS:
        module = importlib.import_module(f"{__name__}.{name.replace('-', '_')}")
        # Abbreviations would break whenever a flag is added.
        command = commands.add_parser(
            name, help=module.__doc__, description=module.__doc__, allow_abbrev=False
        )
        module.add_arguments(command)
        if _COMMANDS[name]:
            meaning = (
                "run a Python file that registers methods, models or problems; may be repeated"
            )
            command.add_argument(
                "--plugin", type=Path, action="append", default=[], metavar="FILE", help=meaning
            )
        command.set_defaults(run=module.run)
    if reconfigure := getattr(sys.stdout, "reconfigure", None):
        reconfigure(errors="backslashreplace")  # A file's name may be in any encoding.
    options = parser.parse_args(arguments)
    compiling.when_it_begins(say_that_it_compiles)
    try:
        for plugin in getattr(options, "plugin", ()):
            load_plugin(plugin)
        return int(options.run(options))
    except InputError as error:
        complain(str(error))
    except OSError as error:
        complain(f"{error.filename}: {describe(error)}" if error.filename else describe(error))
    except MemoryError:
        complain("there is not enough free memory")
    except KeyboardInterrupt:
        complain("cancelled")
        return _INTERRUPTED
    finally:
        compiling.when_it_begins()
    return 1
