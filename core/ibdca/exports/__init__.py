"""Plots as data, and figures, tables, animations and code to take away."""
