"""The second stage of `best`: rounds of nonlocal filtering that start from IBDCA's result.

A patch filter wants Gaussian noise. So each round builds a stand-in for the data: a guess at each
pixel, plus as much of the data's difference from it as is believable. The next guess is the
filtered stand-in less each pixel's own part in it, or a pixel would come to vouch for itself.
This is the scheme of approximate message passing.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator

import numpy as np

from ibdca import kernels
from ibdca.arrays import Array
from ibdca.errors import CancelCheck
from ibdca.imaging.data.validity import count, either
from ibdca.imaging.restore.auto import Analysis
from ibdca.imaging.restore.patches import SMALLEST_SIDE, PatchGroups, rotate
from ibdca.kernels.tiling import for_bands


def refine(
    analysis: Analysis,
    x: Array,
    rounds: int,
    strength: float,
    cancelled: CancelCheck,
    outliers: Array | None,
) -> Iterator[Array]:
    """Yields the picture after each round. `outliers` is given where they are known."""
    f, absent = analysis.planes, either(analysis.absent, outliers)
    if analysis.noise.at_strength(strength).is_clean:
        return
    _, height, width = f.shape
    padding = ((0, 0), (0, max(SMALLEST_SIDE - height, 0)), (0, max(SMALLEST_SIDE - width, 0)))
    if min(height, width) < SMALLEST_SIDE:
        f, x = (np.pad(planes, padding, "symmetric") for planes in (f, x))
        absent = None if absent is None else np.pad(absent, padding, "symmetric")
    scheme: type[_Rounds] = _Refiner if outliers is None else _PlainRefiner
    refiner = scheme(analysis, f, absent, x, strength, cancelled)
    del x
    for number in range(rounds):
        refiner.do_round(number, rounds)
        yield np.ascontiguousarray(refiner.x[:, :height, :width])


class _Rounds(ABC):
    """`x` is the picture so far."""

    def __init__(
        self,
        analysis: Analysis,
        f: Array,
        absent: Array | None,
        x: Array,
        strength: float,
        cancelled: CancelCheck,
    ) -> None:
        self._f, self._absent, self.x = f, absent, x
        self._strength, self._cancelled = strength, cancelled
        self._noise, self._rule = analysis.noise.at_strength(strength), analysis.refine_rule
        self._prepare()

    @abstractmethod
    def _prepare(self) -> None: ...

    @abstractmethod
    def do_round(self, number: int, rounds: int) -> None: ...


class _PlainRefiner(_Rounds):
    """Under Gaussian noise with a few known outliers, all other data can stand for itself. Doubting
    it would take texture for noise."""

    def _prepare(self) -> None:
        self._solved, noise, strength = self.x, self._noise, self._strength
        flatness = min(4 * noise.width / noise.detail, 1.0) ** self._rule.plain_by_flatness
        self._sigma = (
            self._rule.plain_noise * noise.width * flatness * strength**0.5 + 1e-3 * noise.level
        )

    def do_round(self, number: int, rounds: int) -> None:
        rule, last = self._rule, number == rounds - 1
        if number in (0, 2):
            self._groups = PatchGroups(self.x.mean(axis=0), self._cancelled)
        data = np.where(False if self._absent is None else self._absent, self.x, self._f)
        self.x = self.x.copy()
        for planes in (data, self.x):
            rotate(planes, self._cancelled)
        for plane, noisy in zip(self.x, data, strict=True):
            if last:
                self._groups.filter(noisy, self._sigma, plane, pilot=plane.copy())
            else:
                self._groups.filter(noisy, self._sigma * rule.plain_threshold, plane)
        rotate(self.x, self._cancelled, back=True)
        if last:
            self.x += np.float32(rule.plain_share) * (self._solved - self.x)


class _Refiner(_Rounds):
    def _prepare(self) -> None:
        f, x, noise, rule, strength = self._f, self.x, self._noise, self._rule, self._strength
        self._measured = max(f.size - count(self._absent), 1)
        self._outliers = kernels.repair.Outliers(*rule.outliers.values(noise, strength))
        self._least_variance = (rule.error_by_width * noise.width) ** 2
        self._least_variance += (rule.error_by_detail * noise.detail) ** 2
        self._guess = x
        self._variance = np.empty_like(f)
        self._map_into(self._variance, self._first_variance, halo=2)

    def do_round(self, number: int, rounds: int) -> None:
        rule, last = self._rule, number == rounds - 1
        if number in (0, 2):
            guide = np.empty_like(self._f[:1])
            self._map_into(guide, lambda rows: self.x[:, rows].mean(axis=0))
            self._groups = PatchGroups(guide[0], self._cancelled)
            del guide
        pseudo_data = np.empty_like(self._f)
        sigma = self._build(pseudo_data, first=number == 0)
        del self.x, self._guess
        rotate(pseudo_data, self._cancelled)
        self.x = np.empty_like(pseudo_data)
        own = np.zeros_like(pseudo_data[0])
        for plane, data in zip(self.x, pseudo_data, strict=True):
            threshold = sigma * (rule.last_threshold if last else rule.threshold)
            own += self._groups.filter(data, threshold, plane)
            if last:
                wiener = np.empty_like(plane)
                self._groups.filter(data, sigma * rule.wiener, wiener, pilot=plane)
                wiener -= plane
                wiener *= rule.wiener_share
                plane += wiener
        rotate(self.x, self._cancelled, back=True)
        if last:
            self._map_into(pseudo_data, self._with_detail_restored, halo=3)
            self.x = pseudo_data
            return
        rotate(pseudo_data, self._cancelled, back=True)
        own *= (rule.last_own_share if number == rounds - 2 else rule.own_share) / len(pseudo_data)

        def next_guess(rows: slice) -> Array:
            share = np.minimum(own[rows], rule.most_own_share)
            share /= 1 - share
            self._variance[:, rows] = rule.error_by_filter * sigma**2 * share
            return self.x[:, rows] - (pseudo_data[:, rows] - self.x[:, rows]) * share

        self._map_into(pseudo_data, next_guess)
        self._guess = pseudo_data

    def _build(self, pseudo_data: Array, first: bool) -> float:
        """Fills `pseudo_data`, and returns the deviation of its noise."""
        rule = self._rule

        def band(rows: slice) -> tuple[float, float]:
            pull = rule.gain * self._pull(self._guess, rows)
            pseudo_data[:, rows] = self._guess[:, rows] + pull
            return float(np.square(pull).sum()), float(self._variance[:, rows].sum())

        power, error = np.sum(for_bands(band, self._f.shape, self._cancelled), axis=0) / (
            self._measured,
            pseudo_data.size,
        )
        power -= 0 if first else rule.noise_discount * error
        power = (
            max(power, rule.least_noise * self._noise.detail**2)
            + (rule.noise_by_width * self._noise.width) ** 2
        )
        return math.sqrt(power * self._strength)

    def _pull(self, guess: Array, rows: slice) -> Array:
        """The believable part of data − guess: all if the pixel is true, little if an outlier."""
        outliers, rule, data = self._outliers, self._rule, self._f[:, rows]
        r = data - guess[:, rows]
        if self._absent is not None:
            r[self._absent[:, rows]] = 0
        r2, variance = r * r, self._variance[:, rows] + self._least_variance
        t = variance / (variance + 0.2 * r2)
        true = 0.38 / np.sqrt(variance) * t * t * t
        falloff = 1 / (r2 + outliers.by_variance * variance)
        weight = np.where(r < 0, np.float32(outliers.below), np.float32(outliers.above))
        clipped = np.float32(outliers.at_highest) * (data >= outliers.highest)
        clipped += np.float32(outliers.at_lowest) * (data <= outliers.lowest)
        in_tail = weight * falloff
        # A clipped pixel still says on which side the truth lies, if it came from a tail.
        censored = clipped * weight / (weight + self._noise.detail)
        doubted = (rule.tail_pull * in_tail + censored) * variance * falloff
        return r * (true + doubted) / (true + in_tail + clipped)

    def _first_variance(self, rows: slice) -> Array:
        x = self.x[:, rows]
        return self._noise.width**2 + _box_mean(np.square(x - _box_mean(x, 3)), 3)

    def _with_detail_restored(self, rows: slice) -> Array:
        """Where more was taken from true pixels than the noise explains, part goes back."""
        pull, rule = self._pull(self.x, rows), self._rule
        power = self._strength**2 * self._noise.width**2 + (1e-2 * self._noise.detail) ** 2
        excess = np.maximum(_box_mean(pull * pull, 7) - rule.restore_above * power, 0)
        x = self.x[:, rows] + pull * excess / (excess + rule.restore_onset * power)
        return x.clip(self._noise.below.limit, self._noise.above.limit)

    def _map_into(self, out: Array, compute: Callable[[slice], Array], halo: int = 0) -> None:
        def band(rows: slice) -> None:
            top = max(rows.start - halo, 0)
            values = compute(slice(top, rows.stop + halo))
            out[:, rows] = values[..., rows.start - top : rows.stop - top, :]

        for_bands(band, self._f.shape, self._cancelled)


def _box_mean(planes: Array, side: int) -> Array:
    from scipy.ndimage import uniform_filter

    return uniform_filter(planes, (0, side, side))
