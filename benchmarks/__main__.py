"""Runs the named benchmarks, or all, and prints Markdown tables."""

import subprocess
import sys

from benchmarks.report import describe_machine

NAMES = (
    "speed",
    "scale",
    "window",
    "starting",
    "scenes",
    "pairs",
    "stages",
    "quality",
    "harm",
    "spots",
    "stacks",
    "blur",
    "paper",
    "methods",
    "tuning",
)


def main(names: list[str]) -> int:
    if unknown := set(names) - set(NAMES):
        sys.exit(f"There is no benchmark {', '.join(unknown)}; there are {', '.join(NAMES)}.")
    print(describe_machine(), flush=True)
    # A process each, so that none inherits another's memory or warm caches.
    return max(
        subprocess.call([sys.executable, "-m", f"benchmarks.{name}"]) for name in names or NAMES
    )


sys.exit(main(sys.argv[1:]))
