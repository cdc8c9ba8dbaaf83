"""What the user chose, and how that becomes the parameters for one image."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

from ibdca.algorithms.parameters import Parameters, require_valid
from ibdca.algorithms.registry import method_or_placeholder, require_name
from ibdca.arrays import Array
from ibdca.errors import InputError, require_choice, require_number
from ibdca.imaging.data.axes import MOST_NEIGHBOURS, require_letters
from ibdca.imaging.data.mosaic import period_of
from ibdca.imaging.data.validity import MISSING_MODES, DataRules
from ibdca.imaging.data.working import WorkingImage
from ibdca.imaging.measurement import Statistics, measure_grain
from ibdca.imaging.noise.model import NoiseModel
from ibdca.imaging.noise.spectrum import Region
from ibdca.imaging.restore.auto import automatic_parameters
from ibdca.imaging.restore.blur import Blur
from ibdca.imaging.restore.deblurring import blurred_parameters
from ibdca.imaging.simulate.added_noise import Noise
from ibdca.numbers import plural
from ibdca.problems.cauchy_tv import CAUCHY
from ibdca.problems.image_model import ImageModel, Observed
from ibdca.problems.models import FORMULA, model_or_placeholder

PAPER_PRESETS = {
    "paper-3": Parameters({"gamma": 3.0, "mu": 15.0, "c": 1.83, "penalty": 1.0}),
    "paper-5": Parameters({"gamma": 5.0, "mu": 20.0, "c": 1.10, "penalty": 1.0}),
}
PAPER_NOISE = {"paper-3": Noise(9.0), "paper-5": Noise(25.0)}
PRESETS = ("auto", "best", *PAPER_PRESETS)
STRENGTH_LIMITS = (0.1, 10.0)
LARGEST_SPOT = 31
_BEST_ROUNDS = 4
# Under "outliers only" the solve just fills single pixels, which settle long before the rest.
_FILLING_TOL = 0.03
# The default c of the models other than Cauchy, as a multiple of its bound.
_ABOVE_BOUND = 1.05


@dataclass(frozen=True)
class Settings:
    """A recipe that applies to any image. `overrides` maps parameter names to values, and
    `per_method` a method's name to further ones, which hold for it alone.

    `invalid` names values that are not data, and `detect_invalid` adds those that the file
    declares or that detectors write. `grain` also removes noise that could be texture, as it is in
    `noise_region` if there is one; with None, it does so where that is plainly a camera's grain.
    `axes` replaces what the file says of its axes. With `together`, the frames near each one help
    to smooth it.

    `model` names the image model. With any but Cauchy, the result is the solve alone.
    `channel_strengths` multiply the strength, one for each channel, and 0 leaves it untouched.
    """

    method: str = "ibdca"
    preset: str = "auto"
    strength: float = 1.0
    overrides: Mapping[str, Any] = field(default_factory=dict)
    data_range: float | None = None
    outliers_only: bool = False
    invalid: tuple[float, ...] = ()
    detect_invalid: bool = True
    missing: str = "auto"
    mosaic: str = "auto"
    spot_size: int = 1
    neighbours: int = 0
    blur: Blur | None = None
    per_method: Mapping[str, Mapping[str, Any]] = field(default_factory=dict)
    grain: bool | None = None
    noise_region: Region | None = None
    axes: str | None = None
    together: bool = False
    model: str = CAUCHY.name
    channel_strengths: tuple[float, ...] = ()

    def __post_init__(self) -> None:
        require_name(self.method)
        require_choice("preset", self.preset, PRESETS)
        require_number("strength", self.strength, *STRENGTH_LIMITS)
        for factor in self.channel_strengths:
            if factor != 0:
                require_number("a channel's strength, unless it is 0,", factor, *STRENGTH_LIMITS)
        if self.data_range is not None:
            require_number("data_range", self.data_range, 0, exclusive=True)
        for values in (self.overrides, *self.per_method.values()):
            for name, value in values.items():
                require_valid(name, value)
        require_number("spot_size", self.spot_size, 1, LARGEST_SPOT, whole=True)
        require_number("neighbours", self.neighbours, 0, MOST_NEIGHBOURS, whole=True)
        if self.blur and self.outliers_only:
            raise InputError(
                "outliers only keeps the other pixels as they are, so it cannot sharpen"
            )
        require_choice("together", self.together, (True, False))
        require_choice("grain", self.grain, (True, False, None))
        require_choice("missing", self.missing, MISSING_MODES)
        if self.mosaic not in ("auto", "none"):
            period_of(self.mosaic)
        if self.axes is not None:
            require_letters(self.axes)
        if not (isinstance(self.model, str) and self.model.startswith(FORMULA)):
            require_name(self.model, "model")
        if not self.is_cauchy:
            self._require_solve_alone()

    def _require_solve_alone(self) -> None:
        model = self.image_model
        wanted = {
            "the preset best": self.preset == "best",
            "outliers only": self.outliers_only,
            "sharpening": self.has_blur,
            "removing grain": self.grain or self.noise_region,
            "refine_rounds": self.own_overrides.get("refine_rounds"),
        }
        if self.strength != 1 and not model.trust:
            raise InputError(f"strength has no meaning for {model.label}; set its own parameters")
        for what in filter(wanted.get, wanted):
            raise InputError(f"{what} needs the Cauchy model, and the model is {model.label}")

    @property
    def reading(self) -> dict[str, Any]:
        """The fields that say what the values mean, whatever is then done with them."""
        names = ("data_range", "invalid", "detect_invalid", "mosaic", "neighbours", "axes")
        fills = self.missing == "auto" and self.image_model.fills
        return {n: getattr(self, n) for n in names} | {"missing": "fill" if fills else self.missing}

    def data_rules(
        self, nodata: tuple[float, ...] = (), mosaic: str | None = None, mask: Array | None = None
    ) -> DataRules:
        """Return the rules for reading values, given what the file declares and the user's mask."""
        return DataRules(
            (*self.invalid, *(nodata if self.detect_invalid else ())),
            mask,
            self.detect_invalid,
            self.reading["missing"],
            mosaic if mosaic and self.mosaic == "auto" else self.mosaic,
        )

    @property
    def image_model(self) -> ImageModel:
        return model_or_placeholder(self.model)

    @property
    def is_cauchy(self) -> bool:
        return self.model == CAUCHY.name

    @property
    def is_solve_alone(self) -> bool:
        """Whether the solve works on the levels as they are, with no detector and no filter."""
        return self.is_paper or not self.is_cauchy

    @property
    def why_unsuited(self) -> str:
        """Why the method cannot solve this model, or "" if it can."""
        method, model = method_or_placeholder(self.method), self.image_model
        why = "it fits the data pixel by pixel, and {} ties pixels together"
        if method.pixelwise and self.has_blur:
            return f"{method.label} cannot sharpen: {why.format('a blur')}"
        if method.pixelwise and not model.pixelwise:
            return f"{method.label} does not apply to {model.label}: {why.format('this model')}"
        return ""

    def with_model(self, name: str) -> "Settings":
        """Return these settings for another model, without what was tuned for this one."""
        if name == self.model:
            return self
        tuned = (*self.image_model.names, "c", "alpha", "start", "penalty", "nm_allowance")
        return replace(
            self.with_overrides(**dict.fromkeys((*tuned, "refine_rounds", "keep_signal"))),
            model=name,
            preset=self.preset if self.is_paper else Settings.preset,
            strength=1.0,
            outliers_only=False,
            blur=None,
            grain=Settings.grain,
            noise_region=None,
        )

    @property
    def is_locked(self) -> bool:
        return self.data_range is not None and self.overrides.keys() >= set(self.image_model.names)

    def locked_to(self, statistics: Statistics) -> "Settings":
        """Return these settings with the model and the working scale fixed as for that image."""
        now = self.parameters(statistics)
        fixed = self.showing(**{name: now[name] for name in self.image_model.names})
        return replace(fixed, data_range=statistics.image.scale.span)

    def unlocked(self) -> "Settings":
        return replace(
            self.with_overrides(**dict.fromkeys(self.image_model.names)), data_range=None
        )

    @property
    def has_blur(self) -> bool:
        return self.blur is not None and not self.blur.is_none

    @property
    def smooths(self) -> bool:
        """Whether this is Fast or Best, in which the noise decides how much is smoothed."""
        return not (self.is_solve_alone or self.outliers_only or self.has_blur)

    @property
    def is_paper(self) -> bool:
        return self.preset in PAPER_PRESETS

    def grain_share(self, noise: NoiseModel) -> float:
        """Return the share of the grain's variance that is to be removed."""
        if self.grain or self.noise_region is not None:
            return 1.0
        is_automatic = self.grain is None and not (self.is_solve_alone or self.outliers_only)
        return noise.grain_share if is_automatic else 0.0

    def for_channel(self, channel: int, count: int) -> "Settings | None":
        """Return the settings for one of `count` channels, or None if it is to stay untouched."""
        if not (factors := self.channel_strengths):
            return self
        if len(factors) != count:
            raise InputError(
                f"there are strengths for {len(factors)} {plural('channel', len(factors))}, but the"
                f" image has {count}; only an axis that is named C counts as channels"
            )
        least, most = STRENGTH_LIMITS
        strength = min(max(self.strength * factors[channel], least), most)
        return replace(self, strength=strength, channel_strengths=()) if factors[channel] else None

    def varied(self, blur_width: float | None = None, **values: Any) -> "Settings":
        """Return these settings with other parameter values or another blur width, for a sweep."""
        blur = replace(self.blur, width=blur_width) if self.blur and blur_width else self.blur
        return replace(self.showing(**values), blur=blur)

    def changed(self) -> dict[str, Any]:
        """Return the plain options that are not at their defaults."""
        names = (
            "model",
            "strength",
            "channel_strengths",
            "outliers_only",
            "data_range",
            "missing",
            "mosaic",
            "spot_size",
            "neighbours",
            "blur",
            "grain",
            "noise_region",
            "axes",
            "together",
        )
        return {n: getattr(self, n) for n in names if getattr(self, n) != getattr(Settings, n)}

    @property
    def own_overrides(self) -> dict[str, Any]:
        return {**self.overrides, **self.per_method.get(self.method, {})}

    def with_overrides(self, **values: Any) -> "Settings":
        """Return these settings with `values` overridden for all methods.

        A value of None hands that parameter back to the preset.
        """
        merged = {**self.overrides, **values}
        per_method = {
            method: kept
            for method, own in self.per_method.items()
            if (kept := {name: own[name] for name in own if name not in values})
        }
        return replace(
            self,
            overrides={k: v for k, v in merged.items() if v is not None},
            per_method=per_method,
        )

    def showing(self, **values: Any) -> "Settings":
        """Return these settings, overridden so that the parameters in force have these values.

        Strength divides the model's trust in the data, so that override is multiplied by it.
        """
        if (trust := self.image_model.trust) in values:
            values[trust] *= self.strength
        return self.with_overrides(**values)

    def preset_parameters(self, statistics: Statistics, strength: float) -> Parameters:
        """Return the preset's own choice for this image, before any override."""
        if not self.is_cauchy:
            return self._model_defaults(statistics.image)
        if self.is_paper:
            return PAPER_PRESETS[self.preset]
        noise, image = statistics.noise, statistics.image
        sigma, colours = noise.removable(strength), len(image.planes)
        if share := self.grain_share(noise):
            grain = share * measure_grain(statistics, self.noise_region)
            sigma = max(sigma, float(grain[0].mean()) ** 0.5)
        plain = automatic_parameters(noise, sigma, colours, coupled=not image.is_mosaic)
        if self.outliers_only:
            return plain.with_values({"tol": _FILLING_TOL})
        return blurred_parameters(noise, colours, plain) if self.has_blur else plain

    def _model_defaults(self, image: WorkingImage) -> Parameters:
        """Return the parameters of a model other than Cauchy, with its own overridden.

        The paper's presets give γ and μ to a model that has both.
        """
        model, data = self.image_model, Observed(image.planes, None, image.scale.pedestal)
        own = {each.name: each.default for each in model.parameters}
        if self.is_paper and own.keys() >= set(CAUCHY.names):
            own |= {name: PAPER_PRESETS[self.preset][name] for name in CAUCHY.names}
        own |= {name: value for name, value in self.own_overrides.items() if name in own}
        bound = model.least_c(own, data)
        usual = {"c": _ABOVE_BOUND * bound, "nm_allowance": bound, "tol_on": "excess"}
        return Parameters({**usual, **model.defaults, **own}, model, data)

    def parameters(self, statistics: Statistics) -> Parameters:
        """Return the parameters for one image.

        Unless overridden, c keeps the preset's ratio to its bound, and α is 0.9 of its excess.
        """
        model = self.image_model
        values = {**method_or_placeholder(self.method).defaults, **self.own_overrides}
        values["repair_strength"] = values.get("repair_strength", 1.0) * self.strength
        base = self.preset_parameters(statistics, values["repair_strength"])
        values = {name: base[name] for name in model.names} | values
        if model.trust:
            values[model.trust] /= self.strength
        least_c = model.least_c(values, base.data)
        c = values.setdefault("c", base["c"] * (least_c / base.least_c))
        values.setdefault("alpha", 0.9 * max(c - least_c, 0.0))
        if self.preset == "best":
            values.setdefault("refine_rounds", _BEST_ROUNDS)
        return base.with_values(values)
