"""`ibdca.denoise`: an array in, an array out."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ibdca.algorithms.driver import StopReason
from ibdca.arrays import Array
from ibdca.errors import InputError, require_number
from ibdca.generators import exhaust
from ibdca.imaging.cleaning import clean
from ibdca.imaging.data.working import require_real
from ibdca.imaging.detect.transients import indices_around
from ibdca.imaging.noise.spectrum import as_region
from ibdca.imaging.output import to_data
from ibdca.imaging.report.changes import Changes, account
from ibdca.imaging.report.noise_summary import NoiseSummary, mean_summary, summarise
from ibdca.imaging.restore.blur import as_blur
from ibdca.imaging.scene import make_scene
from ibdca.imaging.settings import Settings


@dataclass(frozen=True)
class DenoiseResult:
    """What `denoise` returns.

    Attributes
    ----------
    image : ndarray
        Floats, in the input's units and shape.
    energies : ndarray
        The solve's energy at the start and after each iteration, summed over a stack's frames.
    iterations : int
        For a stack, those of the slowest frame, which also gives the next two attributes.
    stop_reason : StopReason
    parameters : dict
        The value of every parameter, on the working scale. They are valid overrides.
    missing : int
        How many values that were not data were filled.
    mask : ndarray or None
        With `outliers_only`, true where a value was replaced.
    replaced_share : float
        The share of the measured values that differ from the input's.
    signal_change : float
        The change in their total, as a share of it: −0.01 is a loss of 1%.
    left_out : int
        How many values were not data, whether they were kept or filled.
    notes : tuple of str
        What one frame could not settle, and what to try.
    noise : NoiseSummary
        The noise that was measured, in the input's units: `gain`, `variance` at the median `level`,
        `outlier_share`, `heavy_tail` and `plain_share`. Read them as attributes or as keys.
    """

    image: Array
    energies: Array
    iterations: int
    stop_reason: StopReason
    parameters: dict[str, Any]
    missing: int
    mask: Array | None
    replaced_share: float = 0.0
    signal_change: float = 0.0
    left_out: int = 0
    notes: tuple[str, ...] = ()
    noise: NoiseSummary | None = None


def denoise(
    array: ArrayLike,
    method: str = "ibdca",
    preset: str = "auto",
    data_range: float | None = None,
    channel_axis: int | None = None,
    *,
    strength: float = 1.0,
    outliers_only: bool = False,
    invalid: ArrayLike | None = None,
    missing: str = "auto",
    mosaic: str | None = None,
    spot_size: int | None = None,
    neighbours: int = 0,
    blur: ArrayLike | None = None,
    grain: bool = False,
    noise_region: Sequence[int] | None = None,
    **overrides: Any,
) -> DenoiseResult:
    """Remove noise and outliers from an image, or from each frame of a stack.

    Parameters
    ----------
    array : array_like
        Real numbers of shape (frames..., height, width), plus any colour axis.
    method : {"ibdca", "dca", "bdca", "nmbdca", "admm", "adca", "inertial"}, or a registered name
    preset : {"auto", "best", "paper-3", "paper-5"}
        "auto" chooses everything from the image. "best" is "auto" followed by a slower, nonlocal
        filter. The paper's presets are the solve alone.
    data_range : float, optional
        The span that maps to the 255 working levels on which parameters are stated. By default
        255 for 8-bit data, and otherwise the data's range without its far outliers.
    channel_axis : int, optional
        The colour axis, if there is one.
    strength : float
        From 0.1 to 10. Above 1 removes more than the preset would, below 1 less.
    outliers_only : bool
        Replace just the values that the model rejects, and keep all others bit for bit.
    invalid : number, sequence of numbers, boolean array, or False
        Values that are not data, or a mask of them for one frame or for all. Detectors' usual
        flags are found in any case, unless this is False. `Image.invalid` has what a file declares.
    missing : {"auto", "keep", "fill"}
        What becomes of values that are not data. "auto" fills NaN and infinite values that
        `invalid` does not name, and gives all others back bit for bit.
    mosaic : {"RGGB", "BGGR", "GRBG", "GBRG", "none"}, optional
        The pattern of a raw colour mosaic, as in `Image.mosaic`. By default one is looked for.
    spot_size : int
        The widest bright spot or track to remove, in pixels. Stars of that width go too.
    neighbours : int
        How many frames on each side, along a stack's last axis of frames, help to judge a frame.
        What they do not have is removed, whatever its shape.
    blur : str or array_like, optional
        A point spread function to undo: "gaussian:SIGMA", "disc:RADIUS", "motion:LENGTH,ANGLE", or
        a kernel, which is scaled to a sum of 1.
    grain : bool
        Also remove noise that is correlated between pixels, as a camera's is. It can look just
        like fine texture, which then goes too.
    noise_region : (x, y, width, height), optional
        A flat area that holds nothing but noise, at least 20 pixels each way. The grain is measured
        there and removed, whatever `grain` says.
    **overrides
        Parameters that replace the preset's:

        - gamma: the noise's width. Higher smooths more, and rejects specks less sharply.
        - mu: trust in the data. Higher keeps more detail, and more noise.
        - c: at least mu/gamma². Higher takes shorter steps.
        - lambda_bar, beta, alpha, nm_power, inertia: the method's own, as in `solve`.
        - tol, tol_on, max_iter, inner_iter, start, penalty, coupled, repair_strength,
          refine_rounds, keep_signal: see the manual.

    Raises
    ------
    InputError
        If the array or a parameter is refused. The message gives the valid range.
    """
    pixels = _colours_last(array, channel_axis)
    frames = pixels.shape[: -2 if channel_axis is None else -3]
    values, masks = _invalid(invalid, np.shape(array), channel_axis)
    settings = Settings(
        method,
        preset,
        strength,
        overrides,
        data_range,
        outliers_only,
        values,
        detect_invalid=invalid is not False,
        missing=missing,
        mosaic=mosaic or "auto",
        spot_size=1 if spot_size is None else spot_size,
        neighbours=neighbours or 0,
        blur=as_blur(blur),
        grain=grain,
        noise_region=as_region(noise_region),
    )
    result = _denoise_frames(pixels, frames, masks, settings)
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


def _invalid(
    invalid: ArrayLike | None, shape: tuple[int, ...], channel_axis: int | None
) -> tuple[tuple[float, ...], Array | None]:
    """The values, or else a mask of the whole array with its colours last."""
    if invalid is None or isinstance(invalid, bool):
        return (), None
    named = np.asarray(invalid)
    if named.dtype.kind not in "buif" or (named.dtype.kind == "b" and named.ndim < 2):
        raise InputError(f"invalid must be numbers, a mask or False, not {invalid!r:.60}")
    if named.ndim < 2:
        return tuple(named.ravel().tolist()), None
    mask, whole = named != 0, shape
    if channel_axis is not None:
        whole = np.moveaxis(np.broadcast_to(0, shape), channel_axis, -1).shape
        mask = np.moveaxis(mask, channel_axis, -1) if mask.shape == shape else mask[..., None]
    grey = slice(None, None if channel_axis is None else -1)
    if mask.shape[grey] != whole[grey][-len(mask.shape[grey]) :]:
        raise InputError(f"invalid has shape {named.shape}, which does not fit the image's {shape}")
    return (), np.broadcast_to(mask, whole)


def _denoise_frames(
    pixels: Array, frames: tuple[int, ...], masks: Array | None, settings: Settings
) -> DenoiseResult:
    # A single image needs no second copy of its result.
    shape = pixels.shape if frames else 0
    image = np.empty(shape, np.promote_types(pixels.dtype, np.float32))
    mask = np.empty(shape, bool) if settings.outliers_only else None
    runs, noises, changes = [], [], Changes()
    for frame in np.ndindex(frames):
        rules = settings.data_rules(mask=None if masks is None else masks[frame])
        others = indices_around(frame[-1], frames[-1], settings.neighbours) if frames else []
        around = [pixels[*frame[:-1], other] for other in others]
        analysis = make_scene(
            pixels[frame], settings.data_range, rules=rules, around=around
        ).analysis
        cleaned = exhaust(clean(analysis, settings))
        result = to_data(cleaned)
        changes += account(cleaned, result)
        noises.append(summarise(analysis.noise, analysis.image.scale))
        runs.append((cleaned.energies, cleaned.stop_reason, cleaned.parameters))
        image = _placed(result, image, frame)
        if mask is not None and cleaned.mask is not None:
            mask = _placed(np.moveaxis(cleaned.mask, 0, -1).reshape(result.shape), mask, frame)
        del analysis, cleaned, result
    longest, stop_reason, parameters = max(runs, key=lambda run: len(run[0]))
    padded = [np.pad(energies, (0, len(longest) - len(energies)), "edge") for energies, *_ in runs]
    return DenoiseResult(
        image=image,
        energies=np.sum(padded, axis=0),
        iterations=len(longest) - 1,
        stop_reason=stop_reason,
        parameters=dict(parameters.values),
        missing=changes.filled,
        mask=mask,
        replaced_share=changes.replaced_share,
        signal_change=changes.signal_change,
        left_out=changes.left_out,
        notes=changes.notes("spot_size=", "grain=True"),
        noise=mean_summary(noises),
    )


def _placed(plane: Array, stack: Array, frame: tuple[int, ...]) -> Array:
    if not frame:
        return plane
    stack[frame] = plane
    return stack
