"""Image formats, and saving safely."""
