"""Builds dist/IBDCA, a folder that runs without Python. Use `python3 run.py bundle`."""

import ast
import shutil
import subprocess
import sys
import tempfile
from importlib import metadata
from pathlib import Path

import PyInstaller.__main__
from PySide6.QtGui import QImage, QPainter
from PySide6.QtSvg import QSvgRenderer

import ibdca_resources
from ibdca.files.catalogue import FORMATS

ROOT = Path(__file__).resolve().parents[1]
BUILD, BUNDLE = ROOT / "build", ROOT / "dist" / "IBDCA"
_LICENCE_NAMES = ("licen", "copying", "notice")
_INTRODUCTION = """This folder holds the software listed below, each under its own licence.

Qt and PySide6 are used under the GNU LGPL, version 3. They are separate shared libraries in
_internal/PySide6, and you may replace them. The Qt Company publishes their source code.
So are pylibCZIrw and the libCZI in it, whose source code Zeiss publishes. They are the folder
_internal/pylibCZIrw and the library _internal/_pylibCZIrw, and you may replace those too.
The sample photographs come from scikit-image, and are CC0 or in the public domain.
"""


def draw_icon() -> None:
    image = QImage(512, 512, QImage.Format.Format_ARGB32)
    image.fill(0)
    with QPainter(image) as painter:
        QSvgRenderer(str(ibdca_resources.path("ibdca.svg"))).render(painter)
    BUILD.mkdir(exist_ok=True)
    image.save(str(BUILD / "ibdca.png"))


def bundled_files() -> set[Path]:
    """The originals of all that PyInstaller took, from its own tables."""
    tables = [BUILD / "ibdca" / name for name in ("PYZ-00.toc", "COLLECT-00.toc")]
    entries = (
        entry for table in tables for entry in ast.literal_eval(table.read_text("utf-8"))[-1]
    )
    return {Path(source).resolve() for _, source, _ in entries if source}


def notices() -> str:
    files, sections = bundled_files(), [_INTRODUCTION]

    def add(title: str, texts: list[Path]) -> None:
        sections.append(
            "\n\n".join(
                ["=" * 80, title, *(t.read_text("utf-8", "replace") for t in texts if t.is_file())]
            )
        )

    add(
        f"Python {sys.version.split()[0]}",
        [Path(shutil.__file__).with_name("LICENSE.txt"), Path(sys.base_prefix) / "LICENSE.txt"],
    )
    for package in sorted(metadata.distributions(), key=lambda package: package.name.lower()):
        own = [Path(str(file.locate())).resolve() for file in package.files or ()]
        if package.name != "ibdca" and files.intersection(own):
            files.difference_update(own)
            licence = (
                package.metadata.json.get("license_expression")
                or package.metadata.json.get("license")
                or ""
            )
            texts = [
                f
                for f in own
                if f.name.lower().startswith(_LICENCE_NAMES) and f.suffix not in (".py", ".pyc")
            ]
            add(f"{package.name} {package.version}\n{licence}", texts)
    system = sorted(f.name for f in files if f.name.startswith("lib") and ".so" in f.name)
    add(
        "Libraries of the system that built this folder, under that system's terms:\n"
        + ", ".join(system),
        [],
    )
    add(
        "Licence texts that the above refer to",
        [Path("/usr/share/common-licenses") / n for n in ("LGPL-3", "GPL-3")],
    )
    return "\n\n".join(sections)


def strip_symbols() -> None:
    """Not in the libraries that wheels bring along, whose rewritten headers strip would break."""
    if sys.platform == "linux" and shutil.which("strip"):
        parts = (
            "hdf5plugin",
            "llvmlite",
            "astropy",
            "kiwisolver",
            "fontTools",
            "numcodecs",
            "python3*",
        )
        files = [f for part in parts for f in BUNDLE.glob(f"_internal/{part}/**/*.so")]
        subprocess.run(
            ["strip", "--strip-unneeded", *files, *BUNDLE.glob("_internal/libpython*")], check=True
        )


def try_out() -> None:
    """Much is left out, so a build counts only once it has read every format and run a plug-in."""
    program, plugin = BUNDLE / "ibdca", ibdca_resources.path("plugins") / "scad_regression.py"
    with tempfile.TemporaryDirectory() as folder:
        # These readers' formats cannot be written from a sample, so the plug-in imports them.
        readers = "\nimport liffile, nd2, nibabel, pylibCZIrw.czi, zarr\n"
        Path(folder, "plugin.py").write_text(plugin.read_text("utf-8") + readers, "utf-8")
        commands = [["race", "--plugin", "plugin.py", "--plot", "race.pdf"]]
        for suffix in (f.suffixes[0] for f in FORMATS if f.write and not f.only_from_itself):
            commands.append(["denoise", "sample:coins", "-o", f"a{suffix}", "--add-noise", "9"])
            commands.append(["denoise", f"a{suffix}", "-o", f"b{suffix}"])
        for command in commands:
            subprocess.run([program, *command], cwd=folder, check=True, stdout=subprocess.DEVNULL)


def main() -> None:
    draw_icon()
    recipe = str(ROOT / "packaging" / "ibdca.spec")
    PyInstaller.__main__.run(
        [
            recipe,
            "--noconfirm",
            "--log-level=WARN",
            f"--workpath={BUILD}",
            f"--distpath={BUNDLE.parent}",
        ]
    )
    strip_symbols()
    (BUNDLE / "THIRD-PARTY-NOTICES.txt").write_text(notices(), "utf-8")
    shutil.copy(ROOT / "LICENSE", BUNDLE)
    if sys.platform == "linux":
        for file in (
            *map(ibdca_resources.path, ("ibdca.svg", "ibdca.desktop")),
            ROOT / "packaging" / "add-to-menu.sh",
        ):
            shutil.copy(file, BUNDLE)
    try_out()
    print(f"Built {BUNDLE}")


if __name__ == "__main__":
    main()
