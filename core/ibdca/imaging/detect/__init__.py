"""Detectors of defects: hot pixels, spots, transients and painted strokes."""
