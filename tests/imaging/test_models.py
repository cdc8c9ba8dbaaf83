"""The image models, against their definitions written out again here, and SciPy's L-BFGS."""

import json

import numpy as np
import pytest
import tifffile
from scipy.optimize import minimize

import ibdca
import truth
from ibdca.imaging.frame import make_frame
from ibdca.imaging.measurement import measure
from ibdca.imaging.pipeline import prepare
from ibdca.imaging.settings import Settings

WELSCH = "formula:m*(1 - exp(-(u - f)^2/s^2))"
CLEAN = 100 + 60 * (np.arange(8)[:, None] > 3) + 3.0 * np.arange(9)


def lengths(u, softness=0.0):
    down, across = np.diff(u, axis=0, append=u[-1:]), np.diff(u, axis=1, append=u[:, -1:])
    return np.sqrt(down**2 + across**2 + softness**2)


def fourier(u, f):
    sampled = abs(np.fft.fft2(f)) > 0.01
    return (abs(np.fft.fft2(u - f, norm="ortho")[sampled]) ** 2).sum() / 2


def cauchy(u, f):
    return 10 * np.log(400 + (u - f) ** 2).sum()


def mcp_less_tv(u):
    t = lengths(u)
    return (np.where(t < 50, t - t**2 / 100, 25) - t).sum()


# Each model's damage, its parameters, and its energy less TV.
CASES = {
    "cauchy": (("gaussian", 5), {"mu": 20, "gamma": 20, "preset": "paper-3"}, cauchy),
    "speckle": (("speckle", 40), {"mu": 900}, lambda u, f: 900 * (np.log(u) + f / u).sum()),
    "inpainting": (("missing", 40), {}, lambda u, f: np.nansum((u - f) ** 2) / 2),
    "fourier": (("fourier", 40), {}, fourier),
    "cauchy-mcp": (
        ("gaussian", 5),
        {"mu": 20, "gamma": 20, "theta": 50, "start": "noisy"},
        lambda u, f: cauchy(u, f) + mcp_less_tv(u),
    ),
    WELSCH: (
        ("gaussian", 5),
        {"m": 90, "s": 30},
        lambda u, f: 90 * (1 - np.exp(-((u - f) ** 2) / 900)).sum(),
    ),
}


def damaged(model):
    kind, scale = CASES[model][0]
    return ibdca.add_noise(CLEAN, scale, kind=kind, clip=False, data_range=255)


def solved(model, method="ibdca", **more):
    options = {"data_range": 255, "mosaic": "none", **CASES[model][1], **more}
    return ibdca.denoise(damaged(model), method, model=model, **options)


def differences(function, u):
    steps = 1e-3 * np.eye(u.size).reshape(-1, *u.shape)
    return np.array([function(u + h) - function(u - h) for h in steps]).reshape(u.shape) / 2e-3


@pytest.mark.parametrize("model", CASES)
def test_the_gradient_is_that_of_finite_differences(model):
    f, values = damaged(model), solved(model, max_iter=1).parameters
    frame = make_frame(f, 255, rules=Settings(mosaic="none").data_rules())
    problem = prepare(measure(frame), Settings("dca", "paper-3", 1, values, model=model))[0].problem
    u = CLEAN + np.random.default_rng(1).normal(0, 15, CLEAN.shape)
    x = np.float32(u - frame.image.scale.low)[None]
    term = CASES[model][2]
    assert problem.energy(x) == pytest.approx(lengths(u).sum() + term(u, f), rel=1e-5)
    slope = values["c"] * x - problem.grad_h(x)
    assert slope[0] == pytest.approx(differences(lambda u: term(u, f), u), abs=1e-3)


@pytest.mark.parametrize("model", CASES)
def test_the_minimum_is_that_of_another_solver(model):
    f, term = damaged(model), CASES[model][2]

    def energy(u, softness=0.0):
        return lengths(u := u.reshape(f.shape), softness).sum() + term(u, f)

    other = np.nan_to_num(f, nan=130).ravel()
    for softness in (1, 0.02):
        other = minimize(energy, other, (softness,), "L-BFGS-B", options={"maxiter": 80}).x
    methods = ["ibdca"] + ["admm"] * (model not in ("fourier", "cauchy-mcp"))
    for method in methods:
        ours = solved(model, method, tol=0, max_iter=150, inner_iter=30)
        assert ours.energies[-1] == pytest.approx(energy(ours.image), rel=1e-5)
        assert energy(other) - 3 < ours.energies[-1] < energy(other) + 0.1


def test_speckle_keeps_its_bound_in_the_dark():
    f = ibdca.add_noise(np.uint8(truth.photograph(48) // 4), 2, kind="speckle")
    f[:4] = 0
    result = ibdca.denoise(f, "dca", model="speckle", data_range=255, c=400 / 900, tol=0)
    assert (np.diff(result.energies) <= 0).all() and result.iterations > 20
    assert abs(result.image[0]).max() < 3


def register(name="own", slope=lambda u, f, k: k * (u - f), curvature=lambda f, k: k):
    loss = lambda u, f, k: k * (u - f) ** 2 / 2  # noqa: E731
    ibdca.register_model(name, loss, slope, curvature, parameters={"k": (0.1, 0.01, 5)})


def test_a_registered_model_equals_its_formula():
    register()
    own = ibdca.denoise(damaged(WELSCH), model="own", k=0.3)
    typed = ibdca.denoise(damaged(WELSCH), model="formula:k(u - f)^2/2", k=0.3)
    assert own.image == pytest.approx(typed.image, abs=1e-2) and own.parameters["own.k"] == 0.3


@pytest.mark.parametrize(
    "fault, cause",
    [
        ({"slope": lambda u, f, k: k * (f - u)}, "slope is not the loss's derivative"),
        ({"slope": lambda u, f, k: 1.1 * k * (u - f)}, "slope is not the loss's derivative"),
        ({"curvature": 0.09}, "curvature is too low. It is 0.09, but the curvature reaches 0.1 "),
        ({"slope": lambda u, f, k: 1.0}, "line .* shaped like u"),
        ({"curvature": lambda f, k: 1 / 0}, "line .*ZeroDivisionError"),
    ],
)
def test_a_wrong_model_is_refused_with_its_cause(fault, cause):
    register(**fault)
    with pytest.raises(ibdca.InputError, match=cause):
        ibdca.denoise(damaged(WELSCH), model="own")


@pytest.mark.parametrize(
    "options, cause",
    [
        ({"model": "formula:|u - f|"}, "must be smooth"),
        ({"model": "formula:(u - f)^2 + log(u - 500)"}, "not finite"),
        ({"model": "formula:__import__(u)"}, "unknown"),
        ({"model": "formula:f"}, "must name u"),
        ({"model": "nothing"}, "load that first"),
        ({"model": "speckle", "gamma": 3}, "no parameter gamma; it has mu, floor"),
        ({"model": "speckle", "floor": 0}, "floor must be"),
        ({"model": "speckle", "c": 0.01}, "at least mu/floor²"),
        ({"model": "speckle", "blur": "gaussian:1"}, "needs the Cauchy model"),
        ({"model": "fourier", "method": "admm"}, "ADMM does not apply to Fourier sampling"),
    ],
)
def test_what_cannot_be_solved_says_why(options, cause):
    with pytest.raises(ibdca.InputError, match=cause):
        ibdca.denoise(damaged(WELSCH), **options)


def test_a_model_without_its_damage_says_so():
    for model in ("inpainting", "fourier"):
        assert any("only smooths" in n for n in ibdca.denoise(damaged(WELSCH), model=model).notes)


def test_a_rise_of_a_monotone_method_is_told():
    class WrongSign:
        phi = staticmethod(lambda x: np.sum(x**2 / 2))
        grad_h = staticmethod(lambda x: 3 * x)
        argmin_g = staticmethod(lambda slope: slope / 2)

    with pytest.warns(RuntimeWarning, match="rose at iteration 1, which DCA rules out"):
        ibdca.solve(WrongSign(), [1.0], "dca", max_iter=3)


@pytest.mark.parametrize("flags", [("--missing", "fill"), ("--model", "inpainting"), ()])
def test_filled_pixels_are_scored_and_kept_ones_are_not(cli, tmp_path, monkeypatch, flags):
    monkeypatch.chdir(tmp_path)
    clean = np.uint8(truth.photograph(64))
    mask = np.random.default_rng(0).random(clean.shape) < 0.5
    for name, pixels in {"clean": clean, "mask": np.uint8(mask), "in": clean * ~mask}.items():
        tifffile.imwrite(f"{name}.tif", pixels)
    words = "denoise in.tif -o out.tif --invalid mask.tif --reference clean.tif --json"
    report = json.loads(cli(*words.split(), *flags)[1])
    errors = (tifffile.imread("out.tif") - clean.astype(float))[... if flags else ~mask]
    if flags:
        assert report["psnr"] == pytest.approx(10 * np.log10(255**2 / np.mean(errors**2)), abs=0.1)
    else:
        assert report["psnr"] is None or report["psnr"] > 35
