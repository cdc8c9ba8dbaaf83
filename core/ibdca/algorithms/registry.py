"""The methods by name: those built in, and those that a plug-in has added."""

from collections.abc import Iterable, Mapping
from numbers import Real
from typing import Any

from ibdca.algorithms.method import Method
from ibdca.algorithms.methods import BUILT_IN
from ibdca.errors import InputError, require_number
from ibdca.parameter import Parameter
from ibdca.style import Style

METHODS = {method.name: method for method in BUILT_IN}
OWN_PARAMETERS = {each.name: each for method in BUILT_IN for each in method.parameters}
# `denoise` has these keywords too, but a method's parameter may bear their names. A single number
# under one of them is then the method's.
SHARED_KEYWORDS = frozenset({"together", "model", "channel_strengths"})
# Those that are ticked at first, on images and in the plane.
FIRST_ON_IMAGES = ("ibdca", "dca", "nmbdca")
FIRST_IN_THE_PLANE = ("ibdca", "dca", "bdca", "nmbdca")


def dc_methods() -> list[str]:
    """Return the names of the methods that run on any DC problem."""
    return [name for name, method in METHODS.items() if not method.pixelwise]


def method_named(name: object, among: Iterable[str] = METHODS) -> Method:
    if name not in (names := list(among)):
        hint = "" if name in list(METHODS) else "; if it is a plug-in's, load that first"
        raise InputError(f"method must be one of {', '.join(names)}, not {name!r}{hint}")
    return METHODS[str(name)]


def method_or_placeholder(name: str) -> Method:
    """Return the method, or a grey one that takes no step if its plug-in is not loaded."""
    return METHODS.get(name) or Method(name, name, "", Style("#8c8c8c"), lambda *_: iter(()))


def method_parameters() -> dict[str, Parameter]:
    """Return the parameters of single methods by name, those of loaded plug-ins included."""
    return {each.name: each for method in METHODS.values() for each in method.parameters}


def plugin_key(method: str, keyword: str) -> str:
    """Return the name under which a plug-in's parameter is kept, such as "heavy.theta". It holds
    the method's name, so that two plug-ins may use one keyword."""
    return f"{method}.{keyword}"


def is_plugin_key(name: str) -> bool:
    return "." in name


def require_plugin_value(name: str, value: object) -> None:
    """Refuse what is no number. The limits are checked when the method runs, because stored work
    must open whether or not the plug-in is loaded, and whatever its limits are by then."""
    require_number(name, value, -1e300, 1e300)


def with_keys(own: Iterable[Parameter], values: Mapping[str, Any]) -> dict[str, Any]:
    """Return the values, with the keywords of these parameters turned into their keys. A keyword
    goes to each that has it."""
    own = list(own)
    return {
        key: value
        for name, value in values.items()
        for key in [each.name for each in own if each.keyword == name] or [name]
    }


def takes_shared(method: str, keyword: str, value: object) -> bool:
    """Return whether a value under one of the `SHARED_KEYWORDS` is the method's own."""
    is_number = isinstance(value, Real) and not isinstance(value, bool)
    return is_number and keyword in (p.keyword for p in method_or_placeholder(method).parameters)


def require_name(name: object, what: str = "method") -> None:
    if not (isinstance(name, str) and 0 < len(name) <= 40 and name.isprintable()):
        raise InputError(f"a {what}'s name must be 1 to 40 printable characters, not {name!r:.60}")
