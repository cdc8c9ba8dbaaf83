"""Find the pixels that are bad in every frame, and write a map that --invalid reads."""

import argparse
from pathlib import Path

from ibdca.batch.bad_pixels import map_bad_pixels, save_map
from ibdca.batch.planning import find_images
from ibdca.files.atomic import require_replaceable
from ibdca.files.saving import require_lossless


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("inputs", nargs="+", type=Path, metavar="INPUT", help="a dark frame, a stack, or a folder")
    add("-o", "--output", type=Path, required=True, help="the map: 255 where a pixel is bad")
    add("--part", type=int, default=0, metavar="N", help="which of a file's images, from 0")
    add(
        "--darks",
        action=argparse.BooleanOptionalAction,
        help="whether the frames are darks, in which nothing is spared; by default this is judged",
    )
    add("--overwrite", action="store_true", help="replace a map that exists")


def run(options: argparse.Namespace) -> int:
    require_lossless(options.output)
    require_replaceable(options.output, options.overwrite)
    found = map_bad_pixels(find_images(options.inputs), options.part, options.darks)
    save_map(found, options.output, options.overwrite)
    print(f"{options.output}: {found.summary()}")
    if not found.is_from_darks and options.darks is None:
        print(
            "note: The frames show a scene, so only single pixels were sought. If they are darks,"
            " pass --darks."
        )
    return 0
