"""Saying in a DICOM result that it is derived, how, and from which image."""

import re
from typing import Any

from ibdca.files.formats.checks import need

# The classes that allow no other value 2 of ImageType than PRIMARY, by their names.
_ALWAYS_PRIMARY = "Nuclear Medicine|Positron Emission|Ophthalmic"
# From PS3.16, context groups 7202 and 7203.
_SOURCE = "121322", "Source image for image processing operation"
_SMOOTHING = "113087", "Smoothing"


def _item(**elements: Any) -> Any:
    item = need("pydicom", "DICOM").Dataset()
    item.update(elements)
    return item


def _code(value: str, meaning: str) -> list[Any]:
    return [_item(CodeValue=value, CodingSchemeDesignator="DCM", CodeMeaning=meaning)]


def _append(elements: Any, sequence: str, item: Any) -> None:
    setattr(elements, sequence, [*elements.get(sequence, ()), item])


def _mark_types(elements: Any, groups: list[Any]) -> None:
    """An enhanced image's type sums up those of its frames (PS3.3, C.8.16.1)."""
    kinds = elements.get("ImageType") or []
    kinds = [kinds] if isinstance(kinds, str) else list(kinds)
    is_primary = re.search(_ALWAYS_PRIMARY, getattr(elements.get("SOPClassUID"), "name", ""))
    rank = (kinds[1:2] or ["PRIMARY"]) if groups or is_primary else ["SECONDARY"]
    elements.ImageType = ["DERIVED", *rank, *kinds[2:]]
    for element in (each for group in groups for each in group.iterall()):
        if element.keyword == "FrameType" and element.VM > 1:
            element.value = ["DERIVED", *element.value[1:]]


def _name_source(elements: Any, groups: list[Any], description: str) -> None:
    """Refer to the original in each place where some class of image requires it."""
    original = {
        "ReferencedSOPClassUID": elements.get("SOPClassUID"),
        "ReferencedSOPInstanceUID": elements.get("SOPInstanceUID"),
    }
    series = {"SeriesInstanceUID": elements.get("SeriesInstanceUID")}
    source = _item(**original, PurposeOfReferenceCodeSequence=_code(*_SOURCE))
    _append(elements, "SourceImageSequence", source)
    if all(series.values()):
        listed = _item(**series, ReferencedInstanceSequence=[_item(**original)])
        _append(elements, "ReferencedSeriesSequence", listed)
    if not groups:
        return
    step = _item(
        DerivationDescription=description,
        DerivationCodeSequence=_code(*_SMOOTHING),
        SourceImageSequence=[source],
    )
    # A functional group is either shared or in every frame's item, and never both.
    holders = [group for group in groups if "DerivationImageSequence" in group]
    for group in holders or elements.get("SharedFunctionalGroupsSequence") or groups:
        _append(group, "DerivationImageSequence", step)
    evidence = _item(
        StudyInstanceUID=elements.get("StudyInstanceUID"),
        ReferencedSeriesSequence=[_item(**series, ReferencedSOPSequence=[_item(**original)])],
    )
    _append(elements, "SourceImageEvidenceSequence", evidence)


def mark_derived(elements: Any, history: str, digest: str) -> None:
    """Mark the image as derived, and give it new identifiers.

    They follow from the content, so that a batch gives one new series.
    """
    groups = [
        *elements.get("SharedFunctionalGroupsSequence", []),
        *elements.get("PerFrameFunctionalGroupsSequence", []),
    ]
    description = history or "Denoised by IBDCA"
    _mark_types(elements, groups)
    _name_source(elements, groups, description[:1024])
    earlier = elements.get("DerivationDescription") or ""
    elements.DerivationDescription = f"{earlier} {description}".strip()[:1024]
    generate_uid, settings = need("pydicom", "DICOM").uid.generate_uid, history.partition(";")[0]
    for name, salt in (("SOPInstanceUID", digest), ("SeriesInstanceUID", settings)):
        old = str(elements.get(name, ""))
        setattr(elements, name, generate_uid(entropy_srcs=[old, "IBDCA", salt]))
    elements.file_meta.MediaStorageSOPInstanceUID = elements.SOPInstanceUID
