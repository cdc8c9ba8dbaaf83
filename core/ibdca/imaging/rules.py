"""The constants of `auto` and `best`, as `benchmarks/fit_rules.py` fitted them.

Each multiplies a measure of the noise or of the picture, so none has a unit.
"""

from dataclasses import dataclass

from ibdca.imaging.estimate import NoiseEstimate


@dataclass(frozen=True)
class OutlierRule:
    """The assumed density of outliers; see `kernels.repair.Outliers`."""

    tail: float
    core: float
    by_variance: float
    clipped: float

    def values(self, noise: NoiseEstimate, strength: float) -> tuple[float, ...]:
        odds = strength**3
        # Some doubt remains where the sample held no outlier, so that a lone hot pixel goes.
        above, below = (tail.weight + 1e-4 * noise.detail for tail in (noise.above, noise.below))
        margin = 1e-3 * noise.level
        return (
            odds * self.tail * above,
            odds * self.tail * below,
            (self.core * noise.width) ** 2,
            self.by_variance,
            noise.below.limit + margin,
            noise.above.limit - margin,
            odds * self.clipped * noise.below.clipped / noise.level,
            odds * self.clipped * noise.above.clipped / noise.level,
        )


@dataclass(frozen=True)
class AutoRule:
    outliers: OutlierRule = OutlierRule(tail=8.35, core=0.491, by_variance=10.4, clipped=2.67)
    softness_by_width: float = 3.51
    softness_by_detail: float = 0.201
    diagonal: float = 0.205
    sharpening: float = 0.592
    sharpening_onset: float = 3.59
    error_by_slope: float = 0.0684
    error_by_bend: float = 0.88
    error_by_width: float = 0.36
    error_by_detail: float = 0.0338
    first_pass_error: float = 4.75
    gamma_by_width: float = 1.77
    gamma_if_gaussian: float = 3.35
    gamma_by_flatness: float = 0.217
    gamma_decay: float = 0.26
    trust: float = 2.44
    trust_if_faint: float = 1.66
    trust_if_gaussian: float = 1.09
    trust_by_detail: float = 1.23
    colour_trust: float = 0.388


@dataclass(frozen=True)
class RefineRule:
    outliers: OutlierRule = OutlierRule(tail=9.5, core=0.64, by_variance=1.81, clipped=0.506)
    tail_pull: float = 3.75
    clipped_pull: float = 2.05
    error_by_width: float = 0.585
    error_by_detail: float = 0.196
    error_by_filter: float = 0.34
    first_error_by_width: float = 1.26
    first_error_by_texture: float = 4.97
    gain: float = 1.47
    noise_by_width: float = 0.36
    noise_discount: float = 0.451
    threshold: float = 2.07
    last_threshold: float = 3.78
    own_share: float = 1.06
    last_own_share: float = 0.611
    wiener: float = 1.36
    wiener_share: float = 1.55
    restore_above: float = 0.523
    restore_onset: float = 5.77
