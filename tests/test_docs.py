"""The manual's examples run, and its links lead somewhere."""

import doctest
import re
import shlex
from pathlib import Path

import pytest
import tifffile

import truth
from ibdca.stored.lesson_file import read_lesson
from ibdca_gui.shell.manual import PAGES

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


def test_links_resolve_and_help_lists_every_page():
    assert {document.name for document in DOCUMENTS[1:]} == set(PAGES)
    for document in DOCUMENTS:
        for target in re.findall(r"\]\(([^)#]+)", document.read_text("utf-8")):
            assert (document.parent / target).exists(), f"{document.name}: {target}"
