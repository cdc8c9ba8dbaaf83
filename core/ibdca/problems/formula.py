"""Formulas, parsed into a program for a small stack machine. Any single letter that is no variable
and no constant stands for a number that a slider sets.

Text may come in a file from someone else. It is never executed, and only the tokens listed here
are understood.
"""

import math
import re
from collections.abc import Iterable, Mapping, Sequence
from functools import lru_cache
from typing import NamedTuple, NoReturn

from ibdca.errors import InputError
from ibdca.kernels.operations import Op

LONGEST = 400
DEEPEST = 24

Program = tuple[tuple[Op, float], ...]

# A number; a letter before a last letter that may be a variable, as in uv; a word; or a sign.
_TOKEN = re.compile(
    r"\s*((?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][+-]?[0-9]+)?"
    r"|[A-Za-z](?=[uvxy](?![A-Za-z_]))|[A-Za-z_]+|\*\*|\S)"
)
_SPELLINGS = {"**": "^", "−": "-", "×": "*", "·": "*"}
_FUNCTIONS = {
    name: Op[name.upper()] for name in ("abs", "max", "min", "sqrt", "exp", "log", "sin", "cos")
}
_CONSTANTS = {"pi": math.pi, "π": math.pi, "e": math.e}
_LEVELS = ({"+": Op.ADD, "-": Op.SUBTRACT}, {"*": Op.MULTIPLY, "/": Op.DIVIDE})


class FormulaError(InputError):
    """A fault in a formula, at the character `position`, counted from 0."""

    def __init__(self, name: str, position: int, cause: str) -> None:
        super().__init__(f"{name}, at character {position + 1}: {cause}")
        self.name, self.position = name, position


class _Token(NamedTuple):
    text: str
    position: int


@lru_cache(maxsize=64)
def _letters(text: str) -> tuple[str, ...]:
    return tuple(token for token in _TOKEN.findall(text) if len(token) == 1 and token.isalpha())


def variables_in(formulas: Iterable[str], known: Mapping[str, float]) -> str:
    """Return the two variables of a problem in the plane: "uv", or "xy".

    They are x and y only if no formula names u or v, and neither has a slider's value in `known`.
    """
    letters = {letter for text in formulas for letter in _letters(text)}
    as_xy = letters & set("xy") and not letters & set("uv") and not known.keys() & set("xy")
    return "xy" if as_xy else "uv"


def letters_in(
    formulas: Sequence[str], known: Mapping[str, float], variables: str = ""
) -> dict[str, float]:
    """Return the letters that sliders set, each with its value, which is 1 until it is set."""
    variables = variables or variables_in(formulas, known)
    letters = (letter for text in formulas for letter in _letters(text))
    return {t: known.get(t, 1.0) for t in letters if t not in _CONSTANTS and t not in variables}


def parse(
    text: str, name: str, letters: Mapping[str, float] | None = None, variables: str = "uv"
) -> Program:
    if len(text) > LONGEST:
        raise FormulaError(name, LONGEST, f"a formula may have at most {LONGEST} characters")
    numbers = _CONSTANTS | letters_in([text], letters or {}, variables)
    return _parsed(text, name, tuple(numbers.items()), variables)


@lru_cache(maxsize=32)
def _parsed(
    text: str, name: str, numbers: tuple[tuple[str, float], ...], variables: str
) -> Program:
    values = {letter: (op, 0.0) for letter, op in zip(variables, (Op.U, Op.V), strict=False)}
    return _Parser(text, name, values | {k: (Op.NUMBER, v) for k, v in numbers}).whole()


def typeset(formula: str) -> str:
    """Return the formula as it would be written on paper, in plain Unicode."""
    formula = re.sub(r"abs\((\w)\)", r"|\1|", formula)
    formula = re.sub(r"\^([234])(?![\d.])", lambda m: "²³⁴"[int(m[1]) - 2], formula)
    formula = re.sub(
        r"(?<=[\d)])\*(?=[^\W\d]|[(|])|(?<=\w)\*(?=[(|])|(?<=\b\w)\*(?=[^\W\d](?![a-z]))",
        "",
        formula,
    )
    return formula.replace("**", "^").replace("*", "·").replace("-", "−")


class _Parser:
    """A recursive-descent parser, which emits its program in postfix order."""

    def __init__(self, text: str, name: str, values: Mapping[str, tuple[Op, float]]) -> None:
        found = [_Token(_SPELLINGS.get(m[1], m[1]), m.start(1)) for m in _TOKEN.finditer(text)]
        self._tokens = [_Token("", len(text)), *reversed(found)]
        self._name, self._values = name, values
        self._depth = 0
        self._in_bars = False
        self._program: list[tuple[Op, float]] = []

    def whole(self) -> Program:
        self._binary()
        self._expect("", "an operator such as *")
        return tuple(self._program)

    @property
    def _next(self) -> str:
        return self._tokens[-1].text

    @property
    def _factor_follows(self) -> bool:
        """Whether a product without * goes on, as in 2u.

        Inside |…|, a bar closes the absolute value.
        """
        text = self._next
        return text == "(" or text[:1].isalpha() or (text == "|" and not self._in_bars)

    def _refuse(self, cause: str) -> NoReturn:
        raise FormulaError(self._name, self._tokens[-1].position, cause)

    def _refuse_next(self, wanted: str) -> NoReturn:
        found = repr(self._next) if self._next else "the end"
        self._refuse(f"expected {wanted}, but found {found}")

    def _accept(self, text: str) -> bool:
        """Consume the next token if it is `text`, and return whether it was."""
        return self._next == text and bool(self._tokens.pop())

    def _expect(self, text: str, wanted: str = "") -> None:
        if not self._accept(text):
            self._refuse_next(wanted or repr(text))

    def _binary(self, level: int = 0) -> None:
        if level == len(_LEVELS):
            self._signed()
            return
        self._binary(level + 1)
        operation = None
        while self._next in _LEVELS[level] or self._factor_follows:
            if not self._factor_follows:
                operation = _LEVELS[level][self._tokens.pop().text]
            elif operation is Op.DIVIDE:
                self._refuse("this could mean two things; write 1/(2u) or (1/2)u, not 1/2u")
            else:
                operation = Op.MULTIPLY
            self._binary(level + 1)
            self._program.append((operation, 0.0))

    def _signed(self) -> None:
        """Parse a signed power, and limit the depth, as every nesting passes through here.

        A power binds tighter than a sign: −u^2 is −(u^2).
        """
        if self._depth > DEEPEST:
            self._refuse(f"a formula may be nested at most {DEEPEST} deep")
        self._depth += 1
        if self._next in ("+", "-"):
            negative = self._tokens.pop().text == "-"
            self._signed()
            self._program += [(Op.NEGATE, 0.0)] * negative
        else:
            self._operand()
            if self._accept("^"):
                base_is_number = self._program[-1][0] is Op.NUMBER
                is_bracketed = self._next == "("
                self._signed()
                if base_is_number and not is_bracketed and self._factor_follows:
                    self._refuse("this could mean two things; write e^(2u) or e^2*u, not e^2u")
                self._program.append((Op.POWER, 0.0))
        self._depth -= 1

    def _operand(self) -> None:
        text = self._next
        if self._accept("("):
            self._enclosed()
            self._expect(")")
        elif self._accept("|"):
            self._enclosed(in_bars=True)
            self._expect("|")
            self._program.append((Op.ABS, 0.0))
        elif text in _FUNCTIONS:
            self._call(_FUNCTIONS[self._tokens.pop().text])
        elif text in self._values:
            self._program.append(self._values[self._tokens.pop().text])
        elif re.match(r"\.?[0-9]", text):
            if math.isinf(float(text)):
                self._refuse("this number is too large")
            self._program.append((Op.NUMBER, float(self._tokens.pop().text)))
        elif re.match(r"\w", text):
            self._refuse(
                f"{text!r} is unknown; use single letters with * between them, pi,"
                f" {', '.join(_FUNCTIONS)}"
            )
        else:
            self._refuse_next("a number, a letter or a function")

    def _enclosed(self, in_bars: bool = False) -> None:
        outside, self._in_bars = self._in_bars, in_bars
        self._binary()
        self._in_bars = outside

    def _call(self, operation: Op) -> None:
        self._expect("(")
        self._enclosed()
        if operation in (Op.MAX, Op.MIN):
            self._expect(",")
            self._enclosed()
        self._program.append((operation, 0.0))
        while operation in (Op.MAX, Op.MIN) and self._accept(","):
            self._enclosed()
            self._program.append((operation, 0.0))
        self._expect(")")
