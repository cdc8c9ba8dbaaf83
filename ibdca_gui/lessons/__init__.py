"""Playing, writing and exporting lessons."""
