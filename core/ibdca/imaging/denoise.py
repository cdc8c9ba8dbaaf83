"""`ibdca.denoise`: an array in, an array out."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ibdca.algorithms.driver import StopReason
from ibdca.algorithms.parameters import keyed_for
from ibdca.algorithms.registry import takes_shared
from ibdca.arrays import Array
from ibdca.imaging.arguments import as_array, axis_letters, split_invalid
from ibdca.imaging.data.axes import FrameAxes
from ibdca.imaging.noise.spectrum import as_region
from ibdca.imaging.output import to_data
from ibdca.imaging.report.changes import IN_PYTHON
from ibdca.imaging.report.noise_summary import NoiseSummary, mean_summary
from ibdca.imaging.report.tally import Tally
from ibdca.imaging.restore.blur import as_blur
from ibdca.imaging.settings import Settings
from ibdca.imaging.stack import Stack
from ibdca.imaging.stack_loop import clean_stack
from ibdca.problems.models import model_named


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
    sources : int
        How many star-like features the input has, over all frames.
    sources_harmed : int
        How many of them lost over a tenth of their light above the local background.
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
    sources: int = 0
    sources_harmed: int = 0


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
    grain: bool | None = None,
    noise_region: Sequence[int] | None = None,
    axes: str | None = None,
    together: bool = False,
    model: str = "cauchy",
    channel_strengths: Sequence[float] | None = None,
    **overrides: Any,
) -> DenoiseResult:
    """Remove noise and outliers from an image, or from each frame of a stack.

    Parameters
    ----------
    array : array_like
        Real numbers of shape (frames..., height, width), plus any colour axis.
    method : {"ibdca", "dca", "bdca", "nmbdca", "admm", "adca", "inertial", "aibdca"}
        Or a registered name. "aibdca" is this project's own, and not the paper's.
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
    mosaic : {"RGGB", "BGGR", "GRBG", "GBRG", "quad-Bayer", "X-Trans", "none"}, optional
        The pattern of a raw colour mosaic, as in `Image.mosaic`. By default one is looked for.
    spot_size : int
        The widest bright spot or track to remove, in pixels. Stars of that width go too.
    neighbours : int
        How many frames on each side, in time, help to judge a frame. What they do not have is
        removed, whatever its shape. A frame that shows another scene is left out, with a note.
    blur : str or array_like, optional
        A point spread function to undo: "gaussian:SIGMA", "disc:RADIUS", "motion:LENGTH,ANGLE", or
        a kernel, which is scaled to a sum of 1.
    grain : bool, optional
        Also remove noise that is correlated between pixels, as a camera's is. It can look just
        like fine texture, which then goes too. By default it goes only from a colour photograph
        that plainly shows it.
    noise_region : (x, y, width, height), optional
        A flat area that holds nothing but noise, at least 20 pixels each way. The grain is measured
        there and removed, whatever `grain` says.
    axes : str, optional
        A letter for each axis, as in `Image.axes`: T time, Z depth, C channel, E spectrum, Y, X, S
        colour, and Q for one that is unknown. Along E, spikes go and lines stay; "E" alone is one
        spectrum. By default the last axis of frames is time.
    together : bool
        Smooth each frame with the help of those near it in time, or else in depth. That removes far
        more noise, but what is left of it is no longer independent from frame to frame.
    model : {"cauchy", "speckle", "inpainting", "fourier", "cauchy-mcp"}
        Or a registered name, or "formula:" and a data term in u and f. With any but "cauchy" the
        result is the solve alone, and the model's own parameters are keywords too.
    channel_strengths : sequence of float, optional
        A factor on `strength` for each channel along the axis C. With 0, that channel comes back
        bit for bit. Colours are channels if `axes` name them C, and are then cleaned separately.
    **overrides
        Parameters that replace the preset's:

        - gamma: the noise's width. Higher smooths more, and rejects specks less sharply.
        - mu: trust in the data. Higher keeps more detail, and more noise.
        - c: at least mu/gamma². Higher takes shorter steps.
        - lambda_bar, beta, alpha, nm_power, inertia: the method's own, as in `solve`.
        - tol, tol_on, max_iter, inner_iter, start, penalty, coupled, repair_strength,
          refine_rounds, keep_signal: see the manual.

    Returns
    -------
    DenoiseResult
        The clean image, with an account of what changed.

    Raises
    ------
    InputError
        If the array or a parameter is refused. The message gives the valid range.

    Examples
    --------
    >>> import numpy as np, ibdca
    >>> frame = np.random.default_rng(0).poisson(100, (64, 64))
    >>> frame[20, 30] = 5000
    >>> result = ibdca.denoise(frame, outliers_only=True)
    >>> bool(result.mask[20, 30]), bool(result.image[20, 30] < 130)
    (True, True)
    """
    given = as_array(array)
    letters = axis_letters(given.shape, axes, channel_axis)
    values, masks = split_invalid(invalid, given.shape, letters)
    if takes_shared(str(method), "together", together):
        overrides["together"], together = together, False
    if takes_shared(str(method), "model", model):
        overrides["model"], model = model, Settings.model
    if takes_shared(str(method), "channel_strengths", channel_strengths):
        overrides["channel_strengths"], channel_strengths = channel_strengths, None
    factors = [] if channel_strengths is None else np.ravel(channel_strengths).tolist()
    settings = Settings(
        method,
        preset,
        strength,
        keyed_for(str(method), model_named(str(model)), overrides),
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
        together=together,
        model=model,
        channel_strengths=tuple(factors),
    )
    # Frames, then the picture, then its colours. A spectrum is a picture one pixel high.
    is_spectrum = not {"Y", "X"} <= set(letters)
    own = [letters.index(each) for each in ("E" if is_spectrum else "YXS") if each in letters]
    order = [axis for axis in range(given.ndim) if axis not in own]
    frames = FrameAxes("".join(letters[n] for n in order), tuple(given.shape[n] for n in order))
    order, row = order + own, np.s_[..., None, :] if is_spectrum else ...

    def arranged(values: Array) -> Array:
        return values.transpose(order)[row]

    def as_given(values: Array) -> Array:
        return (values[..., 0, :] if is_spectrum else values).transpose(np.argsort(order))

    masks = None if masks is None else arranged(masks)
    result = _denoise_frames(arranged(given), frames, is_spectrum, masks, settings)
    mask = None if result.mask is None else as_given(result.mask)
    return replace(result, image=as_given(result.image), mask=mask)


def _denoise_frames(
    pixels: Array, frames: FrameAxes, is_spectrum: bool, masks: Array | None, settings: Settings
) -> DenoiseResult:
    places = list(np.ndindex(frames.shape))
    stack = Stack(
        frames,
        is_spectrum,
        read=lambda index: (pixels[places[index]], None),
        rules=lambda index: settings.data_rules(
            mask=None if masks is None else masks[places[index]]
        ),
    )
    # A single image needs no second copy of its result.
    shape = pixels.shape if frames.shape else 0
    image = np.empty(shape, np.promote_types(pixels.dtype, np.float32))
    mask = np.empty(shape, bool) if settings.outliers_only else None
    tally, results = Tally(), clean_stack(stack, settings, range(len(places)))
    for place in places:
        result = to_data(cleaned := next(results))
        tally.add(cleaned, result)
        image = _placed(result, image, place)
        if mask is not None and cleaned.mask is not None:
            mask = _placed(np.moveaxis(cleaned.mask, 0, -1).reshape(result.shape), mask, place)
        del cleaned, result
    changes, slowest = tally.changes, max(tally.solves, key=lambda solve: solve.iterations)
    padded = [
        np.pad(solve.energies, (0, slowest.iterations - solve.iterations), "edge")
        for solve in tally.solves
    ]
    return DenoiseResult(
        image=image,
        energies=np.sum(padded, axis=0),
        iterations=slowest.iterations,
        stop_reason=slowest.stop_reason,
        parameters=slowest.parameters,
        missing=changes.filled,
        mask=mask,
        replaced_share=changes.replaced_share,
        signal_change=changes.signal_change,
        left_out=changes.left_out,
        notes=changes.notes(IN_PYTHON),
        noise=mean_summary(tally.noises),
        sources=changes.sources,
        sources_harmed=changes.sources_harmed,
    )


def _placed(plane: Array, stack: Array, frame: tuple[int, ...]) -> Array:
    if not frame:
        return plane
    stack[frame] = plane
    return stack
