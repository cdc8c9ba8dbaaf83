"""Runs benchmarks on an earlier commit and on the working tree, in turn.

python -m benchmarks.against COMMIT [speed] [scale] [window]
"""

import os
import subprocess
import sys
import tarfile
import tempfile
from pathlib import Path

from benchmarks.report import heading, line

ROOT = Path(__file__).parents[1]


def rows(root: Path, name: str) -> dict[str, str]:
    paths = os.pathsep.join(str(root / part) for part in ("", "core", "resources"))
    out = subprocess.check_output(
        [sys.executable, "-m", f"benchmarks.{name}"],
        cwd=root,
        env=os.environ | {"PYTHONPATH": paths},
        text=True,
    )
    cells = (text[2:].split(" | ") for text in out.splitlines() if text.startswith("| "))
    return {work: measured for work, measured, *_ in cells if work != "work"}


def main(commit: str, *names: str) -> None:
    with tempfile.TemporaryDirectory() as folder:
        git = subprocess.Popen(["git", "archive", commit], cwd=ROOT, stdout=subprocess.PIPE)
        with git, tarfile.open(fileobj=git.stdout, mode="r|") as archive:
            archive.extractall(folder, filter="data")
        for name in names or ("speed", "scale", "window"):
            before, now = rows(Path(folder), name), rows(ROOT, name)
            heading(name.capitalize(), ["work", commit, "now"])
            for work, measured in now.items():
                line(work, before.get(work, ""), measured)


if __name__ == "__main__":
    main(*sys.argv[1:])
