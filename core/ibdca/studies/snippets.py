"""Python and shell text that reproduces a result from the window."""

import os
import shlex
import subprocess
from dataclasses import dataclass
from typing import Any

from ibdca.imaging.noise import Noise
from ibdca.imaging.settings import Settings


@dataclass(frozen=True)
class Recipe:
    """`span` is the working scale in use, and `frame` an index into a stack's leading axes."""

    path: str
    part: int
    frame: tuple[int, ...]
    noise: Noise | None
    span: float
    settings: Settings
    output: str

    def options(self) -> dict[str, Any]:
        settings = self.settings
        options: dict[str, Any] = {"method": settings.method, "preset": settings.preset}
        for name, default in (("strength", 1), ("outliers_only", False), ("data_range", None)):
            if getattr(settings, name) != default:
                options[name] = getattr(settings, name)
        return options | dict(settings.overrides)


def as_python(recipe: Recipe) -> str:
    options = recipe.options()
    part = f", part={recipe.part}" if recipe.part else ""
    frame = str(list(recipe.frame)) if recipe.frame else ""
    lines = [
        "import ibdca",
        "",
        f"image = ibdca.read_image({recipe.path!r}{part})",
        f"pixels = image.pixels{frame}",
    ]
    if noise := recipe.noise:
        options["data_range"] = recipe.span
        details = (
            f"{noise.scale!r}, seed={noise.seed}, clip={noise.clip}, data_range={recipe.span!r}"
        )
        lines.append(f"pixels = ibdca.add_noise(pixels, {details})")
    arguments = [
        "pixels",
        "channel_axis=image.channel_axis",
        *(f"{k}={v!r}" for k, v in options.items()),
    ]
    return "\n".join(
        [*lines, "result = ibdca.denoise(", *(f"    {a}," for a in arguments), ")", ""]
    )


def as_command(recipe: Recipe) -> str:
    options = recipe.options() | ({"part": recipe.part} if recipe.part else {})
    if noise := recipe.noise:
        options |= {"add_noise": noise.scale, "seed": noise.seed} | (
            {} if noise.clip else {"no_clip": True}
        )
    source, output = (
        f"./{name}" if name.startswith("-") else name for name in (recipe.path, recipe.output)
    )
    words = ["ibdca", "denoise", source, "-o", output]
    for name, value in options.items():
        flag = name.replace("_", "-")
        words += (
            [f"--{'' if value else 'no-'}{flag}"]
            if isinstance(value, bool)
            else [f"--{flag}", str(value)]
        )
    return subprocess.list2cmdline(words) if os.name == "nt" else shlex.join(words)
