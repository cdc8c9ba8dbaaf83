import json
import time

import numpy as np
import pytest

import ibdca
import ibdca_resources
import truth
from ibdca.algorithms import plugins
from ibdca.algorithms.driver import Stopping
from ibdca.algorithms.solve import start_run
from ibdca.algorithms.tuning import LineSearchParameters
from ibdca.imaging.frame import make_frame
from ibdca.imaging.measurement import measure
from ibdca.imaging.settings import Settings
from ibdca.problems.catalogue import EXAMPLES
from ibdca.problems.cauchy_tv import CauchyTV, Weights
from ibdca.studies.images.race import Race
from ibdca.studies.results import RunLog

WELLS, START = EXAMPLES["wells"].problem(), np.array([0.3, -0.1])
EXAMPLE = ibdca_resources.path("plugins") / "scad_regression.py"
PLAIN = """import ibdca
def plain(problem, x):
    for k in range(10**6):
        x = problem.dca_point(x)
        {}
        yield x
ibdca.register_method("mine", plain)
"""


@pytest.fixture
def plugin(tmp_path):
    def write(line="pass"):
        (tmp_path / "mine.py").write_text(PLAIN.format(line))
        return tmp_path / "mine.py"

    return write


def points(method, problem=WELLS, **options):
    seen = [START]
    ibdca.solve(problem, START, method, max_iter=25, callback=seen.append, **options)
    return seen


def test_adca_follows_its_definition():
    problem, xs, t = EXAMPLES["kink"].problem(), [START], 1
    for _ in range(25):
        next_t = (1 + (1 + 4 * t**2) ** 0.5) / 2
        z, t = xs[-1] + (t - 1) / next_t * (xs[-1] - xs[-2:][0]), next_t
        if problem.phi(z) > max(map(problem.phi, xs[-6:])):
            z = xs[-1]
        xs.append(np.array(problem.argmin_g(problem.grad_h(z))))
    np.testing.assert_allclose(points("adca", problem, step_tol=0), xs, atol=1e-12)


def test_adca_does_not_leap_above_its_last_six_energies():
    class Fenced:
        """Its minimum, 0, lies at a wall."""

        phi = staticmethod(lambda x: x[0] ** 2 / 2 if x[0] >= 0 else 99)
        grad_h, argmin_g = staticmethod(lambda x: 4 * x), staticmethod(lambda slope: slope / 5)

    run = start_run(Fenced, [3.1], "adca", LineSearchParameters(2, 0.5, 0), Stopping(30))
    refused = [s for s in run if s.record.notes["at_z"] > max(run.energies[-7:-1])]
    assert refused and all(s.record.d_squared == s.d @ s.d for s in refused)


def test_inertial_follows_its_definition_and_without_inertia_is_dca():
    xs = [START]
    for _ in range(25):
        xs.append(np.array(WELLS.argmin_g(WELLS.grad_h(xs[-1]) + 1.5 * (xs[-1] - xs[-2:][0]))))
    np.testing.assert_allclose(points("inertial", alpha=3, inertia=0.5), xs, atol=1e-12)
    image = truth.speckled(40)
    still, dca = (ibdca.denoise(image, m, "paper-3", inertia=0).image for m in ("inertial", "dca"))
    np.testing.assert_allclose(still, dca, atol=0.05)


def test_the_image_model_offers_its_gradient_and_subproblem():
    f = truth.speckled(24)[None].astype(np.float32)
    x, problem = f[:, ::-1].copy(), CauchyTV(f, Weights(3, 15, 1.83))
    np.testing.assert_allclose(
        problem.grad_h(x), 1.83 * x - 15 * (x - f) / (9 + (x - f) ** 2), atol=1e-3
    )
    at = problem.start(x)
    np.testing.assert_allclose(
        problem.argmin_g(problem.grad_h(x), at)[0], problem.propose(at).y, atol=1e-3
    )


def test_five_lines_give_dca_bit_for_bit_everywhere(cli, plugin, tmp_path):
    words = [
        "denoise",
        "sample:squares",
        "--add-noise",
        9,
        "--preset",
        "paper-3",
        "--plugin",
        plugin(),
    ]
    for method in ("dca", "mine"):
        assert cli(*words, "--method", method, "-o", tmp_path / f"{method}.npy")[0] == 0
    assert np.array_equal(*(np.load(tmp_path / f"{name}.npy") for name in ("dca", "mine")))
    assert np.array_equal(points("mine"), points("dca"))
    counts = json.loads(cli("basins", "--methods", "dca", "mine", "--starts", 200, "--json")[1])
    assert counts["mine"] == counts["dca"]


def test_scoring_is_off_a_methods_clock(monkeypatch):
    def drift(problem, x):
        while True:
            x += 1
            yield x

    ibdca.register_method("drift", drift)
    now, energy = [0.0], CauchyTV.energy
    monkeypatch.setattr(time, "perf_counter", lambda: now[0])
    monkeypatch.setattr(
        CauchyTV, "energy", lambda *a: (now.__setitem__(0, now[0] + 1), energy(*a))[1]
    )
    settings = Settings(preset="paper-3", overrides={"max_iter": 3})
    *samples, _ = Race(measure(make_frame(truth.speckled(20))), settings, ["drift"]).events()
    assert ([sample.seconds for sample in samples], now[0] > 3) == ([0] * 4, True)


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("1 / (2 - k)", "mine.py, line 5: ZeroDivisionError"),
        (
            "x = x if k < 2 else x[0, :3]",
            r"mine.py, line 6: it yielded a bad point: .* not shape \(3, 24\)",
        ),
        ("x = x if k < 2 else None", "mine.py, line 6: .* not None"),
        ("x = x if k < 2 else x * float('nan')", "mine.py, line 6: .*NaN"),
        ("k < 2 or problem.phi([1])", "mine.py, line 5: a point must be"),
        ("k < 2 or exit()", "mine.py, line 5: SystemExit"),
    ],
)
def test_a_fault_ends_its_own_run_and_names_its_line(plugin, line, cause):
    plugins.load_plugin(plugin(line.replace("exit()", "__import__('sys').exit()")))
    image, logs = truth.speckled(24), {name: RunLog(name) for name in ("mine", "dca")}
    with pytest.raises(ibdca.InputError, match=cause) as caught:
        ibdca.denoise(image, "mine", "paper-3")
    for event in Race(measure(make_frame(image)), Settings(preset="paper-3"), list(logs)).events():
        logs[event.method].add(event)
    assert (len(logs["mine"].samples), logs["mine"].finish.fault) == (3, str(caught.value))
    assert logs["dca"].finish.stop_reason == "converged"


def test_reloading_replaces_and_a_broken_file_changes_nothing(plugin):
    plugins.load_plugin(path := plugin())
    with pytest.raises(ibdca.InputError, match=r"mine\.py, line 5: SyntaxError"):
        plugins.load_plugin(plugin("x = = 1"))
    assert np.array_equal(points("mine"), points("dca"))
    path.write_text(PLAIN.format("").replace('"mine"', '"renamed"'))
    assert plugins.load_plugin(path) == ["renamed"]
    with pytest.raises(ibdca.InputError, match="not 'mine'; if it is a plug-in's"):
        points("mine")
    with pytest.raises(ibdca.InputError, match="built-in"):
        ibdca.register_method("dca", lambda problem, x: iter(()))


def test_the_example_recovers_the_sparse_truth(cli, tmp_path):
    status, out, _ = cli("race", "--plugin", EXAMPLE, "--json", "--plot", tmp_path / "a.pdf")
    assert (status, [row["method"] for row in json.loads(out)][-1]) == (0, "Overshoot")
    named = plugins.PROBLEMS["scad-regression"]
    found = ibdca.solve(named.problem, named.start).x
    assert np.flatnonzero(abs(found) > 0.1).tolist() == list(range(10))
    x, e = np.linspace(-0.6, 0.6, 400), 1e-6 * np.random.default_rng(0).normal(size=400)

    def h(x):
        return 0.1 * abs(x).sum() + named.problem.moduli[0] / 2 * x @ x - named.problem.phi(x)

    assert named.problem.grad_h(x) @ e == pytest.approx((h(x + e) - h(x - e)) / 2, rel=1e-5)
