"""Paths and basins in the plane."""
