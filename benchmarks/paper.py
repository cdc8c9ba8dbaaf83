"""The paper's experiment, beside its published values."""

from benchmarks import cases
from benchmarks.report import heading, line
from ibdca.algorithms.registry import method_or_placeholder
from ibdca.studies.images.experiment import Case, plan_races, run_races
from ibdca.studies.images.reproduce import PAPER_METHODS, paper_experiment, results_table

# PSNR and iterations of ADMM, DCA, nmBDCA and IBDCA.
PUBLISHED = {
    ("house", "paper-3"): ("29.21 / 200", "28.65 / 200", "29.19 / 71", "30.26 / 45"),
    ("house", "paper-5"): ("27.05 / 200", "26.45 / 122", "26.85 / 61", "27.23 / 29"),
    ("butterfly", "paper-3"): ("26.91 / 200", "26.61 / 146", "26.93 / 68", "27.10 / 51"),
    ("butterfly", "paper-5"): ("23.56 / 200", "23.62 / 121", "23.79 / 63", "23.83 / 30"),
    ("man", "paper-3"): ("28.09 / 200", "27.79 / 154", "28.14 / 71", "28.71 / 46"),
    ("man", "paper-5"): ("25.48 / 200", "25.32 / 123", "25.53 / 63", "25.89 / 30"),
}

if __name__ == "__main__":
    heading(
        "The paper's table (PSNR in dB / iterations)",
        ["case", "", *(method_or_placeholder(m).label for m in PAPER_METHODS)],
    )
    paths = [cases.data_folder() / "paper" / f"{name}.png" for name in cases.PAPER_IMAGES]
    experiment = paper_experiment(paths)
    for case in (e for e in run_races(experiment, plan_races(experiment)) if isinstance(e, Case)):
        columns, rows = results_table(experiment, [case])
        psnr, iterations = columns.index("PSNR (dB)"), columns.index("Iterations")
        line(
            f"{case.image.capitalize()}, `{case.level}`",
            "published",
            *PUBLISHED[case.image, case.level],
        )
        line("", "measured", *(f"{row[psnr]:.2f} / {row[iterations]:.0f}" for row in rows))
