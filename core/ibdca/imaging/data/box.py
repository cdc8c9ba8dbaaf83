"""A rectangle of pixels that the user marks on an image. Projects and presets store it."""

from dataclasses import dataclass

from ibdca.errors import require_number


@dataclass(frozen=True)
class Box:
    """A rectangle, in pixels from the first row and column. Errors call it by its `title`."""

    # Not annotated, or a stored record could name them.
    title = "a region"
    least_side = 1

    x: int
    y: int
    width: int
    height: int

    def __post_init__(self) -> None:
        for name, value in vars(self).items():
            least = 0 if name in "xy" else self.least_side
            require_number(f"{self.title}'s {name}", value, least, 10**9, whole=True)

    @property
    def slices(self) -> tuple[slice, slice]:
        return slice(self.y, self.y + self.height), slice(self.x, self.x + self.width)
