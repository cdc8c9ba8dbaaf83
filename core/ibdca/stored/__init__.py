"""Projects, presets and lessons, with their versions."""
