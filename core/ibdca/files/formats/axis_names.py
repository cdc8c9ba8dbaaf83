"""Turning the names that a file gives its axes into letters: T time, Z depth, C channel,
E spectral, Y and X the image, S colour samples, and Q where the file does not say."""

import re
from collections.abc import Sequence

# Each pattern matches a whole word of a name. FITS's codes are in the standard's sections 8 and 9.
_WORDS = {
    "E": r"e|wave\w*|wavn|awav|wl|lambda|freq\w*|ener\w*|spectr\w+|v(rad|opt|el\w*)|felo|zopt|raman"
    r"|tof|flight|mca|eloss",
    "T": r"t|times?|timestamps?|epoch|elapsed|m?jd|utc|tai|tt|tdt|tdb|tcg|tcb|ut1?|gps|gmt",
    "C": r"c|ch|channels?|stokes|colou?rs?|bands?|filters?|polari[sz]ations?|complex",
    "S": r"rgba?",
    "Z": r"z|depth|slices?|focus",
    "Y": r"y|dec|\w{0,2}lat|latitude|hplt|height|rows?",
    "X": r"x|ra|\w{0,2}lon|longitude|hpln|width|col(umn)?s?",
}
_UNITS = {
    "E": r"[kmg]?ev|[kmgt]?hz|cm\^?-1|1/cm",
    "T": r"[mnuµpf]?s|sec(onds?)?|min(utes?)?|h|hours?|days?",
}
# What a new FITS or HDF5 file calls each axis.
NAMES = {"T": "time", "Z": "depth", "C": "channel", "E": "spectral", "S": "rgb", "Y": "y", "X": "x"}


def letter_for(name: str, unit: str = "") -> str:
    """Return the letter that an axis's name suggests, or else its unit."""
    words = re.findall(r"[a-z]+", re.sub(r"(?<=[a-z])(?=[A-Z][a-z])", " ", name).lower())
    for letter, pattern in _WORDS.items():
        if any(re.fullmatch(pattern, word) for word in words):
            return letter
    return next((k for k, units in _UNITS.items() if re.fullmatch(units, unit.lower())), "Q")


def declared_axes(hints: Sequence[str], shape: Sequence[int]) -> str:
    """Return a letter for each axis, given one hint from `letter_for` for each.

    The image is the last two axes that are not time, channel or spectrum, or else the last two.
    """
    free = [axis for axis, hint in enumerate(hints) if hint not in "TCE"]
    if len(free) == 3 == len(shape) and sorted(hints[:2]) == ["X", "Y"] and hints[2] == "Q":
        free.pop()
    if len(free) < 2 or min(shape[axis] for axis in free[-2:]) < 2:
        free = list(range(len(shape)))
    letters = ""
    for axis, hint in enumerate(hints):
        # Frames that lie along a direction in space are slices.
        letter = "Z" if hint in "YX" else hint
        letter = "Q" if letter in letters else letter
        letters += {free[-2]: "Y", free[-1]: "X"}.get(axis, letter)
    return letters
