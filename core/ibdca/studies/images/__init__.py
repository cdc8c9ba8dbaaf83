"""Races and sweeps on an image."""
