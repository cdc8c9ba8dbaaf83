"""Search parameters for the best picture, or for the lowest cost to a target energy."""

import argparse
from dataclasses import replace
from pathlib import Path

from ibdca.algorithms.parameters import keyed_for
from ibdca.algorithms.registry import method_named
from ibdca.batch.planning import find_images
from ibdca.cli.denoise import add_solve_arguments, task_of
from ibdca.cli.terminal import clear_progress, complain, show_progress
from ibdca.errors import InputError, never, require_number
from ibdca.exports.tables import aligned_text, json_text
from ibdca.files.atomic import require_replaceable, write_text
from ibdca.files.parts import ALL_PARTS
from ibdca.generators import exhaust
from ibdca.stored.experiments import experiment_text
from ibdca.stored.presets import preset_text
from ibdca.stored.project import MOST_DRAWS
from ibdca.studies.costs import COSTS
from ibdca.studies.images.search import USUAL_SHARE, Search, run_search
from ibdca.studies.images.sweep import Subject, read_draws


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("inputs", nargs="+", type=Path, metavar="IMAGE", help="files, folders, or sample:NAME")
    add("--vary", nargs="+", required=True, metavar="NAME", help="the parameters, such as mu gamma")
    add("--goal", choices=("picture", "speed"), default="picture", help="default: picture")
    add("--cost", choices=COSTS, default="iterations", help="what speed means; default: iterations")
    meaning = f"for speed, the share of the first energy gap that is left; default: {USUAL_SHARE}"
    add("--target", type=float, default=USUAL_SHARE, metavar="SHARE", help=meaning)
    add("--methods", nargs="+", metavar="NAME", help="tune each of these in turn")
    add("--seeds", type=int, default=1, metavar="N", help="draws of the added noise; default: 1")
    meaning = "write the result as a preset (.json) or as an experiment (.toml)"
    add("-o", "--output", type=Path, metavar="FILE", help=meaning)
    add_solve_arguments(parser)


def run(options: argparse.Namespace) -> int:
    methods = tuple(dict.fromkeys(method_named(name).name for name in options.methods or ()))
    task, output = task_of(options, methods), options.output
    settings, images = task.settings, find_images(options.inputs)
    require_number("--seeds", options.seeds, 1, MOST_DRAWS, whole=True)
    require_number("--target", options.target, 0, 1, exclusive=True)
    is_experiment = output and output.suffix.lower() == ".toml"
    refusals = {
        "--seeds needs --add-noise": options.seeds > 1 and not task.noise,
        "--reference fits only one image": task.reference and len(images) > 1,
        "--part must name one part": options.part == ALL_PARTS,
        "--together cannot be tuned, as each trial is one frame": settings.together,
        f"{output}: an experiment needs --add-noise": is_experiment and not task.noise,
        f"{output}: the name must end in .json or .toml": output
        and output.suffix.lower() not in (".json", ".toml"),
    }
    for refusal in filter(refusals.get, refusals):
        raise InputError(refusal)
    if output:
        require_replaceable(output, options.overwrite)
    methods = methods or (settings.method,)
    words = [word.replace("-", "_") if "." not in word else word for word in options.vary]
    keys = [keyed_for(method, settings.image_model, dict.fromkeys(words)) for method in methods]
    # A bare name is that of the model's or a plug-in's own parameter, if one has it.
    names = dict.fromkeys(key for own in keys for key in own)
    owned = {key.rpartition(".")[2] for key in names if "." in key}
    cost = options.cost if options.goal == "speed" else ""
    search = Search(
        settings, tuple(n for n in names if n not in owned), methods, cost, options.target
    )
    subjects = []
    for image in images:
        count, frames = read_draws(replace(task, source=image), settings, options.seeds)
        if count > 1:
            complain(f"note: {image}: only the first of its {count} frames is used")
        subjects += [Subject(frame, settings) for frame in frames]
    search = exhaust(
        run_search(search, subjects, never),
        lambda so_far: show_progress(so_far.fraction_done) if so_far else None,
    )
    clear_progress()
    if is_experiment and task.noise:
        experiment = search.experiment(list(map(str, images)), task.noise, options.seeds)
        write_text(output, experiment_text(experiment, output.parent))
    elif output:
        write_text(output, preset_text(search.tuned))
    print(_json(search).rstrip() if options.json else aligned_text(*search.table()))
    return 0


def _json(search: Search) -> str:
    """Return the winning method's record, with those of all under `methods`."""
    records = {
        method: {
            "method": method,
            "best": best.values,
            "score": best.score,
            "start_score": search.trials[method][0].score,
            "trials": len(search.trials[method]),
        }
        for method, best in sorted(search.best.items(), key=lambda pair: pair[1].loss)
    }
    measure = search.cost or ("psnr" if search.has_reference else "hidden_loss")
    ranked = list(records.values())
    return json_text({**ranked[0], "measure": measure, "methods": ranked})
