"""One plane made ready to denoise, with its clean version where that is known."""

from dataclasses import dataclass

from ibdca.arrays import Array
from ibdca.imaging.auto import Analysis
from ibdca.imaging.metrics import Reference
from ibdca.imaging.noise import Noise, add_noise
from ibdca.imaging.working import WorkingImage, infer_scale, prepare
from ibdca.memory import require_memory

_BYTES_PER_SAMPLE = 44


@dataclass(frozen=True, eq=False)
class Scene:
    analysis: Analysis
    reference: Reference | None = None

    @property
    def image(self) -> WorkingImage:
        return self.analysis.image

    def crop(self, rows: slice, columns: slice) -> "Scene":
        reference = self.reference and self.reference.crop(rows, columns)
        return Scene(self.analysis.crop(rows, columns), reference)


def require_room(samples: int, job: str) -> None:
    require_memory(samples * _BYTES_PER_SAMPLE, job)


def make_scene(
    pixels: Array,
    data_range: float | None = None,
    noise: Noise | None = None,
    reference: Array | None = None,
) -> Scene:
    """With `noise`, `pixels` is the clean image, unless a `reference` is given too."""
    require_room(pixels.size, "denoising this image")
    if noise is not None:
        data_range = infer_scale(pixels, data_range).span
        reference = pixels if reference is None else reference
        pixels = add_noise(
            pixels, noise.scale, seed=noise.seed, clip=noise.clip, data_range=data_range
        )
    image = prepare(pixels, data_range)
    return Scene(
        Analysis(image), None if reference is None else Reference(reference, image, data_range)
    )
