"""The line that a result's file keeps about how it was made."""

from ibdca.imaging.results import Cleaned
from ibdca.imaging.settings import Settings
from ibdca.version import __version__


def history_line(settings: Settings, cleaned: Cleaned) -> str:
    """Return an ASCII line: the settings, and after a semicolon the parameters that they led to."""

    def listed(values: dict[str, object]) -> str:
        return " ".join(
            f"{k}={v:.6g}" if isinstance(v, float) else f"{k}={v}" for k, v in values.items()
        )

    chosen = {"method": settings.method, "preset": settings.preset} | settings.changed()
    chosen |= {"invalid": settings.invalid} if settings.invalid else {}
    found = cleaned.choices.parameters.values | {"data_range": cleaned.measurement.image.scale.span}
    line = f"IBDCA {__version__} {listed(chosen | settings.own_overrides)}; {listed(found)}"
    return line.encode("ascii", "backslashreplace").decode()
