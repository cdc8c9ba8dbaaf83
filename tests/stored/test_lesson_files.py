import tomllib

import pytest

from ibdca.errors import InputError
from ibdca.stored.lesson_file import built_in_lessons, read_lesson, save_lesson
from ibdca.stored.lessons import LessonStep

LESSON = """version = 1
title = "Étude"

[[step]]
text = '''One
line.

Another.'''
view = "rates"

[[step]]
text = "Two"
view = "step"
example = "own"
methods = [
    "dca",
]

[step.parameters]
beta = 0.25
g = "u^2 + v^2"
"""


def read(tmp_path, data):
    (path := tmp_path / "lesson.toml").write_bytes(data)
    return read_lesson(path)


@pytest.mark.parametrize("ending", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252"]
)
def test_it_opens_however_an_editor_saved_it(tmp_path, encoding, ending):
    lesson, notice = read(tmp_path, LESSON.replace("\n", ending).encode(encoding))
    assert (lesson.title, lesson.steps[0].text) == ("Étude", "One line.\nAnother.")
    assert lesson.steps[1].plane().beta == 0.25
    assert bool(notice) == (encoding == "cp1252")


@pytest.mark.parametrize(
    ("right", "wrong", "line", "cause"),
    [
        ("version = 1", "version = 3", 1, "newer IBDCA"),
        ('"Étude"', "“Étude”", 2, "straight quotes"),
        ('"Étude"', "2026-01-01", 2, "title must be text"),
        ('view = "rates"', "", 4, "needs a text and a view"),
        ('view = "rates"', 'veiw = "rates"', 9, "'veiw' is unknown"),
        ('view = "rates"', 'view = "images"\nexample = "/etc/passwd"', 10, "example must be"),
        ('view = "rates"', 'view = "images"\nparameters = { mu = -1 }', 10, "mu must be"),
        ('view = "rates"', 'view = "rates"\nregion = [1, 0, 0, nan]', 10, "region"),
        ('view = "rates"', 'view = "rates" # ] " \'\nsliders = ["mu"]', 10, "a slider must be"),
        ('text = "Two"', 'text = """a \\""" ]\n[[step]]""""\ntitle = 2', 14, "title must be text"),
        ('"Two"', r'"$\alpha$"', 12, "backslashes between"),
        ('view = "step"', 'view =\xa0"step"', 13, "no-break space"),
        ('"dca",', "3,", 15, "must be text"),
        ("beta = 0.25", "beta = 1.25", 20, "beta must be"),
        ("beta = 0.25", "bta = 0.25", 20, "unknown entry 'bta'"),
        ("u^2 + v^2", "__import__('os')", 21, "g, at character 1"),
    ],
)
def test_a_mistake_is_named_with_its_line(tmp_path, right, wrong, line, cause):
    with pytest.raises(InputError, match=f"line {line}: .*{cause}"):
        read(tmp_path, LESSON.replace(right, wrong).encode())


def test_what_is_saved_is_what_was_read(tmp_path):
    for lesson in (*built_in_lessons(), read(tmp_path, LESSON.encode())[0]):
        save_lesson(tmp_path / "copy.toml", lesson)
        assert read_lesson(tmp_path / "copy.toml") == (lesson, "")


def test_a_very_long_text_is_refused_after_a_few_parses(tmp_path, monkeypatch):
    parses, parse = [], tomllib.loads
    monkeypatch.setattr(tomllib, "loads", lambda text: parses.append(1) or parse(text))
    with pytest.raises(InputError, match=r"line 5: .*700 characters"):
        read(tmp_path, LESSON.replace("line.\n", "line.\n" * 1500).encode())
    assert len(parses) < 10


def test_names_work_in_any_letter_case(tmp_path):
    lesson = LESSON + "per_method.nmbdca.beta = 0.3\n"
    shouted = lesson.replace("nmbdca", "nmBDCA")
    for name in ('"rates"', '"step"', '"own"', '"dca"'):
        shouted = shouted.replace(name, name.upper())
    assert read(tmp_path, shouted.encode()) == read(tmp_path, lesson.encode())
    plug_in = read(tmp_path, LESSON.replace('"dca"', '"MyMethod"').encode())[0]
    assert plug_in.steps[1].methods == ("MyMethod",)


@pytest.mark.parametrize(
    ("step", "kept"),
    [
        (LessonStep(text="Lower λ̄ towards 1, and watch λ and c."), ("lambda_bar",)),
        (LessonStep(text=r"Raise $\alpha$ or $\bar{\lambda}$."), ("lambda_bar", "alpha")),
        (LessonStep("images", "Each speck: try μ, then c."), ("mu", "c")),
        (LessonStep(text="Leave β alone.", sliders=("alpha",)), ("alpha",)),
    ],
)
def test_a_step_keeps_the_sliders_that_it_names(step, kept):
    assert step.kept_sliders == kept


def test_latex_in_double_quotes_keeps_its_backslashes(tmp_path):
    formula = r"$\beta \frac{\rho}{\theta} \nabla h$"
    lesson = read(tmp_path, LESSON.replace("Two", rf"{formula}\tau").encode())[0]
    assert lesson.steps[1].text == f"{formula} au"


def test_one_stray_byte_does_not_garble_the_rest(tmp_path):
    with pytest.raises(InputError, match="line 12: a sign is not UTF-8"):
        read(tmp_path, LESSON.replace("One", "φ, λ").encode().replace(b"Two", b"\xe9"))
