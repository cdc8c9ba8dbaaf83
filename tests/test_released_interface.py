"""A program written against the releases 51f10b9 and fc6107e. It may grow, but never change."""

import inspect
import json
import shlex
from pathlib import Path

import numpy as np
import pytest
import tifffile

import ibdca
from ibdca.cli import main
from ibdca_gui import app

METHODS = ("ibdca", "dca", "bdca", "nmbdca", "admm")
PARAMETERS = {
    "gamma": 4.0, "mu": 16.0, "c": 1.5, "lambda_bar": 5.0, "beta": 0.6, "alpha": 0.1, "tol": 1e-3,
    "tol_on": "energy", "max_iter": 9, "inner_iter": 5, "start": "median", "penalty": 2.0,
    "nm_power": 1, "repair_strength": 1.1, "refine_rounds": 1,
}  # fmt: skip
REPORT_KEYS = {
    "input", "output", "status", "message", "frames", "iterations", "stop_reason", "seconds",
    "missing", "replaced", "psnr", "ssim", "reerr", "parameters",
}  # fmt: skip


@pytest.fixture
def clean(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    pixels = ibdca.read_image("sample:squares", part=0).pixels[::4, ::4]
    tifffile.imwrite("clean.tif", pixels)
    return pixels


@pytest.fixture
def run(clean, capsys):
    def run(command):
        assert main(shlex.split(command)) == 0
        return json.loads(capsys.readouterr().out)

    return run


def test_names():
    names = "DenoiseResult Image InputError Problem Solution StopReason add_noise denoise"
    assert {*names.split(), "read_image", "solve"} <= set(ibdca.__all__)
    assert issubclass(ibdca.InputError, ValueError) and ibdca.__version__
    reasons = "converged,critical point,iteration limit,line search failed,unbounded,cancelled"
    for reason in reasons.split(","):
        assert ibdca.StopReason[reason.upper().replace(" ", "_")] == reason


@pytest.mark.parametrize("name", ["camera", "astronaut", "chelsea", "coffee", "coins", "brick"])
def test_reading(name):
    image = ibdca.read_image(f"sample:{name}")
    fields = image.pixels, image.alpha, image.axes, image.channel_axis, image.notices, image.parts
    assert fields[1:] in ((None, "YX", None, (), 1), (None, "YXS", -1, (), 1))
    assert ibdca.Image(*fields).pixels.dtype == np.uint8


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("preset", ["auto", "best", "paper-3", "paper-5"])
def test_denoising(clean, method, preset):
    noisy = ibdca.add_noise(array=clean, scale=9, seed=1, clip=True, data_range=255)
    result = ibdca.denoise(noisy, method, preset, 255, None, strength=1.0, outliers_only=False)
    assert result.image.shape == clean.shape and (result.missing, result.mask) == (0, None)
    assert len(result.energies) == result.iterations + 1 and result.stop_reason in ibdca.StopReason
    assert np.abs(result.image - clean).mean() < np.abs(noisy - clean).mean()
    assert {*PARAMETERS, "coupled"} <= result.parameters.keys()


def test_every_override(clean):
    stack = ibdca.add_noise(np.stack([clean] * 3, axis=-1), 9)
    stack[3, 3] = np.nan
    result = ibdca.denoise(
        array=stack, channel_axis=-1, outliers_only=True, coupled=False, **PARAMETERS
    )
    assert PARAMETERS.items() <= result.parameters.items() and result.missing == 3
    assert np.array_equal(result.image[~result.mask], stack[~result.mask])
    fields = ("image", "energies", "iterations", "stop_reason", "parameters", "missing", "mask")
    assert ibdca.DenoiseResult(*(getattr(result, name) for name in fields)).mask is result.mask


@pytest.mark.parametrize("method", METHODS[:4])
def test_solving(method):
    class Bowl(ibdca.Problem):
        def phi(self, x):
            return float(np.sum((x - 2) ** 2) / 2)

        def grad_h(self, x):
            return x

        def argmin_g(self, slope):
            return (slope + 2) / 2

    seen = []
    options = {"lambda_bar": 3, "beta": 0.5, "alpha": 0.1, "nm_power": 1, "tol": 0, "max_iter": 99}
    solution = ibdca.solve(Bowl(), [0.0], method, step_tol=1e-9, callback=seen.append, **options)
    assert isinstance(solution, ibdca.Solution) and solution.x == pytest.approx([2], abs=1e-4)
    assert len(seen) == solution.iterations == len(solution.energies) - 1 and solution.stop_reason
    assert list(inspect.signature(ibdca.solve).parameters)[:3] == ["problem", "x0", "method"]


def test_the_denoise_command(run):
    flags = " ".join(f"--{name.replace('_', '-')} {value}" for name, value in PARAMETERS.items())
    report = run(
        f"denoise clean.tif -o one.tif --preset auto --method nmbdca --strength 1 --outliers-only"
        f" --data-range 255 --part 0 --overwrite --json --reference clean.tif --add-noise 9"
        f" --seed 2 --no-clip --coupled {flags}"
    )
    assert report.keys() >= REPORT_KEYS and PARAMETERS.items() <= report["parameters"].items()
    assert report["psnr"] > 20 and report["replaced"] > 0
    preset = (Path(__file__).parent / "fixtures" / "preset-version-1.json").as_posix()
    reports = run(
        f"denoise clean.tif one.tif --output out --format png --report report.csv --json"
        f" --no-outliers-only --no-coupled --preset '{preset}'"
    )
    assert [each["status"] for each in reports] == ["done"] * 2 and Path("out/one.png").exists()
    assert set(Path("report.csv").read_text().split()[0].split(",")) >= REPORT_KEYS - {"parameters"}


def test_the_scheduler_flag_is_known(clean, capsys):
    assert main(["denoise", "clean.tif", "-o", "one.tif", "--scheduler", "unused"]) == 1
    assert "need a folder" in capsys.readouterr().err


@pytest.mark.parametrize("example", ["kink", "scad", "wells", "ripples", "flat"])
def test_the_basins_command(run, example):
    counts = run(
        f"basins --example {example} --starts 20 --methods ibdca dca bdca nmbdca --seed 1"
        " --lambda-bar 3 --beta 0.6 --alpha 0.2 --nm-power 1 --json"
    )
    assert list(counts) == list(METHODS[:4])
    assert sum(end["count"] for end in counts["dca"]) == 20 and "point" in counts["dca"][0]


def test_the_reproduce_command(run):
    rows = run("reproduce clean.tif -o results --seeds 1 --overwrite --json")
    keys = "image preset method psnr ssim reerr energy iterations seconds stop_reason"
    assert [row["method"] for row in rows] == ["ADMM", "DCA", "nmBDCA", "IBDCA"] * 2
    assert rows[0].keys() >= set(keys.split())
    files = {"table.csv", "table.tex", "clean-paper-3.pdf", "clean-paper-5.png"}
    assert files <= {file.name for file in Path("results").iterdir()}


# What fc6107e added.

PLUGIN = """
import ibdca

class Bowl:
    moduli = (2, 1)
    phi = staticmethod(lambda x: float(((x - 2) ** 2).sum() / 2))
    grad_h = staticmethod(lambda x: x)
    argmin_g = staticmethod(lambda slope: (slope + 2) / 2)

def plain(problem, x):
    assert problem.lambda_bar > 1 and 0 < problem.beta < 1 and problem.alpha >= 0
    while True:
        assert problem.argmin_g(problem.grad_h(x)).shape == x.shape
        x = min(x, problem.dca_point(x), key=problem.phi)
        yield x

ibdca.register_method(name="plain", points=plain, label="Plain")
ibdca.register_problem(name="bowl", problem=Bowl(), x0=[0.0], label="Bowl")
"""


def test_writing_and_parts(run, clean):
    image = ibdca.read_image("clean.tif", part=0, axes="YX")
    assert ibdca.write_image(path="again.tif", pixels=clean, like=image, overwrite=False) == ()
    for part in ("0", "all"):
        assert run(f"denoise again.tif -o {part}.tif --part {part} --json")["status"] == "done"


def test_later_names_and_fields(clean):
    assert {"register_method", "register_problem"} <= set(ibdca.__all__)
    assert ibdca.StopReason.FAILED == "failed"
    for name in ("stars", "detector", "blurred"):
        image = ibdca.read_image(f"sample:{name}")
        fields = "pixels alpha axes channel_axis notices parts invalid mosaic"
        again = ibdca.Image(*(getattr(image, field) for field in fields.split()))
        assert (again.invalid, again.mosaic) == ((), None)
    result = ibdca.denoise(clean)
    fields = "image energies iterations stop_reason parameters missing mask replaced_share"
    fields += " signal_change left_out notes"
    again = ibdca.DenoiseResult(*(getattr(result, field) for field in fields.split()))
    assert (again.left_out, again.notes) == (0, result.notes)


@pytest.mark.parametrize(
    "options",
    [
        *({"invalid": value} for value in (-5, [-5, -6], np.eye(64, dtype=bool), False)),
        *({"missing": mode} for mode in ("auto", "keep", "fill")),
        *({"mosaic": pattern} for pattern in ("RGGB", "BGGR", "GRBG", "GBRG", "none")),
        *({"blur": blur} for blur in ("gaussian:1", "disc:1", "motion:3,30", np.ones((3, 3)))),
        {"spot_size": 3, "neighbours": 1},
        {"method": "adca", "keep_signal": False},
        {"method": "inertial", "inertia": 0.3},
    ],
    ids=lambda options: "-".join(options),
)
def test_later_arguments(clean, options):
    noisy = ibdca.add_noise(clean, 5, blur=options.get("blur"))
    for frame in ibdca.denoise(np.stack([noisy, noisy]), **options).image:
        assert np.abs(frame - clean).mean() < np.abs(noisy - clean).mean()


@pytest.mark.parametrize("preset", ["auto", "paper-3"])
def test_a_plugin_is_given_float32_planes_on_the_working_scale(clean, preset):
    given = []

    def points(problem, x):
        given.append(x)
        yield problem.dca_point(x)

    ibdca.register_method("mine", points)
    ibdca.denoise(ibdca.add_noise(clean * 100.0, 2), "mine", preset, data_range=25500)
    assert (given[0].dtype, given[0].shape) == (np.float32, (1, 64, 64))
    assert np.ptp(np.percentile(given[0], [30, 95])) == pytest.approx(140, rel=0.1)


def test_later_flags_and_keys(run):
    Path("mine.py").write_text(PLUGIN)
    tifffile.imwrite("bad.tif", np.eye(64, dtype=np.uint8))
    report = run(
        "denoise clean.tif -o one.tif --json --plugin mine.py --method plain --spot-size 3"
        " --neighbours 1 --blur gaussian:1 --add-blur disc:1 --add-noise 3 --save-mask"
        " --invalid -5,-6 --invalid bad.tif --invalid none --missing fill --mosaic none"
        " --no-keep-signal --keep-signal --max-iter 3 --inertia 0.3"
    )
    assert report.keys() >= {"replaced_share", "signal_change", "left_out", "notes"}
    assert report["parameters"]["keep_signal"] and Path("one-mask.tif").exists()
    assert main(shlex.split("bad-pixels one.tif --output bad.tif --part 0 --overwrite")) == 0


def test_the_race_command_and_plugins_in_basins(run):
    Path("mine.py").write_text(PLUGIN)
    flags = "--plugin mine.py --methods plain adca inertial --inertia 0.3 --json"
    rows = run(
        f"race {flags} --problem bowl --max-iter 50 --plot a.pdf --overwrite --lambda-bar 3"
        " --beta 0.6 --alpha 0.2 --nm-power 1"
    )
    assert len(rows) == 3 and Path("a.pdf").exists()
    assert rows[0].keys() >= {"method", "energy", "iterations", "seconds", "stop_reason"}
    assert list(run(f"basins {flags} --starts 5 --example split")) == ["plain", "adca", "inertial"]


@pytest.mark.parametrize("method", ["adca", "inertial"])
def test_solving_with_later_methods(method):
    names = {}
    exec(PLUGIN, names)
    assert ibdca.solve(names["Bowl"](), [0.0], method, inertia=0.3).x == pytest.approx([2], 1e-4)


def test_the_flags_of_the_window_command(capsys):
    with pytest.raises(SystemExit):
        app.main(["--plugin", "mine.py", "frame.tif", "--help"])
    assert "[--plugin FILE] [file]" in capsys.readouterr().out
