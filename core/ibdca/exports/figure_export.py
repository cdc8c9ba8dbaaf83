"""Figures as PNG, SVG and PDF, sized and styled for a paper."""

import contextlib
import warnings
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

from ibdca.errors import InputError
from ibdca.exports.figures import Figure, Series
from ibdca.files.atomic import atomic_write

FIGURE_SUFFIXES = (".pdf", ".svg", ".png")
_PANEL_INCHES = (3.4, 2.6)
_STYLE = {
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.formatter.limits": (-3, 5),
    "legend.frameon": False,
    "legend.handlelength": 3,
    "pdf.fonttype": 42,  # Publishers refuse Type 3 fonts.
    "text.parse_math": False,  # A run's name may hold dollar signs.
}


@contextlib.contextmanager
def sheet(inches: tuple[float, float], points: float = 8) -> Iterator[Any]:
    """A matplotlib figure that needs no window."""
    import matplotlib.figure

    with matplotlib.rc_context(_STYLE | {"font.size": points}), warnings.catch_warnings():  # type: ignore[arg-type]
        warnings.filterwarnings("ignore", "Glyph|Data has no positive")
        yield matplotlib.figure.Figure(inches, layout="constrained")


def save_sheet(path: Path, figure: Any) -> None:
    if path.suffix.lower() not in FIGURE_SUFFIXES:
        raise InputError(f"{path}: a figure's name must end in {', '.join(FIGURE_SUFFIXES)}")
    with atomic_write(path) as file:
        figure.savefig(file, format=path.suffix.lower()[1:], dpi=300)


def draw_series(axes: Any, series: Series) -> Any:
    style = series.style
    marker = {"t": "^", "star": "*", "d": "D"}.get(style.marker, style.marker)
    if series.band:
        axes.fill_between(series.x, *series.band, color=style.colour, alpha=0.2, linewidth=0)
    return axes.plot(
        series.x,
        series.y,
        color=style.colour or "black",
        alpha=0.45 if style.faint else 1,
        linestyle="none" if style.dashes is None else (0, style.dashes) if style.dashes else "-",
        marker=marker if series.marked else "",
        linewidth=1.3 * style.weight,
        markersize=style.weight * (9 if marker == "*" else 5 if style.dashes is None else 3),
    )[0]


def add_legend(figure: Any, lines: dict[str, Any]) -> None:
    """Below the plots, in as many columns as fit."""
    lines = {label: line for label, line in lines.items() if label}
    labels = [f" {label}" for label in lines]  # A leading underscore would hide an entry.
    for columns in range(len(lines), 0, -1):
        legend = figure.legend(lines.values(), labels, loc="outside lower center", ncols=columns)
        if columns == 1 or legend.get_window_extent().width <= 0.98 * figure.bbox.width:
            return
        legend.remove()


def draw_figure(axes: Any, figure: Figure) -> dict[str, Any]:
    from matplotlib.ticker import FuncFormatter, LogFormatter

    lines = {series.label: draw_series(axes, series) for series in figure.series}
    for x, text in figure.rules:
        axes.axvline(x, color="0.5", linestyle=":", linewidth=0.8)
        axes.annotate(f" {text}", (x, 0.03), xycoords=("data", "axes fraction"), color="0.35")
    for name, logarithmic in (("x", figure.log_x), ("y", figure.log_y)):
        if logarithmic:
            getattr(axes, f"set_{name}scale")("log", nonpositive="mask")
            axis = getattr(axes, f"{name}axis")
            axis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
            axis.set_minor_formatter(LogFormatter())
    if figure.y_range:
        low, high = figure.y_range
        margin = 0 if figure.log_y else 0.05 * (high - low)
        axes.set_ylim(low - margin, high + margin)
    axes.set(xlim=figure.x_range, xlabel=figure.x_label, ylabel=figure.title)
    axes.grid(color="0.92", linewidth=0.5)
    return lines


def save_figures(path: Path, figures: Sequence[Figure]) -> None:
    """Two panels to a row, above one legend."""
    columns = min(len(figures), 2)
    rows = -(-len(figures) // columns)
    with sheet((columns * _PANEL_INCHES[0], rows * _PANEL_INCHES[1] + 0.3)) as page:
        lines: dict[str, Any] = {}
        for number, figure in enumerate(figures, 1):
            lines = draw_figure(page.add_subplot(rows, columns, number), figure) | lines
        add_legend(page, lines)
        save_sheet(path, page)
