"""From arrays of any type and range to denoised ones: scale, noise, presets, metrics."""
