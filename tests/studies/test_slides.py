"""Reads slides' text back from the figures that would be saved."""

import numpy as np
import pytest
from matplotlib.text import Text
from PIL import Image

from ibdca.stored.lessons import VIEWS, LessonStep
from ibdca.studies.slides import deck


@pytest.fixture
def slide(monkeypatch, tmp_path):
    def compose(step):
        pages = []
        monkeypatch.setattr(deck, "save_sheet", lambda path, page: pages.append(page))
        deck.save_slide(tmp_path / "unused.pdf", step)
        return pages[0], {t.get_text().replace("\xa0", " "): t for t in pages[0].findobj(Text)}

    return compose


@pytest.mark.parametrize("view", VIEWS)
def test_every_view_makes_a_slide_with_clear_margins(view, tmp_path):
    example = "squares" if view.startswith(("images", "denoise")) else "kink"
    step = LessonStep(view, "So $x^k$ falls. " * 20, example, cursor=1, title="On $\\varphi$")
    deck.save_slide(tmp_path / "slide.png", step)
    with Image.open(tmp_path / "slide.png") as slide:
        ink = np.array(slide.convert("L")) < 200
    assert ink.shape == (1080, 1920) and ink.mean() > 0.02
    assert ink.sum() == ink[8:-8, 8:-8].sum()


def test_the_rates_table_and_the_iterates_method_are_there(slide):
    assert {"finite", "linear ×0.50", "IBDCA stops"} <= slide(LessonStep("rates"))[1].keys()
    assert "The iterates of DCA" in slide(LessonStep("iterates", methods=("dca",)))[1]


def test_basins_fill_their_axes_above_the_million_start_count(slide):
    page, texts = slide(LessonStep("basins", example="scad", methods=("ibdca",)))
    assert "1,000,000" in texts
    (axes,) = (axes for axes in page.axes if axes.images)
    assert list(axes.images[0].get_extent()) == [*axes.get_xlim(), *axes.get_ylim()]


def test_numbers_sit_on_their_line(slide):
    texts = slide(LessonStep("algorithm", cursor=2))[1]
    for code, numbers in (("s ← ∇h(x)", "φ(x) = −1"), ("    x ← x + λd", "φ = −1.125")):
        heights = [texts[text].get_position()[1] for text in (code, numbers)]
        assert heights[0] == pytest.approx(heights[1], abs=0.002)


def test_only_mathematics_is_typeset(slide):
    texts = slide(LessonStep("line", r"For $5 or $6, $\oops$ and $x^2$."))[1]
    assert r"For $5 or $6, $\oops$ and " in texts and texts["$x^2$"].get_parse_math()


def test_a_step_slide_names_the_critical_points_in_its_region(slide):
    texts = slide(LessonStep("step", example="scad", cursor=2, region=(1.9, 2.1, -0.1, 0.1)))[1]
    names = {text.strip() for text in texts}
    assert "critical point (2, 0)" in names and "minimum" not in names
