"""The noise estimate as users get it, in the input's own units."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, fields
from statistics import fmean

from ibdca.imaging.data.working import Scale
from ibdca.imaging.noise.model import NoiseModel
from ibdca.imaging.noise.stabilise import Stabiliser


@dataclass(frozen=True)
class NoiseSummary(Mapping[str, float]):
    """The noise that was measured. Read it by attribute, or like a dictionary.

    For colours and for a stack, each number is the mean.

    Attributes
    ----------
    gain : float
        How much the variance grows for each unit of level. It is 1 for photon counts.
    variance : float
        The variance of the noise's core at the median level. Outliers take no part in it.
    level : float
        That median level.
    outlier_share : float
        The share of values that lie far outside the core.
    heavy_tail : float
        From 0, where outliers are rare, to 1, where they are so many that they form a tail.
    plain_share : float
        The share of the variance that is plainly noise. The rest could be texture.
    """

    gain: float
    variance: float
    level: float
    outlier_share: float
    heavy_tail: float
    plain_share: float

    def __getitem__(self, name: str) -> float:
        return float(vars(self)[name])

    def __iter__(self) -> Iterator[str]:
        return (field.name for field in fields(self))

    def __len__(self) -> int:
        return len(fields(self))


def summarise(noise: NoiseModel, scale: Scale) -> NoiseSummary:
    # In a heavy tail σ comes from the quartiles, and is below what the line says.
    narrowing = (noise.sigma / Stabiliser(noise.cores).deviation) ** 2
    gain, variance, level = (
        fmean(getattr(core, name) for core in noise.cores) for name in ("gain", "variance", "level")
    )
    return NoiseSummary(
        gain * narrowing * scale.unit,
        0.0 if noise.is_noiseless else variance * narrowing * scale.unit * scale.unit,
        level * scale.unit + scale.low,
        noise.outlier_share,
        noise.density,
        noise.plain_share,
    )


def mean_summary(summaries: Sequence[NoiseSummary]) -> NoiseSummary:
    count = len(summaries)
    return NoiseSummary(*(sum(each[name] / count for each in summaries) for name in summaries[0]))
