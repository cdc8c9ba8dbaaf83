"""A program written against the releases 51f10b9, fc6107e and e4af417.

It may grow, but never change.
"""

import inspect
import json
import pkgutil
import shlex
import tomllib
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


# What e4af417 added, and all that it offers.

# In their order and with their defaults. Later ones may follow, and keywords may come in between.
SIGNATURES = {
    "denoise": "array, method='ibdca', preset='auto', data_range=None, channel_axis=None, *,"
    " strength=1.0, outliers_only=False, invalid=None, missing='auto', mosaic=None,"
    " spot_size=None, neighbours=0, blur=None, grain=None, noise_region=None, axes=None",
    "read_image": "path, *, part=0, axes=None",
    "write_image": "path, pixels, like=None, *, overwrite=False",
    "add_noise": "array, scale=9.0, *, seed=0, clip=True, data_range=None, blur=None",
    "solve": "problem, x0, method='ibdca', *, lambda_bar=10.0, beta=0.5, alpha=0.1, nm_power=2,"
    " inertia=None, tol=0.0, step_tol=1e-08, max_iter=1000, callback=None",
    "register_method": "name, points, *, label=None, parameters=None",
    "register_problem": "name, problem, x0, *, label=None",
    "DenoiseResult": "image, energies, iterations, stop_reason, parameters, missing, mask,"
    " replaced_share=0.0, signal_change=0.0, left_out=0, notes=(), noise=None, sources=0,"
    " sources_harmed=0",
    "Image": "pixels, alpha, axes, channel_axis, notices, parts, invalid=(), mosaic=None",
    "Solution": "x, energies, iterations, stop_reason",
}
SEARCH_FLAGS = "--methods --lambda-bar --beta --alpha --nm-power --inertia --set --json --plugin"
FLAGS = {
    "denoise": "-o --output --preset --method --set --strength --outliers-only --no-outliers-only"
    " --grain --no-grain --noise-region --spot-size --neighbours --blur --save-mask --data-range"
    " --part --overwrite --json --invalid --axes --missing --mosaic --format --report --scheduler"
    " --reference --add-noise --add-blur --seed --no-clip --gamma --mu --c --lambda-bar --beta"
    " --alpha --tol --tol-on --max-iter --inner-iter --start --nm-power --nm-allowance --penalty"
    " --inertia --repair-strength --refine-rounds --coupled --no-coupled --keep-signal"
    " --no-keep-signal --plugin",
    "bad-pixels": "-o --output --part --darks --no-darks --overwrite",
    "reproduce": "-o --output --methods --set --seeds --overwrite --json --plugin",
    "basins": f"--example --starts --seed {SEARCH_FLAGS}",
    "race": f"--problem --max-iter --target --plot --overwrite {SEARCH_FLAGS}",
}
PARAMETERS_IN_ORDER = (
    "gamma mu c lambda_bar beta alpha tol max_iter inner_iter start coupled tol_on repair_strength"
    " refine_rounds keep_signal nm_power nm_allowance penalty inertia"
)
REPORT_COLUMNS = (
    "input output status message frames iterations stop_reason seconds missing replaced psnr ssim"
    " reerr replaced_share signal_change left_out notes sources sources_harmed"
)
NOISE_KEYS = "gain variance level outlier_share heavy_tail plain_share"
COST_KEYS = "target_iterations target_solves target_evaluations target_milliseconds stalled"
RELAXED = """
def relaxed(problem, x, reach):
    while True:
        x = x + reach * (problem.dca_point(x) - x)
        yield x, reach

ibdca.register_method("relaxed", relaxed, parameters={"reach": (1.5, 1, 2)})
"""


def begins_with(names, released):
    return list(names)[: len(released.split())] == released.split()


def test_all_names():
    assert {*SIGNATURES, "InputError", "Problem", "StopReason"} <= set(ibdca.__all__)
    assert all(hasattr(ibdca, name) for name in ibdca.__all__)
    assert all(callable(getattr(ibdca.Problem, name)) for name in ("phi", "grad_h", "argmin_g"))


@pytest.mark.parametrize("name", SIGNATURES)
def test_arguments_keep_their_places_and_defaults(name):
    released = inspect.signature(eval(f"lambda {SIGNATURES[name]}: None")).parameters
    now = inspect.signature(getattr(ibdca, name)).parameters
    for place, (key, argument) in enumerate(released.items()):
        assert now[key].default == argument.default, key
        if argument.kind is not argument.KEYWORD_ONLY:
            assert (list(now)[place], now[key].kind) == (key, argument.kind)
    for later in (each for key, each in now.items() if key not in released):
        assert later.default is not later.empty or later.kind is later.VAR_KEYWORD


@pytest.mark.parametrize(
    "options",
    [
        {},
        *({"preset": preset} for preset in ("best", "paper-3", "paper-5")),
        *({"method": method} for method in ("aibdca", "bdca-fallback", "admm")),
        *({"mosaic": pattern} for pattern in ("quad-Bayer", "X-Trans")),
        {"outliers_only": True},
        {"blur": "gaussian:1"},
        {"grain": True},
        {"noise_region": (0, 0, 20, 20)},
        {"axes": "YX"},
        {"method": "nmbdca", "nm_allowance": 0.5},
    ],
    ids=str,
)
def test_the_parameters_keep_their_order_and_are_valid_overrides(clean, options):
    noisy = ibdca.add_noise(clean, 5, blur=options.get("blur"))
    result = ibdca.denoise(noisy, **options)
    assert type(result.parameters) is dict and begins_with(result.parameters, PARAMETERS_IN_ORDER)
    again = ibdca.denoise(noisy, **options | result.parameters)
    assert again.parameters == result.parameters and np.array_equal(again.image, result.image)


def test_the_noise_and_the_sources():
    result = ibdca.denoise(ibdca.read_image("sample:stars").pixels[:128, :128])
    assert begins_with(result.noise, NOISE_KEYS)
    assert dict(result.noise) == {key: getattr(result.noise, key) for key in result.noise}
    assert result.sources > result.sources_harmed >= 0


@pytest.mark.parametrize(
    ("axes", "shape"),
    [("E", (200,)), ("YXE", (9, 8, 30)), ("TZCYX", (2, 1, 2, 9, 8)), ("QYXS", (2, 9, 8, 3))],
)
def test_axes(axes, shape):
    values = np.random.default_rng(0).poisson(100, shape)
    assert ibdca.denoise(values, axes=axes).image.shape == shape


def test_the_other_samples():
    assert all(ibdca.read_image(f"sample:{name}").pixels.size for name in ("cells", "squares"))


@pytest.mark.parametrize("method", ["aibdca", "bdca-fallback", "relaxed"])
def test_solving_with_the_methods_of_e4af417(method):
    exec(PLUGIN + RELAXED, names := {})
    own = {"reach": 1.25} if method == "relaxed" else {}
    assert ibdca.solve(names["Bowl"](), [0.0], method, **own).x == pytest.approx([2], 1e-4)


def test_all_that_a_plugin_is_given(clean):
    given = {}

    def points(problem, x, reach):
        slope, y = problem.grad_h(x), problem.dca_point(x)
        given.update(reach=reach, search=(problem.lambda_bar, problem.beta, problem.alpha))
        given.update(arrays=(x, slope, y, problem.argmin_g(slope)), phi=problem.phi(x))
        yield y, 1

    ibdca.register_method("mine", points, parameters={"reach": (1.5, 1, 3)})
    search = {"lambda_bar": 4, "beta": 0.3, "alpha": 0.01}
    colour = ibdca.add_noise(np.dstack([clean[:40]] * 3))
    result = ibdca.denoise(colour, "mine", channel_axis=-1, reach=2, **search)
    assert (type(given["reach"]), given["reach"], given["search"]) == (float, 2, (4, 0.3, 0.01))
    assert {(each.dtype.name, each.shape) for each in given["arrays"]} == {("float32", (3, 40, 64))}
    assert all(each.flags.writeable for each in given["arrays"])
    assert given["phi"] == result.energies[0] and result.parameters["mine.reach"] == 2
    assert begins_with(result.parameters, PARAMETERS_IN_ORDER)
    exec(PLUGIN, names := {})
    ibdca.solve(names["Bowl"](), [[0, 1]], "mine", **search)
    assert (given["reach"], given["search"], given["phi"]) == (1.5, (4, 0.3, 0.01), 2.5)
    assert {(each.dtype.name, each.shape) for each in given["arrays"]} == {("float64", (1, 2))}


@pytest.mark.parametrize("command", FLAGS)
def test_every_flag_is_offered(command, capsys):
    with pytest.raises(SystemExit, match="0"):
        main([command, "--help"])
    words = capsys.readouterr().out.replace(",", " ").split()
    assert set(FLAGS[command].split()) <= set(words)


def test_the_two_commands_and_the_version(capsys):
    project = tomllib.loads((Path(__file__).parents[1] / "pyproject.toml").read_text())["project"]
    assert pkgutil.resolve_name(project["scripts"]["ibdca"]) is main
    assert pkgutil.resolve_name(project["gui-scripts"]["ibdca-gui"]) is app.main
    with pytest.raises(SystemExit, match="0"):
        main(["--version"])
    assert capsys.readouterr().out == f"ibdca {ibdca.__version__}\n"


def test_every_key_and_column_of_a_report(run):
    Path("mine.py").write_text(PLUGIN + RELAXED)
    command = (
        "denoise clean.tif --json --add-noise 3 --plugin mine.py --method relaxed --set reach=1.25"
        " --no-grain --grain --noise-region 0,0,20,20 --axes YX --nm-allowance 0.5"
    )
    report = run(f"{command} -o one.tif --report report.csv")
    (in_batch,) = run(f"{command} -o out/ --report report.json")
    assert json.loads(Path("report.json").read_text()) == [in_batch]
    for each in (report, in_batch):
        assert each.keys() >= {*REPORT_COLUMNS.split(), "parameters", "noise"}
        assert begins_with(each["parameters"], PARAMETERS_IN_ORDER)
        assert begins_with(each["noise"], NOISE_KEYS)
        assert (each["parameters"]["relaxed.reach"], each["parameters"]["nm_allowance"]) == (
            1.25,
            0.5,
        )
    columns = Path("report.csv").read_text("utf-8-sig").splitlines()[0].split(",")
    assert begins_with(columns, REPORT_COLUMNS)


@pytest.mark.parametrize("flag", ["--darks", "--no-darks"])
def test_the_bad_pixels_command(clean, flag):
    dark = np.random.default_rng(0).poisson(50, (5, 32, 32)).astype(np.uint16)
    dark[:, 7, 9] = 4000
    tifffile.imwrite("dark.tif", dark, photometric="minisblack")
    assert main(["bad-pixels", "dark.tif", "-o", "bad.tif", flag]) == 0
    assert tifffile.imread("bad.tif")[7, 9] == 255


def test_every_key_of_the_studies(run):
    Path("mine.py").write_text(PLUGIN + RELAXED)
    flags = "--plugin mine.py --methods relaxed aibdca --set relaxed.reach=1.25 --json"
    for row in run(f"race {flags} --target 0.001"):
        assert row.keys() >= {*f"method energy iterations seconds stop_reason {COST_KEYS}".split()}
    assert run(f"basins {flags} --starts 5")["relaxed"][0].keys() >= {"point", "count"}
    keys = "image preset method parameters psnr ssim reerr energy iterations seconds stop_reason"
    rows = run(f"reproduce clean.tif --output results --seeds 1 {flags}")
    assert len(rows) == 4 and rows[0].keys() >= {*f"{keys} {COST_KEYS} target_energy".split()}
