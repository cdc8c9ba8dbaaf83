"""Time and memory on large images and long stacks. Memory is read from Linux's /proc."""

import re
import struct
import subprocess
import sys
import tempfile
import zlib
from functools import partial
from itertools import product
from pathlib import Path

import numpy as np
import tifffile

import ibdca
from benchmarks import cases, peers
from benchmarks.report import heading, in_turn, seconds, threads, verdict
from ibdca import cli
from ibdca.kernels.threads import parallel_map

NOISES = {"Cauchy noise": cases.cauchy(9), "shot noise": cases.shot_noise(2, 0.003)}


def noisy_of_size(height: int, width: int, kind: str = "Cauchy noise") -> np.ndarray:
    tile = cases.damaged(cases.paper_images()["man"], NOISES[kind]).round().clip(0)
    tile = tile.astype(np.uint8 if tile.max() < 256 else np.uint16)
    return np.pad(tile, ((0, height - 512), (0, width - 512)), "wrap")


def presets_per_pixel() -> None:
    for preset, kind in product(("auto", "best"), NOISES):
        images = noisy_of_size(512, 512, kind), noisy_of_size(3000, 4000, kind)
        small, large = (partial(ibdca.denoise, image, preset=preset) for image in images)
        base, each = (
            in_turn(small)[0],
            in_turn(large, rounds=1 if preset == "best" else 3, warm=False)[0],
        )
        ratio = each / images[1].size / (base / images[0].size)
        work = f"`{preset}` under {kind}: time a pixel, 12 megapixels against 512²"
        verdict(work, f"{ratio:.2f}× ({each:.1f} s)", "≤ 1.5×", ratio <= 1.5)


def time_per_pixel() -> None:
    def solve(image):
        return lambda: ibdca.denoise(image, preset="paper-3", tol=0, max_iter=30)

    small = noisy_of_size(512, 512)
    for name, shape, rounds in (("12", (3000, 4000), 3), ("100", (10_000, 10_000), 1)):
        large = noisy_of_size(*shape)
        base = in_turn(solve(small), rounds=21)[0] / small.size / 30 * 1e9
        each = in_turn(solve(large), rounds=rounds, warm=False)[0] / large.size / 30 * 1e9
        target = ("≤ 1.5×", each <= 1.5 * base) if name == "12" else ()
        verdict(
            f"time a pixel and iteration, {name} megapixels against 512²",
            f"{each / base:.2f}× ({each:.1f} ns against {base:.1f})",
            *target,
        )


def two_cores() -> None:
    image = noisy_of_size(2048, 2048)
    values = np.full((2, 4096), 2, np.float32)

    def ideal(count):
        """Virtual cores may share one real core, and then not even this doubles."""
        return lambda: parallel_map(lambda v: peers.square_roots(v, 50_000), values, threads=count)

    for preset in ("paper-3", "auto", "best"):

        def on(count, preset=preset):
            with threads(count):
                ibdca.denoise(image, preset=preset)

        one, two, alone, together = in_turn(
            lambda: on(1), lambda: on(2), ideal(1), ideal(2), rounds=3 if preset == "best" else 9
        )
        verdict(
            f"`{preset}` at 2048², two cores against one",
            f"{one / two:.2f}× (a loop of square roots: {alone / together:.2f}×)",
            "≥ 1.6×",
            one / two >= 1.6,
        )


def _status(field: str) -> int:
    return 1024 * int(re.search(rf"{field}:\s+(\d+)", Path("/proc/self/status").read_text())[1])


def _in_new_process(*arguments: object) -> float:
    command = [sys.executable, "-m", "benchmarks.scale", *map(str, arguments)]
    return float(subprocess.check_output(command, text=True).split()[-1])


def peak_of_solve(preset: str, kind: str) -> float:
    ibdca.denoise(noisy_of_size(512, 512, kind), preset=preset)
    idle = _status("VmRSS")
    image = noisy_of_size(3000, 4000, kind)
    ibdca.denoise(image, preset=preset)
    return (_status("VmHWM") - idle) / image.size


def peak_of_command(source: str, *flags: str) -> float:
    cli.main(["denoise", source, "-o", f"{source}.out{Path(source).suffix}", "--overwrite", *flags])
    return _status("VmHWM")


def memory() -> None:
    for preset, kind in product(("auto", "best"), NOISES):
        peak = _in_new_process("peak_of_solve", preset, kind)
        work = f"`{preset}` under {kind}: peak memory at 12 megapixels, input included"
        verdict(work, f"{peak:.0f} bytes a pixel", "≤ 56", peak <= 56)
    frame = noisy_of_size(512, 512).astype(np.uint16) * 200
    with tempfile.TemporaryDirectory() as folder:
        for count in (50, 500):
            tifffile.imwrite(
                f"{folder}/{count}.tif",
                np.stack([frame] * count),
                imagej=True,
                metadata={"axes": "TYX"},
            )
        for flags in ([], ["--neighbours=2", "--spot-size=7"]):
            short, long = (
                _in_new_process("peak_of_command", f"{folder}/{n}.tif", *flags) for n in (50, 500)
            )
            work = ", ".join(
                ["peak memory, 500 frames against 50", *(f"`{flag}`" for flag in flags)]
            )
            verdict(work, f"{long / short:.2f}×", "≤ 1.3×", long <= 1.3 * short)


def cube_memory() -> None:
    plane = noisy_of_size(512, 512)[:256, :256].astype(np.float32)
    with tempfile.TemporaryDirectory() as folder:
        for axes in ("EYX", "YXE"):
            for count in (50, 500):
                np.save(f"{folder}/{count}.npy", np.stack([plane] * count, axes.index("E")))
            short, long = (
                _in_new_process(
                    "peak_of_command", f"{folder}/{n}.npy", f"--axes={axes}", "--outliers-only"
                )
                for n in (50, 500)
            )
            work = f"peak memory, a cube of 500 channels against 50, stored as {axes}"
            verdict(work, f"{long / short:.2f}×", "≤ 1.3×", long <= 1.3 * short)


def hdf5_memory() -> None:
    import h5py

    frame = noisy_of_size(512, 512)[:256, :256].astype(np.uint16) * 200
    with tempfile.TemporaryDirectory() as folder:
        for count in (200, 2000):
            with h5py.File(f"{folder}/{count}.h5", "w") as file:
                frames = np.broadcast_to(frame, (count, *frame.shape))
                file.create_dataset("data", data=frames, compression="lzf")
        short, long = (_in_new_process("peak_of_command", f"{folder}/{n}.h5") for n in (200, 2000))
    text = f"{long / short:.2f}×"
    verdict(
        "peak memory, compressed HDF5 of 2,000 frames against 200",
        text,
        "≤ 1.3×",
        long <= 1.3 * short,
    )


def refusal() -> None:
    import resource

    header = b"IHDR" + struct.pack(">IIBBBBB", 60000, 60000, 8, 0, 0, 0, 0)
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "huge.png"
        path.write_bytes(
            b"\x89PNG\r\n\x1a\n\0\0\0\r" + header + struct.pack(">I", zlib.crc32(header))
        )
        command = [sys.executable, "-m", "ibdca", "denoise", path, "-o", f"{path}.tif"]

        def refuse():
            done = subprocess.run(
                command,
                capture_output=True,
                preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_AS, (2 << 30, 2 << 30)),
            )
            assert b"too large" in done.stderr

        took = seconds(refuse)
    verdict(
        "refusing a 3,600-megapixel header under a 2 GB cap, start-up included",
        f"{took:.2f} s",
        "≤ 1 s",
        took <= 1,
    )


if __name__ == "__main__":
    if sys.argv[1:]:
        print(
            {"peak_of_solve": peak_of_solve, "peak_of_command": peak_of_command}[sys.argv[1]](
                *sys.argv[2:]
            )
        )
    else:
        heading("Scale")
        time_per_pixel()
        presets_per_pixel()
        two_cores()
        memory()
        cube_memory()
        hdf5_memory()
        refusal()
