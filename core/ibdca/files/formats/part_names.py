"""Telling a measurement from the planes that accompany it, by its name in the file."""

import re

# What slide scanners call the images beside the scan.
PREVIEWS = ("Thumbnail", "Label", "Macro", "thumbnail", "label image", "macro image")
_COMPANIONS = (
    r"err(ors?)?|uncert\w*|sigmas?|std|stddevs?|rms|noise|i?var(iances?)?|invvar|stat|weights?|wh?g?t"
    r"|dq|qual(ity)?|flags?|\w*masks?|bpm|badpix\w*|con|ctx|samp|time|area|exp(osure|map)"
    r"|wcsdvarr|d2imarr|wavelengths?|darks?|darkfield|flats?|flatfield|whites?|bias|gain"
    r"|thumb\w*|preview|overview|macro|labels?|palette|lut|lat(itude)?|lon(gitude)?|positions?"
)


def is_companion(name: str) -> bool:
    """Return whether `name` marks errors, variances, quality flags, calibration or a preview."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name).lower()
    # Dark field is also a kind of microscopy, and white light a kind of illumination.
    spaced = re.sub(r"dark[ _-]+field|white[ _-]*light|time[ _-]*(series|lapse)", "", spaced)
    words = re.findall(r"d2imarr|[a-z]+", spaced)
    return "sci" not in words and any(re.fullmatch(_COMPANIONS, word) for word in words)
