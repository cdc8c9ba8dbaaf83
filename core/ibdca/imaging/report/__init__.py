"""What denoising changed: totals, notes, provenance and metrics."""
