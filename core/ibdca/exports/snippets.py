"""Python and shell text that reproduces a result from the window."""

import os
import re
import shlex
from collections.abc import Sequence
from dataclasses import astuple, dataclass
from typing import Any

from ibdca.algorithms.registry import SHARED_KEYWORDS, is_plugin_key, method_or_placeholder
from ibdca.imaging.noise.spectrum import Region
from ibdca.imaging.restore.blur import Blur
from ibdca.imaging.settings import Settings
from ibdca.imaging.simulate.added_noise import Noise
from ibdca.problems.cauchy_tv import CAUCHY


@dataclass(frozen=True)
class Recipe:
    """All that a snippet needs to reproduce a result.

    `span` is the working scale in use, and `frame` an index into a stack's leading axes. `declares`
    is whether the file names nodata or a mosaic, and `mask` is a path. `axes` are those of the
    image as it is read. `plugins` are the files that register the method and the model.
    `all_parts` lists the parts, if all are to be cleaned.
    """

    path: str
    part: int
    frame: tuple[int, ...]
    noise: Noise | None
    span: float
    settings: Settings
    output: str
    declares: bool = False
    mask: str = ""
    declares_mask: bool = False
    axes: str = "YX"
    all_parts: tuple[int, ...] = ()
    plugins: tuple[str, ...] = ()

    def options(self) -> dict[str, Any]:
        settings = self.settings
        return (
            {"method": settings.method, "preset": settings.preset}
            | settings.changed()
            | {
                name: value
                for name, value in settings.own_overrides.items()
                if name in self.own or not (is_plugin_key(name) or name in CAUCHY.names)
            }
        )

    @property
    def own(self) -> dict[str, str]:
        """The keywords of the method's and the model's own parameters, by key."""
        owners = method_or_placeholder(self.settings.method), self.settings.image_model
        return {each.name: each.keyword for owner in owners for each in owner.parameters}

    def argument(self, name: str, value: object) -> str:
        """Return an option in Python. A keyword that has a second meaning needs a key."""
        keyword = self.own.get(name, name)
        if keyword != name and [*self.own.values(), *SHARED_KEYWORDS].count(keyword) > 1:
            return f"**{{{name!r}: {value!r}}}"
        return f"{keyword}={_in_python(value)}"


def _invalid_in_python(recipe: Recipe) -> str:
    settings = recipe.settings
    named = [repr(value) for value in settings.invalid]
    declared = recipe.declares and settings.detect_invalid
    if recipe.all_parts and settings.detect_invalid and not (named or recipe.mask):
        return "image.invalid"
    masks = [f"(ibdca.read_image({recipe.mask!r}).pixels != 0)"] * bool(recipe.mask)
    masks += ["image.invalid"] * (declared and recipe.declares_mask)
    named += ["*image.invalid"] * (declared and not recipe.declares_mask)
    values = f"[{', '.join(named)}]" if named else ""
    if masks:
        return " | ".join([*masks, *([f"sum(pixels == v for v in {values})"] if values else [])])
    return values or ("" if settings.detect_invalid else "False")


def _in_python(value: object) -> str:
    if isinstance(value, Region):
        return repr(astuple(value))
    if not isinstance(value, Blur):
        return repr(value)
    if value.source:
        return f"ibdca.read_image({value.source!r}).pixels"
    return repr(value.values or str(value))


def as_python(recipe: Recipe) -> str:
    options = recipe.options()
    part = ", part=part" if recipe.all_parts else f", part={recipe.part}" * bool(recipe.part)
    part += f", axes={options.pop('axes')!r}" if "axes" in options else ""
    settings = recipe.settings
    needs_stack = settings.neighbours or settings.together or settings.channel_strengths
    is_whole = needs_stack or not recipe.frame or recipe.all_parts or "E" in recipe.axes
    frame = "" if is_whole else str(list(recipe.frame))
    lines = [f"image = ibdca.read_image({recipe.path!r}{part})", f"pixels = image.pixels{frame}"]
    if noise := recipe.noise:
        options["data_range"] = recipe.span
        details = (
            f"{noise.scale!r}, seed={noise.seed}, clip={noise.clip}, data_range={recipe.span!r}"
        )
        details += f", blur={_in_python(noise.blur)}" * bool(noise.blur)
        details += f", kind={noise.kind!r}" * (noise.kind != Noise.kind)
        lines.append(f"pixels = ibdca.add_noise(pixels, {details})")
    arguments = [
        "pixels",
        "axes=image.axes" if is_whole else "channel_axis=image.channel_axis",
        *(recipe.argument(name, value) for name, value in options.items()),
        *(["mosaic=image.mosaic"] if recipe.declares and "mosaic" not in options else []),
        *([f"invalid={invalid}"] if (invalid := _invalid_in_python(recipe)) else []),
    ]
    result = "results[part]" if recipe.all_parts else "result"
    lines += [f"{result} = ibdca.denoise(", *(f"    {a}," for a in arguments), ")"]
    if recipe.all_parts:
        loop = f"for part in {list(recipe.all_parts)}:"
        lines = ["results = {}", loop, *(f"    {line}" for line in lines)]
    imports = [*["import runpy", ""] * bool(recipe.plugins), "import ibdca", ""]
    plugins = [f"runpy.run_path({plugin!r})" for plugin in recipe.plugins]
    return "\n".join([*imports, *plugins, *lines, ""])


def _for_windows(words: list[str]) -> str:
    """Quote a command for both cmd.exe and PowerShell.

    If a word holds what either expands between double quotes, the command is for PowerShell alone,
    and the leading & makes cmd.exe refuse it whole.
    """
    if any(re.search('[$`%!"“”„]', word) for word in words):
        return " ".join(["&", *("'" + re.sub("(['‘’‚‛])", r"\1\1", word) + "'" for word in words)])
    return " ".join(
        word if re.fullmatch(r"[\w.:/\\]+|-[-a-z]+|-?[\d.]+", word) else f'"{word}"'
        for word in words
    )


def as_command(recipe: Recipe, tuning: Sequence[str] = ()) -> str:
    """Return the command `denoise`, or else `tune` with the words `tuning` after its image."""
    options = recipe.options() | ({"part": recipe.part} if recipe.part else {})
    options |= {"part": "all"} if recipe.all_parts else {}
    if noise := recipe.noise:
        options |= {"add_noise": noise.scale, "seed": noise.seed} | (
            {} if noise.clip else {"no_clip": True}
        )
        options |= {"add_blur": noise.blur} if noise.blur else {}
        is_usual = noise.kind == (recipe.settings.image_model.damage or Noise.kind)
        options |= {} if is_usual else {"noise_kind": noise.kind}
    source, output = (
        f"./{name}" if name.startswith("-") else name for name in (recipe.path, recipe.output)
    )
    words = ["ibdca", "tune" if tuning else "denoise", source, *(tuning or ("-o", output))]
    words += [word for plugin in recipe.plugins for word in ("--plugin", plugin)]
    for name, value in options.items():
        if is_plugin_key(name):
            words += ["--set", f"{name}={value}"]
            continue
        flag = name.replace("_", "-")
        value = ",".join(map(str, value)) if isinstance(value, tuple) else value
        words += (
            [f"--{'' if value else 'no-'}{flag}"]
            if isinstance(value, bool)
            else [f"--{flag}", (isinstance(value, Blur) and value.source) or str(value)]
        )
    settings = recipe.settings
    for word in (*map(repr, settings.invalid), recipe.mask, "none" * (not settings.detect_invalid)):
        words += ["--invalid", word] if word else []
    return _for_windows(words) if os.name == "nt" else shlex.join(words)
