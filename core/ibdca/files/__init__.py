"""Reading and writing: images, batches, presets, projects and exports."""
