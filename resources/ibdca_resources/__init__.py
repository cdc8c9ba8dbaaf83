"""The style sheet, icon, lessons and manual."""

from pathlib import Path


def path(name: str) -> Path:
    return Path(__file__).parent / name


def manual_folder() -> Path:
    """A wheel carries a copy of `docs/`; a checkout has the original."""
    return path("manual") if path("manual").is_dir() else Path(__file__).parents[2] / "docs"
