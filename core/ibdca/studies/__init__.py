"""Experiments and explanations built on the solvers: races, sweeps, paths and basins."""
