import numpy as np
import pytest

from ibdca.exports.typesetting import Formula, lay_out, split_formulas, typeset_formula


def shape(text):
    return ["F" if isinstance(piece, Formula) else piece for piece in split_formulas(text)]


@pytest.mark.parametrize(
    ("text", "pieces"),
    [
        (r"So $\varphi(y) \le \frac{1}{2}$.", ["So ", "F", "."]),
        (r"$x$ or $$\lVert d \rVert^2$$", ["F", " or ", "F"]),
        (r"Pay $5 for $x^k$", ["Pay $5 for ", "F"]),
        (r"$ a = b $, \$x\$", ["F", ", $x$"]),
        (r"$\nonsense$ and $x$", [r"$\nonsense$ and ", "F"]),
    ],
)
def test_formulas_are_found(text, pieces):
    assert shape(text) == pieces


@pytest.mark.parametrize(
    "text",
    [
        "For $5 or $6, or $5-$6.",
        "5 $ or 6 $",
        "US$5 or 6$",
        "a_b ^ <b>c</b> \\alpha $",
        r"$\frac{1}{$",
        r"$\input{notes}$",
        "$x^漢$",
        r"$x\hspace{9999}y$",
        "$" + r"\frac{1}{" * 40 + "x" + "}" * 40 + "$",
    ],
)
def test_other_text_stays_as_typed(text):
    assert split_formulas(text) == [text]


def test_scripts_lie_above_and_below_the_baseline():
    plain, upper, lower = (typeset_formula(source) for source in ("x", "x^k", "x_k"))
    assert upper.ascent > plain.ascent + 0.2 and lower.descent > plain.descent + 0.05
    assert np.ptp(plain.vertices[:, 0]) == pytest.approx(plain.width, abs=0.15)


@pytest.mark.parametrize("width", [4, 7, 30])
def test_wrapping_loses_nothing_and_stays_within_the_width(width):
    text = "Take $x^k$, then averyveryverylongword.\nDone."
    pieces = lay_out(text, width, lambda plain: 0.5 * len(plain)).pieces
    for piece, left, _ in pieces:
        assert left + (0.5 * len(piece) if isinstance(piece, str) else piece.width) <= width
    kept = "".join(piece if isinstance(piece, str) else "F" for piece, _, _ in pieces)
    assert kept.replace(" ", "") == "TakeF,thenaveryveryverylongword.Done."
    assert pieces[-1][1] == 0 and pieces[-1][2] > pieces[0][2]


@pytest.mark.parametrize(
    ("short", "full"),
    [
        (r"\tfrac12 x", r"\frac{1}{2} x"),
        (r"\frac1{k+1}", r"\frac{1}{k+1}"),
        (r"\frac{a+b}2", r"\frac{a+b}{2}"),
        (r"a \implies b \iff c", r"a \Longrightarrow b \Longleftrightarrow c"),
        (r"x \gets \lnot a \land b \lor c", r"x \leftarrow \neg a \wedge b \vee c"),
    ],
)
def test_common_synonyms_look_like_what_they_stand_for(short, full):
    assert np.array_equal(typeset_formula(short).vertices, typeset_formula(full).vertices)
