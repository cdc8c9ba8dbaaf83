"""The methods by name: those built in, and those that a plug-in has added."""

from collections.abc import Iterable

from ibdca.algorithms.method import Method
from ibdca.algorithms.methods import BUILT_IN
from ibdca.errors import InputError
from ibdca.style import Style

METHODS = {method.name: method for method in BUILT_IN}
OWN_PARAMETERS = {each.name: each for method in BUILT_IN for each in method.parameters}
# Those that are ticked at first, on images and in the plane.
FIRST_ON_IMAGES = ("ibdca", "dca", "nmbdca")
FIRST_IN_THE_PLANE = ("ibdca", "dca", "bdca", "nmbdca")


def dc_methods() -> list[str]:
    """Those that run on any DC problem."""
    return [name for name, method in METHODS.items() if not method.pixelwise]


def method_named(name: object, among: Iterable[str] = METHODS) -> Method:
    if name not in (names := list(among)):
        hint = "" if name in list(METHODS) else "; if it is a plug-in's, load that first"
        raise InputError(f"method must be one of {', '.join(names)}, not {name!r}{hint}")
    return METHODS[str(name)]


def method_or_placeholder(name: str) -> Method:
    """Stored work may name a method whose plug-in is not loaded. It can still be drawn."""
    return METHODS.get(name) or Method(name, name, "", Style("#8c8c8c"), lambda *_: iter(()))


def require_name(name: object, what: str = "method") -> None:
    if not (isinstance(name, str) and 0 < len(name) <= 40 and name.isprintable()):
        raise InputError(f"a {what}'s name must be 1 to 40 printable characters, not {name!r:.60}")
