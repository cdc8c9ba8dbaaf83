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
        doubt = 1e-4 * noise.detail
        margin = 1e-3 * noise.level
        return (
            odds * self.tail * (noise.above.weight + doubt),
            odds * self.tail * (noise.below.weight + doubt),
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
    outliers: OutlierRule = OutlierRule(tail=7.0, core=1.0, by_variance=1.7, clipped=0.55)
    tail_pull: float = 3.5
    clipped_pull: float = 1.4
    error_by_width: float = 0.76
    error_by_detail: float = 0.25
    error_by_filter: float = 0.6
    first_error_by_width: float = 0.63
    first_error_by_texture: float = 4.7
    gain: float = 0.93
    noise_by_width: float = 0.38
    noise_discount: float = 0.55
    threshold: float = 2.5
    last_threshold: float = 3.0
    own_share: float = 1.05
    last_own_share: float = 0.4
    wiener: float = 1.2
    wiener_share: float = 1.5
    restore_above: float = 0.6
    restore_onset: float = 4.4
