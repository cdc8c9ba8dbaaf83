"""Every constant of `auto` and `best` that was fitted to examples.

`benchmarks/fit_constants.py` fits them, and prints what each is worth. Each multiplies a measure of
the noise or of the picture, or is a share or a power, so none has a unit. σ is the deviation of the
noise's core, and the detail is the picture's typical local contrast.
"""

from dataclasses import dataclass


@dataclass
class FittedConstants:
    # The prediction of a pixel from its neighbours.
    tail: float = 10.0  # The measured tail is too light, as it is counted from far out.
    prediction_flattening: float = 11.9  # Flattens the outliers' density where the guess is unsure.
    lining_up: float = 0.0239  # Above this share outliers form lines, and need a square median.
    clump_contrast: float = 6.21  # In details: what a clump of outliers has, and a picture seldom.
    softness: float = 0.267  # In details: a difference this small marks no edge.
    diagonal: float = 0.14  # Farther neighbours count for less.
    peaking: float = 0.432  # An average of neighbours undershoots a peak.
    median_error: float = 4.11  # A median is too smooth, and understates the prediction's error.

    # The solve. Where outliers are rare, it is total-variation denoising with this weight in σ.
    smoothing: float = 1.36
    gamma: float = 1.15  # In a heavy tail: γ in σ,
    trust: float = 3.9  # μ/γ, which is twice the most that the data can pull,
    trust_by_detail: float = 0.35  # and the power by which that follows the detail over σ.
    colour_trust: float = 0.314  # Colours that share a total variation feel less of it each.

    # The pseudo-data, in a heavy tail.
    flattening: float = 5.02  # As for the prediction.
    tail_pull: float = 4.6  # Even an outlier leans towards the truth.
    error_by_sigma: float = 0.182  # No guess is surer than σ,
    error_by_detail: float = 0.157  # the detail,
    error_by_filter: float = 1.11  # and the filter's own noise allow.
    gain: float = 1.19  # Makes up for the part that is not believed.
    noise_discount: float = 0.621  # Part of their scatter is the guess's error, which is signal.
    noise_by_sigma: float = 0.129  # And part of their noise does not show in that scatter.

    # The filters, by the noise that they are told of.
    threshold: float = 2.92  # In deviations.
    solve_share: float = 0.221  # Of the Wiener filter's pilot in a heavy tail; else it is half.
    groups_if_dense: float = 1.25  # In a heavy tail the pilot comes to be too like the data.
    anchor: float = 0.4  # The share that Best keeps of Fast, or in a heavy tail of a round.
    grain: float = 3.0  # The flattest patches have less grain than the rest.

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
