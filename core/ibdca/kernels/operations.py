"""The codes that the kernels in `plane` switch on. They are kept apart from those kernels, so
that they can be imported without numba."""

from enum import IntEnum


class Op(IntEnum):
    """An instruction of the stack machine that evaluates formulas."""

    # These push a value.
    NUMBER = 0
    U = 1
    V = 2
    # These replace one.
    NEGATE = 3
    ABS = 4
    SQRT = 5
    EXP = 6
    SIN = 7
    COS = 8
    LOG = 9
    # These replace two by one.
    ADD = 10
    SUBTRACT = 11
    MULTIPLY = 12
    DIVIDE = 13
    POWER = 14
    MAX = 15
    MIN = 16


class Form(IntEnum):
    """Which closed form a problem has, if any."""

    FORMULA = 0
    KINK = 1
    SCAD = 2
    WELLS = 3
    RIPPLES = 4
    FLAT = 5


class Rule(IntEnum):
    """The line searches that `plane.run_many` has a copy of."""

    DCA = 0
    IBDCA = 1
    BDCA = 2
    NMBDCA = 3
    BDCA_FALLBACK = 4


class End(IntEnum):
    """The reason why a run ended. The names are those of `StopReason`."""

    CRITICAL_POINT = 0
    ITERATION_LIMIT = 1
    LINE_SEARCH_FAILED = 2
    UNBOUNDED = 3
