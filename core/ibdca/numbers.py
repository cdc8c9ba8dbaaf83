"""Numbers in sentences."""


def number(value: float, digits: int = 3) -> str:
    text = f"{value:,.0f}" if 10**digits <= abs(value) < 1e9 else f"{value + 0.0:.{digits}g}"
    return text.replace("-", "−")


def plural(noun: str, count: int) -> str:
    """Return `noun` as it is written after `count`: with an s, unless that is 1."""
    return noun if count == 1 else f"{noun}s"
