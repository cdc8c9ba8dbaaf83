"""The manual's examples run, and its links lead somewhere."""

import doctest
import inspect
import re
import runpy
import shlex
from pathlib import Path

import pytest
import tifffile
from scipy import ndimage

import ibdca
import truth
from ibdca.stored.experiments import read_experiment
from ibdca.stored.lesson_file import read_lesson
from ibdca.studies.images.experiment import plan_races
from ibdca_gui.shell.manual import PAGES
from tools import api_reference

ROOT = Path(__file__).parents[1]
DOCUMENTS = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(document, language):
    return re.findall(rf"```{language}\n(.*?)```", document.read_text("utf-8"), re.DOTALL)


def commands(document):
    lines = (line for block in blocks(document, "sh") for line in block.splitlines())
    # The cluster has a test of its own, which brings a scheduler.
    return [line for line in lines if line.startswith("ibdca ") and "--scheduler" not in line]


@pytest.fixture(autouse=True)
def files_that_the_examples_name(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("frames").mkdir()
    for name in ("frame.tif", "frames/1.tif", "frames/2.tif"):
        tifffile.imwrite(name, truth.speckled().astype("uint16") * 200)
    tifffile.imwrite("average.tif", ndimage.median_filter(tifffile.imread("frame.tif"), 3))
    tifffile.imwrite("truth.tif", truth.photograph())
    Path("mine.py").write_text(blocks(ROOT / "docs" / "comparing.md", "python")[0])


@pytest.mark.parametrize(
    "document", [d for d in DOCUMENTS if blocks(d, "pycon")], ids=lambda d: d.name
)
def test_python_examples(document):
    examples = doctest.DocTestParser().get_doctest(
        "\n".join(blocks(document, "pycon")), {}, document.name, None, 0
    )
    outcome = doctest.DocTestRunner().run(examples)
    assert outcome.attempted and not outcome.failed


@pytest.mark.parametrize(
    "command", [command for document in DOCUMENTS for command in commands(document)]
)
def test_command_examples(cli, command):
    assert cli(*shlex.split(command, comments=True)[1:])[0] == 0


def test_the_preset_example(cli):
    Path("lab.json").write_text(blocks(ROOT / "docs" / "files.md", "json")[0])
    assert cli("denoise", "frame.tif", "-o", "out.tif", "--preset", "lab.json")[0] == 0


def test_the_lesson_example():
    Path("kinks.toml").write_text(blocks(ROOT / "docs" / "files.md", "toml")[0])
    assert read_lesson(Path("kinks.toml"))[0].steps[0].plane().lambda_bar == 3


def test_the_experiment_example():
    Path("speckle.toml").write_text(blocks(ROOT / "docs" / "models.md", "toml")[0])
    assert len(plan_races(read_experiment(Path("speckle.toml")))) == 2


def anchors(document):
    text = re.sub(r"```.*?```", "", document.read_text("utf-8"), flags=re.DOTALL)
    titles = re.findall(r"^#+ (.*)", text, re.MULTILINE)
    return {re.sub(r"[^\w -]", "", title.lower()).replace(" ", "-") for title in titles}


def test_links_resolve_and_help_lists_every_page():
    assert {document.name for document in DOCUMENTS[1:]} == set(PAGES)
    for document in DOCUMENTS:
        for file, anchor in re.findall(
            r"\]\((?!https:)([^)#]*)#?([^)]*)", document.read_text("utf-8")
        ):
            target = document.parent / file if file else document
            assert target.exists(), f"{document.name}: {file}"
            assert not anchor or anchor in anchors(target), f"{document.name}: {file}#{anchor}"


def test_the_manual_lists_the_table_of_parameters():
    manual = api_reference.TUNING.read_text("utf-8")
    assert manual == api_reference.with_parameter_table(manual)
    assert "| `keep_signal` |" in manual


def test_the_reference_is_that_of_the_docstrings():
    assert api_reference.PAGE.read_text("utf-8") == api_reference.page()
    for name in ibdca.__all__:
        if inspect.isfunction(function := getattr(ibdca, name)):
            for title in ("Parameters", "Returns", "Examples"):
                assert f"\n{title}\n---" in inspect.getdoc(function), f"{name} has no {title}"


def run_example(name, monkeypatch, capsys):
    monkeypatch.setattr("sys.argv", [name])
    return runpy.run_path(
        ROOT / "docs" / "examples" / name, run_name="__main__"
    ), capsys.readouterr().out


def test_the_example_of_a_night(monkeypatch, capsys):
    names, _ = run_example("night_of_frames.py", monkeypatch, capsys)
    cleaned = tifffile.imread("cleaned/frame2.tif").astype(int)
    assert names["result"].sources > 150 and names["result"].sources_harmed <= 5
    assert (names["stack"][2] - cleaned).sum() == pytest.approx(4 * 12 * 3000, rel=0.26)


def test_the_example_of_a_dc_problem(monkeypatch, capsys):
    names, _ = run_example("dc_problem.py", monkeypatch, capsys)
    # The firm threshold, in closed form.
    assert names["solution"].x == pytest.approx([3, 0, -0.5, 0, 0.75], abs=1e-3)


def test_the_example_of_a_method(monkeypatch, capsys):
    plain, own, _ = map(
        int, re.findall(r"(\d+) iterations", run_example("own_method.py", monkeypatch, capsys)[1])
    )
    assert own < plain
