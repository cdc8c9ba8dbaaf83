"""An experiment's tables as a journal prints them: a row for each image, a column for each method.

They need no package, and use the rules of booktabs where that is loaded.
"""

import math
from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from statistics import fmean, stdev
from typing import Any

import numpy as np

from ibdca.algorithms.parameters import short_name
from ibdca.algorithms.registry import OWN_PARAMETERS, method_or_placeholder
from ibdca.algorithms.tuning import SEARCH_NAMES
from ibdca.exports.tables import latex_escaped
from ibdca.problems.models import FORMULA, model_named
from ibdca.stored.experiments import Experiment
from ibdca.studies.costs import COSTS, choose_target, costs_to_target
from ibdca.studies.images.experiment import Case
from ibdca.studies.results import Cell, RunResult

# As many methods as fit across a page.
_MOST_ACROSS = 5
_RULES = "".join(rf"\providecommand{{\{rule}rule}}{{\hline}}" for rule in ("top", "mid", "bottom"))
_MARKS = {
    r"\ddagger": "A run stalled or failed.",
    r"\dagger": "The method did not use the compiled line search, so its time is not ranked.",
}
_STATED = ("c", *SEARCH_NAMES, "start", "inner_iter", "tol", "max_iter")


@dataclass(frozen=True)
class _Measure:
    """What one table shows. `of(runs)` gives it for one race, and `best` picks the bold value."""

    name: str
    title: str
    decimals: int
    best: Callable[..., float]
    of: Callable[[list[RunResult]], Sequence[Cell]]


def _listed(words: Sequence[str]) -> str:
    return " and ".join(filter(None, [", ".join(words[:-1]), words[-1]]))


def _phrase(name: str, values: Mapping[str, Any]) -> str:
    value = values[name]
    if name == "tol":
        of = "the energy" + " above its lower bound" * (values["tol_on"] == "excess")
        return f"stopping at a relative change of {value:g} in {of}" if value else "no tolerance"
    if name == "start":
        return f"starting from the {value} image"
    if name.endswith("_iter"):
        return f"at most {value} iterations" if name == "max_iter" else f"{value} inner iterations"
    return f"{short_name(name)}\xa0=\xa0{f'{value:.4g}' if isinstance(value, float) else value}"


def _setting_in_words(experiment: Experiment, levels: Mapping[str, list[Case]]) -> str:
    """Return the parameters that the runs had, each stated once for all the runs that share it."""
    model = model_named(experiment.model)
    given = [name for name in experiment.parameters if name not in OWN_PARAMETERS]
    holders: dict[str, list[tuple[str, str]]] = defaultdict(list)
    for cases in levels.values():
        for runs in zip(*(race for case in cases for race in case.seeds), strict=True):
            own = (each.name for each in method_or_placeholder(runs[0].method).parameters)
            for name in dict.fromkeys((*model.names, *_STATED, *given, *own)):
                if name in runs[0].parameters:
                    phrase, *others = {_phrase(name, run.parameters) for run in runs}
                    phrase = f"{short_name(name)} chosen for each image" if others else phrase
                    holders[phrase].append((runs[0].label, str(cases[0].noise)))
    entrants, groups = len(experiment.method), defaultdict(list)
    for phrase, pairs in holders.items():
        noises_of = {label: [n for each, n in pairs if each == label] for label, _ in pairs}
        for noises in dict.fromkeys(map(tuple, noises_of.values())):
            labels = [label for label, own_noises in noises_of.items() if (*own_noises,) == noises]
            whom = f" for {_listed(labels)}" * (len(labels) < entrants)
            where = f" under {_listed(noises)}" * (len(noises) < len(levels))
            groups[(whom + where).strip() or "throughout"].append(phrase)
    name = f"TV and {model.formula}" if model.name.startswith(FORMULA) else model.label
    sentences = (
        f"{scope[0].upper()}{scope[1:]}: {', '.join(groups[scope])}."
        for scope in sorted(groups, key=lambda scope: (scope != "throughout", scope[0] == "f"))
    )
    return f"Model: {name}, on grey levels 0–255. {' '.join(sentences)}"


def _cells(measure: _Measure, cases: Sequence[Case]) -> list[tuple[str, str, str]]:
    """Return each method's mean, deviation and mark. Several cases are averaged seed by seed."""
    values = np.array([[measure.of(runs) for runs in case.seeds] for case in cases], float)
    columns = list(zip(*(runs for case in cases for runs in case.seeds), strict=True))
    unranked = [measure.name == "time" and not all(r.timed_alike for r in own) for own in columns]
    draws = values.mean(axis=0).T.tolist()
    means = [round(fmean(own), measure.decimals) for own in draws]
    ranked = (m for m, out in zip(means, unranked, strict=True) if math.isfinite(m) and not out)
    best, cells = measure.best(ranked, default=None), []
    for mean, own, runs, is_unranked in zip(means, draws, columns, unranked, strict=True):
        mark = r"\dagger" * is_unranked + r"\ddagger" * any(r.stalled or r.fault for r in runs)
        if not math.isfinite(mean):
            cells.append(("n/a" if math.isnan(mean) else "--", "", mark))
            continue
        # This bold is as wide as the plain type, so the decimal points stay in line.
        bold = r"\fontseries{b}\selectfont " * (mean == best and not is_unranked and len(means) > 1)
        deviation = f"{stdev(own):.{measure.decimals}f}" if len(own) > 1 else ""
        cells.append((f"{bold}{mean:.{measure.decimals}f}", deviation, mark))
    return cells


def _tabular(measure: _Measure, levels: Mapping[str, list[Case]], shown: Sequence[int]) -> str:
    def line(title: str, cases: Sequence[Case]) -> str:
        texts, cells = [latex_escaped(title)], _cells(measure, cases)
        for mean, deviation, mark in (cells[n] for n in shown):
            texts += [
                mean,
                rf"\,$\pm$\,{deviation}" * bool(deviation) + f"$^{{{mark}}}$" * bool(mark),
            ]
        return " & ".join(texts) + r" \\"

    runs = next(iter(levels.values()))[0].seeds[0]
    labels = (rf"\multicolumn{{2}}{{c}}{{{latex_escaped(runs[n].label)}}}" for n in shown)
    lines = [rf"\begin{{tabular}}{{l{'r@{}l' * len(shown)}}}", r"\toprule"]
    lines.append(" & ".join(["Image", *labels]) + r" \\")
    for cases in levels.values():
        heading = latex_escaped(str(cases[0].noise))
        lines += [
            r"\midrule",
            rf"\multicolumn{{{1 + 2 * len(shown)}}}{{l}}{{\emph{{{heading}}}}} \\",
        ]
        lines += [line(case.image, [case]) for case in cases]
        lines += [line("Average", cases)] * (len(cases) > 1)
    return "\n".join([*lines, r"\bottomrule", r"\end{tabular}"])


def _table(measure: _Measure, levels: Mapping[str, list[Case]], caption: str) -> str:
    first = next(iter(levels.values()))[0]
    count, seeds = len(first.seeds[0]), len(first.seeds)
    parts = np.array_split(range(count), math.ceil(count / _MOST_ACROSS))
    body = "\n\\par\\medskip\n".join(_tabular(measure, levels, part.tolist()) for part in parts)
    spread = f": mean ± standard deviation over {seeds} noise draws" * (seeds > 1)
    words = latex_escaped(f"{measure.title}{spread}. The best is in bold. {caption}")
    words += " A dash: not reached on every draw." * ("& -- &" in body)
    words += " n/a: another energy, or not defined." * ("& n/a &" in body)
    words += "".join(f" ${mark}$~{meaning}" for mark, meaning in _MARKS.items() if mark in body)
    head = rf"\caption{{{words}}}\label{{tab:{measure.name}}}"
    return "\n".join(
        [
            r"\begin{table}",
            _RULES,
            r"\centering\footnotesize\setlength{\tabcolsep}{4pt}\renewcommand{\arraystretch}{1.2}",
            head,
            r"\medskip",
            body,
            "\\end{table}\n",
        ]
    )


def journal_tables(experiment: Experiment, cases: Sequence[Case]) -> tuple[str, str]:
    """Return the tables of the results' quality, and those of the costs to the target."""
    levels = {case.level: [c for c in cases if c.level == case.level] for case in cases}
    setting, share, repeats = (
        _setting_in_words(experiment, levels),
        experiment.target,
        experiment.repeats,
    )
    target = (
        f"The target leaves {share:.3g} of the first energy gap to a longer run."
        if share
        else "The target is the lowest energy that all sound runs reach."
    )
    qualities = (
        _Measure("psnr", "PSNR in dB", 2, max, lambda runs: [r.curves.psnr[-1] for r in runs]),
        _Measure("ssim", "SSIM", 3, max, lambda runs: [run.ssim for run in runs]),
    )

    def cost(name: str) -> _Measure:
        def of(runs: list[RunResult]) -> list[Cell]:
            rows = costs_to_target(runs, choose_target(runs, share=share))
            return [row[list(COSTS).index(name)] for row in rows]

        timing = f", as the median of {repeats} timings" * (name == "time" and repeats > 1)
        return _Measure(name, f"{COSTS[name]} to reach the target{timing}", 1, min, of)

    return (
        "\n".join(_table(measure, levels, setting) for measure in qualities),
        "\n".join(_table(cost(name), levels, f"{target} {setting}") for name in COSTS),
    )
