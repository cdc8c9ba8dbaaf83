"""What denoising changed: totals, notes and provenance."""
