"""Lessons and single views as 16:9 slides."""
