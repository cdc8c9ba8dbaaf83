"""The one loop over a stack. The library, batches and the window all clean through it."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace

from ibdca.errors import CancelCheck, never
from ibdca.imaging.results import Cleaned
from ibdca.imaging.settings import Settings
from ibdca.imaging.stack import Stack, frame_cleaner
from ibdca.imaging.together.stacks import Windows, clean_together, has_series, notes_on_together


def clean_stack(
    stack: Stack,
    settings: Settings,
    indices: Sequence[int],
    cancelled: CancelCheck = never,
    progress: Callable[[float], object] = lambda fraction: None,
    windows: Windows | None = None,
) -> Iterator[Cleaned]:
    """Clean the frames at `indices`, each when it is asked for. None is kept."""
    alone = frame_cleaner(stack, settings, cancelled)
    if settings.together and settings.smooths and has_series(stack):
        windows = {} if windows is None else windows
        return clean_together(stack, settings, indices, cancelled, progress, windows)
    notes = notes_on_together(stack, settings)

    def cleaned(done: int, index: int) -> Cleaned:
        result = alone(index, lambda fraction: progress((done + fraction) / len(indices)))
        return replace(result, notes=notes)

    return map(cleaned, range(len(indices)), indices)
