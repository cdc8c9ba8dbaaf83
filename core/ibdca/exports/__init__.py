"""Plots as data, and the export of figures, tables, animations and code."""
