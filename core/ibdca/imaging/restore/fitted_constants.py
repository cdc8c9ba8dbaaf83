"""The fitted constants of `auto` and `best`.

`benchmarks/fit_rules.py` fits them, and prints what each is worth: without any one, some kind of
noise loses at least 0.05 dB. Each multiplies a measure of the noise or of the picture, or is a
share, so none has a unit.
"""

from dataclasses import dataclass

from ibdca.imaging.noise.estimate import NoiseEstimate

# Of the picture's detail: the tail assumed where the sample held no outlier, so a lone one goes.
_LEAST_TAIL = 1e-4


@dataclass(frozen=True)
class OutlierRule:
    """The assumed density of outliers; see `kernels.repair.Outliers`."""

    tail: float  # The measured tail is too light, as it is counted from far out.
    by_variance: float  # Flattens the density where the prediction is itself unsure.

    def values(self, noise: NoiseEstimate, strength: float) -> tuple[float, ...]:
        odds = strength**3
        above, below = (t.weight + _LEAST_TAIL * noise.detail for t in (noise.above, noise.below))
        margin = 1e-3 * noise.level
        return (
            odds * self.tail * above,
            odds * self.tail * below,
            self.by_variance,
            noise.below.limit + margin,
            noise.above.limit - margin,
            odds * noise.below.clipped / noise.level,
            odds * noise.above.clipped / noise.level,
        )


@dataclass(frozen=True)
class AutoRule:
    outliers: OutlierRule = OutlierRule(tail=8.47, by_variance=5.98)
    # The first guess.
    lining_up: float = 0.0135  # Above this share outliers form lines, and need a square median.
    blob_contrast: float = 2.46  # In details: what a clump of outliers has, and the picture seldom.
    # The prediction of a pixel from its neighbours.
    softness: float = 0.193  # In details: beyond the noise, a difference this small marks no edge.
    diagonal: float = 0.181  # Farther neighbours count for less.
    sharpening: float = 0.514  # An average of neighbours undershoots a peak.
    error_by_slope: float = 0.0535  # It errs where the picture curves, and a little on an edge.
    first_pass_error: float = 4.31  # A median is too smooth, and understates those errors.
    # The model's γ, in widths of the noise.
    gamma_by_width: float = 2.0
    gamma_if_gaussian: float = 2.55  # A light tail wants a loss that stays quadratic farther out.
    gamma_by_flatness: float = 0.125  # Texture inflates the measured width.
    gamma_decay: float = 0.431  # Clipping narrows wide noise,
    wide_noise: float = 18.3  # from about this many levels.
    # Its μ/γ, the most that the data can pull.
    trust: float = 1.88
    trust_if_faint: float = 2.86  # Faint noise is not worth any detail,
    faint_noise: float = 8.01  # up to about this many levels.
    most_detail: float = 3.06  # Nor is noise that texture dwarfs, up to this factor.
    colour_trust: float = 0.377  # Colours that share a total variation feel less of it each.


@dataclass(frozen=True)
class RefineRule:
    outliers: OutlierRule = OutlierRule(tail=9.5, by_variance=1.81)
    # How much of the data's difference from the guess is believed.
    tail_pull: float = 3.75  # Even an outlier leans towards the truth.
    error_by_width: float = 0.585  # No guess is surer than the noise,
    error_by_detail: float = 0.196  # the texture,
    error_by_filter: float = 0.34  # and the filter's own share allow.
    gain: float = 1.47  # Makes up for the part that is not believed.
    # The noise that the stand-in is taken to have.
    noise_by_width: float = 0.36
    noise_discount: float = 0.451  # Part of its scatter is the guess's error, which is signal.
    least_noise: float = 0.003  # In squared details, so that filled pixels are still smoothed.
    # The filter, in deviations of that noise.
    threshold: float = 2.07  # Early rounds keep more, for the next to judge.
    last_threshold: float = 3.78
    wiener: float = 1.36
    wiener_share: float = 1.55  # Above 1, it also undoes the threshold's blur.
    # Taking a pixel's own part out of the next guess.
    own_share: float = 1.06
    last_own_share: float = 0.611  # The last guess should be near the picture, not independent.
    most_own_share: float = 0.8  # Nearer 1, the correction would blow up.
    # Giving detail back, in squared widths of what was removed.
    restore_above: float = 0.523  # Up to this, it is noise.
    restore_onset: float = 5.77  # At this excess, half goes back.
    # Where outliers are few and the rest is Gaussian.
    plain_noise: float = 1.33  # Its deviation, in widths.
    plain_by_flatness: float = 0.25  # Texture inflates the measured width.
    plain_threshold: float = 2.7
    plain_share: float = 0.25  # Of IBDCA's result, whose errors are others than the filter's.


@dataclass(frozen=True)
class BlurRule:
    least_width: float = 1.21  # In levels: the error of the kernel itself.
    # The model, in widths of the noise. Without blur's loss of contrast, μ/γ would be near 3.
    gamma: float = 1.3
    gamma_if_gaussian: float = 3.28
    trust: float = 14.3
    trust_if_gaussian: float = 9.9
    trust_if_faint: float = 0.288  # A power of the width.
    tol: float = 7.45e-05
    start_tie: float = 0.0133  # Holds the start to the denoised image, for each level of noise.
    # The refinement, at a width of 5 levels, and the powers of the width that they follow.
    refine_gamma: float = 1.16
    threshold: float = 19.2
    threshold_by_width: float = 0.748
    wiener: float = 10.7
    tie: float = 0.0569
    tie_by_width: float = 0.694
    tie_if_gaussian: float = 1.07
    memory: float = (
        0.294  # Of what the filter removed. With all of it, as in ADMM, the rounds ring.
    )
