"""Choosing among a file's several images, which are its parts and are numbered from 0."""

from dataclasses import replace

from ibdca.files.formats.base import OTHER_IMAGES, Header

ALL_PARTS = "all"


def part_label(header: Header, part: int) -> str:
    """Name a part as notes and the window do, with the number that `--part` takes."""
    return f"part {part}" + f", {header.parts[part]}" * bool(header.parts[part])


def choice_notice(header: Header, part: int) -> tuple[str, ...]:
    count = len(header.parts)
    text = f"The file holds {count} images, numbered from 0; this is {part_label(header, part)}."
    return (text,) * (count > 1)


def science_parts(header: Header) -> list[int]:
    """Return the parts that are measurements, and not their errors, masks or previews."""
    return [part for part in range(len(header.parts)) if part not in header.companions]


def among_all_parts(header: Header) -> Header:
    """Return the header of a part that is saved together with all the others."""
    parts, part = science_parts(header), header.original.part if header.original else 0

    def listed(numbers: list[int]) -> str:
        return ", ".join(f"{n} ({header.parts[n]})" if header.parts[n] else str(n) for n in numbers)

    summary = f"Parts cleaned: {listed(parts)}."
    if header.companions:
        summary += f" Parts left as they are: {listed(sorted(header.companions))}."
    own = choice_notice(header, part)
    return replace(
        header,
        notices=tuple(summary if notice in own else notice for notice in header.notices),
        unkept=tuple(loss for loss in header.unkept if loss != OTHER_IMAGES),
    )
