"""Figures as PNG, SVG and PDF, sized and styled for a paper."""

import contextlib
import warnings
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from ibdca.errors import InputError
from ibdca.exports.figures import Figure, Series
from ibdca.exports.ticks import tick_labels
from ibdca.files.atomic import atomic_write

FIGURE_SUFFIXES = (".pdf", ".svg", ".png")
# The text of a two-column journal page is this wide.
PAGE_INCHES = 6.8
_STYLE = {
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.titlesize": "medium",
    "legend.frameon": False,
    "legend.handlelength": 3,
    "pdf.fonttype": 42,  # Publishers refuse Type 3 fonts.
    "text.parse_math": False,  # A run's name may hold dollar signs.
}


@contextlib.contextmanager
def sheet(inches: tuple[float, float], points: float = 8) -> Iterator[Any]:
    """Yield a matplotlib figure that needs no window."""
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
    """Add a legend below the plots, in as many columns as fit."""
    lines = {label: line for label, line in lines.items() if label}
    labels = [f" {label}" for label in lines]  # A leading underscore would hide an entry.
    for rows in range(1, len(lines) + 1):
        columns = -(-len(lines) // rows)
        legend = figure.legend(lines.values(), labels, loc="outside lower center", ncols=columns)
        if columns == 1 or legend.get_window_extent().width <= 0.98 * figure.bbox.width:
            return
        legend.remove()


def _label_ticks(axis: Any, logarithmic: bool, whole: bool) -> None:
    """Place ticks at round values, and label them in one notation."""
    from matplotlib import ticker

    low, high = sorted(axis.get_view_interval())
    if logarithmic and high > 4 * low:
        multiples = (1,) if high > 150 * low else (1, 2, 5)
        axis.set_major_locator(ticker.LogLocator(subs=multiples, numticks=9))
    else:
        most = 7 if axis.axis_name == "y" else 6
        axis.set_major_locator(ticker.MaxNLocator(most, steps=(1, 2, 5, 10), integer=whole))
        axis.set_minor_locator(ticker.NullLocator())

    def label(value: float, _: object) -> str:
        # The ticks are read when they are drawn, since a caller may still move them.
        low, high = sorted(axis.get_view_interval())
        shown = [tick for tick in axis.get_majorticklocs() if low <= tick <= high]
        return tick_labels([value, *shown], logarithmic)[0]

    axis.set_major_formatter(ticker.FuncFormatter(label))
    axis.set_minor_formatter(ticker.NullFormatter())


def _has_a_point(series: Series, figure: Figure) -> bool:
    """Return whether any point of the series can be drawn on the figure's axes."""
    x, y = np.asarray(series.x, float), np.asarray(series.y, float)
    least_x, least_y = (0 if is_log else -np.inf for is_log in (figure.log_x, figure.log_y))
    return bool(((x > least_x) & (y > least_y)).any())


def draw_figure(axes: Any, figure: Figure) -> dict[str, Any]:
    """Draw the plot, and return its lines by their labels."""
    if not any(_has_a_point(series, figure) for series in figure.series):
        figure = replace(figure, log_x=False, log_y=False)  # matplotlib refuses an empty log axis.
    lines = {series.label: draw_series(axes, series) for series in figure.series}
    for x, text in figure.rules:
        axes.axvline(x, color="0.5", linestyle=":", linewidth=0.8)
        axes.annotate(f" {text}", (x, 0.03), xycoords=("data", "axes fraction"), color="0.35")
    for name, logarithmic in (("x", figure.log_x), ("y", figure.log_y)):
        if logarithmic:
            getattr(axes, f"set_{name}scale")("log", nonpositive="mask")
    if figure.target is not None:
        lines["target"] = axes.axhline(figure.target, color="0.35", linewidth=0.6, zorder=1.8)
    if figure.y_range:
        low, high = figure.y_range
        margin = 0 if figure.log_y else 0.05 * (high - low)
        axes.set_ylim(low - margin, high + margin)
    axes.set(xlim=figure.x_range, xlabel=figure.x_label, ylabel=figure.title)
    _label_ticks(axes.xaxis, figure.log_x, figure.counts_along_x)
    _label_ticks(axes.yaxis, figure.log_y, False)
    axes.grid(color="0.92", linewidth=0.5)
    return lines


def panel_letter(number: int) -> str:
    """Return "(a)" for 0, "(b)" for 1, and so on."""
    return f"({chr(ord('a') + number % 26) * (number // 26 + 1)})"


def save_figures(path: Path, figures: Sequence[Figure]) -> None:
    """Save the plots above one legend. One fills a journal's column, and several its page."""
    columns = 3 if len(figures) in (3, 5, 6) else min(len(figures), 2)
    rows, width = -(-len(figures) // columns), PAGE_INCHES / max(columns, 2)
    with sheet((columns * width, rows * (0.55 * width + 0.75) + 0.3)) as page:
        lines: dict[str, Any] = {}
        for number, figure in enumerate(figures):
            axes = page.add_subplot(rows, columns, number + 1)
            lines = draw_figure(axes, figure) | lines
            if len(figures) > 1:
                axes.set_title(panel_letter(number), loc="left")
        add_legend(page, lines)
        save_sheet(path, page)
