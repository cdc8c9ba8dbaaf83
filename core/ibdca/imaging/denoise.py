"""`ibdca.denoise`: an array in, an array out."""

from dataclasses import asdict, dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ibdca.algorithms.driver import StopReason
from ibdca.arrays import Array
from ibdca.errors import InputError, require_number
from ibdca.generators import exhaust
from ibdca.imaging.pipeline import clean
from ibdca.imaging.scene import make_scene
from ibdca.imaging.settings import Settings
from ibdca.imaging.working import require_real


@dataclass(frozen=True)
class DenoiseResult:
    """What `denoise` returns.

    Attributes
    ----------
    image : ndarray
        Floats, in the input's units and shape.
    energies : ndarray
        The energy at the start and after each iteration. For a stack, the sum over its frames.
    iterations : int
        For a stack, those of the slowest frame, which also gives the next two attributes.
    stop_reason : StopReason
    parameters : dict
        The value of every parameter, on the working scale. They are valid overrides.
    missing : int
        How many NaN or infinite values were filled.
    mask : ndarray or None
        With `outliers_only`, true where a value was replaced.
    """

    image: Array
    energies: Array
    iterations: int
    stop_reason: StopReason
    parameters: dict[str, Any]
    missing: int
    mask: Array | None


def _denoise_plane(pixels: Array, settings: Settings) -> DenoiseResult:
    scene = make_scene(pixels, settings.data_range)
    image, cleaned = scene.image, exhaust(clean(scene.analysis, settings))
    return DenoiseResult(
        image=image.to_data(cleaned.planes, cleaned.mask),
        energies=np.array(cleaned.energies),
        iterations=cleaned.iterations,
        stop_reason=cleaned.stop_reason,
        parameters=asdict(cleaned.parameters),
        missing=image.missing_count,
        mask=None
        if cleaned.mask is None
        else np.moveaxis(cleaned.mask, 0, -1).reshape(pixels.shape),
    )


def denoise(
    array: ArrayLike,
    method: str = "ibdca",
    preset: str = "auto",
    data_range: float | None = None,
    channel_axis: int | None = None,
    *,
    strength: float = 1.0,
    outliers_only: bool = False,
    **overrides: Any,
) -> DenoiseResult:
    """Remove heavy-tailed noise from an image, or from each frame of a stack.

    Parameters
    ----------
    array : array_like
        Real numbers of shape (frames..., height, width), plus any colour axis. NaN and
        infinite values count as missing and are filled.
    method : {"ibdca", "dca", "bdca", "nmbdca", "admm"}
    preset : {"auto", "best", "paper-3", "paper-5"}
        "auto" chooses everything from the image. "best" is "auto" followed by a slower, nonlocal
        refinement.
    data_range : float, optional
        The span that maps to the 255 working levels on which parameters are stated. By default
        255 for 8-bit data, and otherwise the data's range without its far outliers.
    channel_axis : int, optional
        The colour axis, if there is one.
    strength : float
        From 0.1 to 10. Above 1 removes more than the preset would, below 1 less.
    outliers_only : bool
        Replace just the values that the model rejects, and keep all others bit for bit.
    **overrides
        Parameters that replace the preset's:

        - gamma: the noise's width. Higher smooths more, and rejects specks less sharply.
        - mu: trust in the data. Higher keeps more detail, and more noise.
        - c: at least mu/gamma². Higher takes shorter steps.
        - lambda_bar, beta, alpha, nm_power: the line search, as in `solve`.
        - tol, tol_on, max_iter, inner_iter, start, penalty, coupled, repair_strength,
          refine_rounds: see the manual.

    Raises
    ------
    InputError
        If the array or a parameter is refused. The message gives the valid range.
    """
    settings = Settings(method, preset, strength, overrides, data_range, outliers_only)
    pixels = _colours_last(array, channel_axis)
    frames = pixels.shape[: -2 if channel_axis is None else -3]
    if frames:
        result = _denoise_stack(pixels, frames, settings)
    else:
        result = _denoise_plane(pixels, settings)
    if channel_axis is None:
        return result
    mask = None if result.mask is None else np.moveaxis(result.mask, -1, channel_axis)
    return replace(result, image=np.moveaxis(result.image, -1, channel_axis), mask=mask)


def _colours_last(array: ArrayLike, channel_axis: int | None) -> Array:
    try:
        pixels = np.asarray(array)
    except ValueError as error:
        raise InputError(f"the image must be an array of numbers: {error}") from error
    require_real(pixels)
    if isinstance(array, np.ma.MaskedArray) and np.ma.is_masked(array):
        pixels = np.where(array.mask, np.nan, pixels)
    if pixels.ndim < (2 if channel_axis is None else 3):
        colours = "" if channel_axis is None else " besides its colours"
        raise InputError(f"the image needs two axes{colours}, but its shape is {pixels.shape}")
    if channel_axis is not None:
        require_number("channel_axis", channel_axis, -pixels.ndim, pixels.ndim - 1, whole=True)
        return np.moveaxis(pixels, channel_axis, -1)
    if pixels.ndim > 2 and pixels.shape[-1] in (3, 4):
        raise InputError(f"shape {pixels.shape} looks like a colour image: pass channel_axis=-1")
    return pixels


def _denoise_stack(pixels: Array, frames: tuple[int, ...], settings: Settings) -> DenoiseResult:
    image = np.empty(pixels.shape, np.promote_types(pixels.dtype, np.float32))
    mask = np.empty(pixels.shape, bool) if settings.outliers_only else None
    results = []
    for frame in np.ndindex(frames):
        result = _denoise_plane(pixels[frame], settings)
        image[frame] = result.image
        if mask is not None:
            mask[frame] = result.mask
        results.append(replace(result, image=image, mask=mask))
    slowest = max(results, key=lambda result: result.iterations)
    padded = [np.pad(r.energies, (0, slowest.iterations - r.iterations), "edge") for r in results]
    return replace(
        slowest, energies=np.sum(padded, axis=0), missing=sum(r.missing for r in results)
    )
