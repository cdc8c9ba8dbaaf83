"""Finding a batch's images, and naming their outputs."""

import os
import re
import zlib
from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import replace
from pathlib import Path

from ibdca.batch.tally import Report
from ibdca.batch.task import Task
from ibdca.errors import InputError
from ibdca.files.atomic import describe
from ibdca.files.catalogue import WRITTEN_SUFFIXES, format_named, identify, split_name
from ibdca.files.folders import is_plain_folder
from ibdca.files.formats.foreign import ForeignFormatError
from ibdca.files.frames import NamedFile
from ibdca.files.images import SAMPLE_PREFIX
from ibdca.imaging.data.axes import indices_around

_ALSO_OTHER_THINGS = (".map", ".rec", ".st", ".hdf", ".nc")
# The words before the numbers in file names. The last could also count frames, as f9 does.
_TIME_LABELS = ("t", "tp", "time", "frame")
_PLANE_LABELS: tuple[str, ...] = ("c", "ch", "chan", "channel", "w", "z", "slice", "plane")
_PLANE_LABELS += ("xy", "pos", "position", "fov", "field", "well", "site", "tile")
_PLANE_LABELS_BESIDE_TIME = ("f", "m", "p", "s")


def find_images(inputs: Iterable[Path]) -> list[Path]:
    """Return each file once, with folders replaced by the images directly in them."""
    found: dict[str, Path] = {}
    for path in inputs:
        try:
            files = images_in(path) if is_plain_folder(path) else [path]
        except OSError as error:
            raise InputError(f"{path}: cannot read: {describe(error)}") from error
        if not files:
            others = "".join(f" that IBDCA reads. {r.message}" for r in passed_over([path])[:1])
            raise InputError(f"{path}: the folder holds no images{others}")
        for file in files:
            found.setdefault(os.path.realpath(file), file)
    return list(found.values())


def passed_over(inputs: Iterable[Path]) -> list[Report]:
    """Return a report on each image in the folders whose format IBDCA cannot read."""
    reports = []
    for folder in dict.fromkeys(filter(is_plain_folder, inputs)):
        for path in sorted(folder.glob("[!.]*")):
            if _is_named_as_image(path):
                continue
            try:
                identify(path)
            except ForeignFormatError as error:
                reports.append(Report(str(path), "", "skipped", f"{path}: {error}"))
            except (InputError, OSError):
                pass
    return reports


def _natural_sort_key(path: Path) -> list[str | int]:
    """Return a natural sort key, so that frame 10 follows frame 9."""
    return [
        int(part) if n % 2 else part
        for n, part in enumerate(re.split(r"([0-9]+)", path.name.casefold()))
    ]


def images_in(folder: Path) -> list[Path]:
    return sorted(
        filter(_is_image, folder.iterdir()), key=lambda path: (_natural_sort_key(path), path.name)
    )


def series_of_files(sources: Sequence[Path]) -> dict[Path, tuple[NamedFile, ...]]:
    """Return each file's series among the `sources` of its folder, or if it is the only one, among
    that folder's images. Names that differ only in their times keep to themselves."""
    found: dict[Path, tuple[NamedFile, ...]] = dict.fromkeys(sources, ())
    folders = defaultdict(list)
    for source in filter(os.path.isfile, sources):
        folders[source.parent].append(source)
    for folder, listed in folders.items():
        files = (
            sorted(listed, key=_natural_sort_key)
            if len(listed) > 1
            else sorted({*images_in(folder), *listed}, key=_natural_sort_key)
        )
        by_pattern = defaultdict(list)
        for file in files:
            by_pattern[tuple(_natural_sort_key(file)[::2])].append(file)
        loners = [series[0] for series in by_pattern.values() if len(series) == 1]
        by_plane = defaultdict(list)
        for number, series in enumerate((loners, *by_pattern.values())):
            for file in series if len(series) > 1 else ():
                by_plane[number, _plane_numbers(file)].append(file)
        for series in by_plane.values():
            named = tuple(NamedFile(file.name, file.absolute()) for file in series)
            found |= dict.fromkeys(series, named)
    return found


def neighbouring_files(series: Sequence[NamedFile], name: str, count: int) -> tuple[NamedFile, ...]:
    """Return so many files on each side of the one with that name."""
    if not (series and count):
        return ()
    index = [file.name for file in series].index(name)
    return tuple(series[other] for other in indices_around(index, len(series), count))


def among_other_files(tasks: Sequence[Task]) -> list[Task]:
    """Return the tasks, each with the other files that its settings need."""
    settings = tasks[0].settings
    if not (settings.neighbours or settings.together):
        return list(tasks)
    series = series_of_files([task.source for task in tasks])
    return [
        replace(
            task,
            neighbours=neighbouring_files(
                series[task.source], task.source.name, settings.neighbours
            ),
            series=series[task.source] * settings.together,
        )
        for task in tasks
    ]


def _plane_numbers(path: Path) -> tuple[int, ...]:
    """Return the numbers by which a name like cell_t03_ch01 tells its channel, depth or field."""
    labelled = re.findall(r"([a-z]+)[-_ =]?([0-9]+)", path.name.casefold())
    has_time = any(label in _TIME_LABELS for label, _ in labelled)
    labels = _PLANE_LABELS + _PLANE_LABELS_BESIDE_TIME * has_time
    return tuple(int(number) for label, number in labelled if label in labels)


def _is_named_as_image(path: Path) -> bool:
    return path.suffix.lower() not in _ALSO_OTHER_THINGS and bool(format_named(path.name))


def _is_image(path: Path) -> bool:
    if path.name.startswith(".") or is_plain_folder(path):
        return False
    try:
        return _is_named_as_image(path) or bool(identify(path))
    except (InputError, OSError):
        return False


def _output_suffix(source: Path, suffix: str) -> str:
    """Return the suffix for a file's output.

    An unwritable or missing one, as on a scanner's DICOM files, gives way to that of the file's
    format, or else to .tif.
    """
    if suffix.lower() in WRITTEN_SUFFIXES:
        return suffix
    try:
        format = identify(source)
    except (InputError, OSError):
        return ".tif"
    return format.suffixes[0] if format.write and not format.lossy else format.saved_as


def output_names(sources: Sequence[Path], suffix: str | None = None) -> list[str]:
    """Return each output's name: that of its source, unless two clash, even in case alone.

    Then the source's folder and suffix are added.
    """

    def name(source: Path, detail: int) -> str:
        stem, own_suffix = split_name(source.name.removeprefix(SAMPLE_PREFIX))
        origin = f"-{source.absolute().parent.name}{own_suffix.replace('.', '-')}"
        digest = f"-{zlib.crc32(os.fsencode(source.absolute())):08x}"
        return (
            stem
            + ("", origin, origin + digest)[detail]
            + (suffix or _output_suffix(source, own_suffix))
        )

    details = [0] * len(sources)
    while True:
        names = [name(source, detail) for source, detail in zip(sources, details, strict=True)]
        uses = Counter(name.casefold() for name in names)
        clashing = [index for index, name in enumerate(names) if uses[name.casefold()] > 1]
        if not clashing:
            return names
        if all(details[index] == 2 for index in clashing):
            raise InputError(f"{sources[clashing[0]]}: another input would get the same output")
        for index in clashing:
            details[index] = min(details[index] + 1, 2)


def plan_batch(
    inputs: Iterable[Path], folder: Path, template: Task, suffix: str | None = None
) -> list[Task]:
    """Return a copy of `template` for each image, to write into `folder`, made if need be."""
    sources = find_images(inputs)
    real = {os.path.realpath(source): source for source in sources}
    tasks = [
        replace(template, source=source, target=folder / name)
        for source, name in zip(sources, output_names(sources, suffix), strict=True)
    ]
    tasks = among_other_files(tasks)
    for task in tasks:
        victim = real.get(os.path.realpath(task.target))
        # Files that are cleaned together need each other's raw data.
        if victim and not (task.overwrite and victim == task.source and not task.series):
            raise InputError(f"{task.target}: this output is also an input; choose another folder")
    taken = {*real, *(os.path.realpath(task.target) for task in tasks)}
    masks = [task.mask_target for task in tasks if task.saves == "both"]
    for mask, uses in Counter(masks).items():
        if uses > 1 or os.path.realpath(mask) in taken:
            raise InputError(f"{mask}: this mask's name is taken; choose another folder")
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"{folder}: cannot make the folder: {describe(error)}") from error
    return tasks


def count_replaced_inputs(tasks: Iterable[Task]) -> int:
    return sum(os.path.exists(task.target) and task.target.samefile(task.source) for task in tasks)  # noqa: PTH110
