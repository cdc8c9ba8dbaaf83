"""Compiling is announced once, kept off the clock, and shared with helper processes."""

import subprocess
import sys

from ibdca.kernels import activity


def test_the_clock_stands_still_while_compiling(monkeypatch):
    now, said, compiling = [0.0], [], activity.Compiling()
    monkeypatch.setattr(activity.time, "perf_counter", lambda: now[0])
    compiling.when_it_begins(lambda: said.append(now[0]))
    for event in ("start", "start", "end", "end", "start", "end"):
        now[0] += 1
        getattr(compiling, event)()
    now[0] += 1
    assert (compiling.clock(), said, bool(compiling)) == (3, [1], False)


def test_a_helper_compiles_the_very_kernels_that_denoising_needs():
    script = """
import numpy as np, ibdca
from ibdca import kernels
from ibdca.imaging.precompile import compile_stage
shared = kernels.primal_dual.solve, kernels.sliding_dct.filter_tile, kernels.pyramid.halve
compile_stage("solve"), compile_stage("filter")
before = [each.signatures for each in shared]
ibdca.denoise(np.random.default_rng(0).poisson(50, (128, 128)))
assert all(before) and before == [each.signatures for each in shared]
"""
    subprocess.run([sys.executable, "-c", script], check=True)
