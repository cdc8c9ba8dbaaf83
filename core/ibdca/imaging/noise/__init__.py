"""The noise model, and its estimate from one frame."""
