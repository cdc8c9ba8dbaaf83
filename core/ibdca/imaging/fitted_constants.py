"""Every constant of `auto` and `best` that was fitted to examples.

`benchmarks/fit_constants.py` fits them, and prints what each is worth. Each multiplies a measure of
the noise or of the picture, or is a share or a power, so none has a unit. σ is the deviation of the
noise's core, and the detail is the picture's typical local contrast.
"""

from dataclasses import dataclass


@dataclass
class FittedConstants:
    # The prediction of a pixel from its neighbours.
    tail: float = (
        10.0  # Multiplies the tail's weight, which counting only far outliers understates.
    )
    prediction_flattening: float = 11.9  # Flattens the outliers' density where the guess is unsure.
    lining_up: float = 0.0239  # Above this share outliers form lines, and need a square median.
    clump_contrast: float = 6.21  # In details: what a clump of outliers has, and a picture seldom.
    softness: float = 0.267  # In details: a difference this small marks no edge.
    diagonal: float = 0.14  # The weight of a diagonal neighbour.
    peaking: float = 0.432  # Raises the prediction at a peak, which an average undershoots.
    median_error: float = 4.11  # Multiplies the prediction's error, which a median understates.

    # The solve. Where outliers are rare, it is total-variation denoising with this weight in σ.
    smoothing: float = 1.36
    gamma: float = 1.15  # In a heavy tail: γ in σ,
    trust: float = 3.9  # μ/γ, which is twice the most that the data can pull,
    trust_by_detail: float = 0.35  # and the power by which that follows the detail over σ.
    colour_trust: float = 0.314  # The power by which μ falls with the number of coupled colours.

    # The pseudo-data, in a heavy tail.
    flattening: float = 5.02  # As for the prediction.
    tail_pull: float = 4.6  # How far a rejected pixel still pulls the guess its way.
    error_by_sigma: float = 0.182  # A guess's least error has a part in σ,
    error_by_detail: float = 0.157  # one in the detail,
    error_by_filter: float = 1.11  # and one in the filter's own noise.
    gain: float = 1.19  # Amplifies the residual, to make up for the part that was rejected.
    noise_discount: float = (
        0.621  # The share of the guess's error that is taken off their variance.
    )
    noise_by_sigma: float = 0.129  # In σ: noise that is added to that variance.

    # The filters, by the noise that they are told of.
    threshold: float = 2.92  # In deviations.
    solve_share: float = 0.221  # Of the Wiener filter's pilot in a heavy tail; else it is half.
    groups_if_dense: float = 1.25  # Multiplies the variance for Best's groups in a heavy tail.
    anchor: float = 0.4  # The share that Best keeps of Fast, or in a heavy tail of a round.
    grain: float = 3.0  # Multiplies the flattest patches' grain, which is less than the rest's.

    # Cleaning frames together. These were chosen from a few trials, and not by the fit.
    stack_threshold: float = 2.4  # In deviations, at the lowest frequency
    finest_threshold: float = 3.5  # and at the highest, where noise would leave ripples.
    alone_share: float = (
        0.4  # Of the guide. More keeps a rise steeper, and less finds fainter things.
    )
    cube_noise: float = (
        0.65  # Multiplies the variance for Best, whose guide is smoother than the truth.
    )

    # Sharpening.
    kernel_error: float = 3.04  # In steps of the range: the least σ, since no kernel is exact.
    blur_gamma: float = 0.849  # γ in σ, in a heavy tail
    blur_gamma_if_gaussian: float = 2.67  # and without one.
    blur_trust: float = 13.6  # μ/γ, at the paper's noise.
    blur_trust_if_faint: float = 0.183  # The power by which that falls with σ.
    blur_tol: float = 7.95e-05
    start_weight: float = 0.0789  # Holds the start to the denoised image.
    prior_noise: float = 9.46  # In steps: the noise that Best's filter is told of,
    prior_weight: float = 0.0511  # the weight of its result against the data,
    prior_by_sigma: float = 0.739  # and the power by which both follow σ.
    memory: float = 0.289  # Of what the filter removed. With all of it, the rounds would ring.


FITTED = FittedConstants()
