#!/usr/bin/env python3
"""Sets up a private environment in .venv, then runs IBDCA.

python3 run.py [FILE]             open the window
python3 run.py test [ARGS]        run the tests on all cores; no screen is needed
python3 run.py lint               run ruff, mypy and the import rules
python3 run.py benchmark [NAMES]  measure speed, memory and quality against peers
python3 run.py bundle             build the desktop application into dist/
"""

# Parses on old Pythons too, so that they get a message and not a syntax error.
from __future__ import annotations

import hashlib
import os
import shutil
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parent
ENVIRONMENT = ROOT / ".venv"
SCRIPTS = ENVIRONMENT / ("Scripts" if os.name == "nt" else "bin")
PYTHON = str(SCRIPTS / ("python.exe" if os.name == "nt" else "python"))
OLDEST_PYTHON = (3, 11)

EXTRAS = {
    "window": {"formats"},
    "test": {"formats", "cluster", "test"},
    "lint": {"formats", "cluster", "lint"},
    "benchmark": {"formats", "benchmark"},
    "bundle": {"formats", "bundle"},
}


def succeeds(command: list[str], quiet: bool = False) -> bool:
    try:
        return subprocess.run(command, capture_output=quiet, check=False).returncode == 0
    except OSError:
        return False


def run_as_root(commands: list[list[str]]) -> bool:
    """Only where that takes no password."""
    if not commands or os.name == "nt":
        return False
    prefix = [] if os.geteuid() == 0 else ["sudo", "-n"]
    if not succeeds([*prefix, "true"], quiet=True):
        return False
    # The last one decides: an update can fail on a repository that is of no concern here.
    return [succeeds(prefix + command) for command in commands][-1]


def make_environment() -> None:
    create = [sys.executable, "-m", "venv", "--clear", str(ENVIRONMENT)]
    if succeeds(create, quiet=True):
        return
    if shutil.which("apt-get") and not succeeds([sys.executable, "-c", "import ensurepip"], True):
        package = f"python{sys.version_info[0]}.{sys.version_info[1]}-venv"
        if not run_as_root([["apt-get", "update"], ["apt-get", "install", "-y", package]]):
            sys.exit(f"Python lacks venv. Install it with:\n\n    sudo apt-get install {package}\n")
    if not succeeds(create):
        sys.exit(f"Could not make the environment {ENVIRONMENT}; the cause is above.")


def install_packages(extras: set[str]) -> None:
    stamp = ENVIRONMENT / "installed.txt"
    recipe = hashlib.sha256((ROOT / "pyproject.toml").read_bytes() + os.fsencode(ROOT)).hexdigest()
    usable = Path(PYTHON).exists() and stamp.exists()
    known, *installed = (stamp.read_text().split() if usable else []) or [""]
    if known == recipe and extras <= set(installed):
        return
    print("Setting up .venv; this takes a minute, once.", file=sys.stderr, flush=True)
    if not usable:
        make_environment()
    wanted = sorted(extras.union(installed) if known == recipe else extras)
    # An older wheel is better than the newest release as source, which would need a compiler.
    install = [PYTHON, "-m", "pip", "install", "-q", "--prefer-binary"]
    if not sys.dont_write_bytecode:
        # Few of the modules are ever imported, and Python compiles and keeps those by itself.
        install.append("--no-compile")
    if not succeeds([*install, "-e", f"{ROOT}[{','.join(wanted)}]"]):
        sys.exit("pip could not install the packages; the cause is above. Run this again to retry.")
    stamp.write_text(" ".join([recipe, *wanted]))


def install_system_libraries(x11: bool) -> None:
    from ibdca_gui.system_libraries import advice, install_commands, missing_libraries

    if missing := missing_libraries(x11):
        run_as_root(install_commands(missing))
    if missing := missing_libraries(x11):
        sys.exit(advice(missing))


def main(arguments: list[str]) -> int:
    if sys.version_info < OLDEST_PYTHON:
        sys.exit(f"IBDCA needs Python 3.11 or newer, and this is {sys.version.split()[0]}.")
    if arguments[:1] in (["-h"], ["--help"]):
        print(__doc__)
        return 0
    from ibdca_gui.system_libraries import uses_x11

    task = arguments.pop(0) if arguments and arguments[0] in EXTRAS else "window"
    install_packages(EXTRAS[task])
    if task != "lint":
        install_system_libraries(x11=task == "bundle" or (task == "window" and uses_x11()))
    workers = str(min(os.cpu_count() or 1, 8))
    commands = {
        "window": [[PYTHON, "-m", "ibdca_gui", *arguments]],
        "test": [[PYTHON, "-m", "pytest", "-n", workers, "--dist", "worksteal", *arguments]],
        "lint": [
            [PYTHON, "-m", "ruff", "check"],
            [PYTHON, "-m", "ruff", "format", "--check"],
            [PYTHON, "-m", "mypy"],
            [str(SCRIPTS / "lint-imports")],
        ],
        "benchmark": [[PYTHON, "-m", "benchmarks", *arguments]],
        "bundle": [[PYTHON, str(ROOT / "packaging" / "build_bundle.py"), *arguments]],
    }[task]
    folder = None if task == "window" else ROOT
    try:
        statuses = [subprocess.call(command, cwd=folder) for command in commands]
    except KeyboardInterrupt:
        return 130
    return next((status for status in statuses if status), 0)


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
