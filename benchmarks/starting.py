"""How long the command takes to start: the first time, when it compiles, and every later time."""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import tifffile

from benchmarks import cases
from benchmarks.report import heading, in_turn, verdict

ONE_LINE = "import numba, numpy; numba.njit(cache=True)(lambda x: x.sum())(numpy.ones(3))"


def main() -> None:
    heading("Starting the command")
    with tempfile.TemporaryDirectory() as folder:

        def run(*words: str, **environment: str) -> None:
            options = {"cwd": folder, "env": os.environ | environment, "capture_output": True}
            subprocess.run([sys.executable, *words], check=True, **options)

        noisy = cases.damaged(cases.paper_images()["house"], cases.cauchy(9))
        tifffile.imwrite(Path(folder, "a.tif"), noisy.astype("u1"))
        Path(folder, "one_line.py").write_text(ONE_LINE)
        command = ("-m", "ibdca", "denoise", "a.tif", "-o", "b.tif", "--overwrite")
        began = time.perf_counter()
        run(*command, NUMBA_CACHE_DIR=str(Path(folder, "cold")))
        verdict("the first command, which compiles", f"{time.perf_counter() - began:.1f} s")
        ours, theirs = in_turn(lambda: run(*command), lambda: run("one_line.py"), rounds=9)
        verdict(
            "a later command, on 256², against a cached one-line numba script",
            f"{ours / theirs:.2f}× ({ours:.2f} s against {theirs:.2f})",
            "≤ 1.3×",
            ours <= 1.3 * theirs,
        )


if __name__ == "__main__":
    main()
