"""Find the pixels that are bad in every frame, and write a map that --invalid reads."""

import argparse
from pathlib import Path

from ibdca.batch.bad_pixels import map_bad_pixels
from ibdca.batch.planning import find_images


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("inputs", nargs="+", type=Path, metavar="INPUT", help="a dark frame, a stack, or a folder")
    add("-o", "--output", type=Path, required=True, help="the map: 255 where a pixel is bad")
    add("--part", type=int, default=0, metavar="N", help="which of a file's images, from 0")
    add("--overwrite", action="store_true", help="replace a map that exists")


def run(options: argparse.Namespace) -> int:
    sources = find_images(options.inputs)
    bad, frames = map_bad_pixels(sources, options.output, options.part, options.overwrite)
    print(f"{options.output}: {bad} bad pixels, from {frames} frame{'s' * (frames > 1)}.")
    return 0
