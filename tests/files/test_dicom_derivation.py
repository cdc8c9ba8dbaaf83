"""What a DICOM result says of itself, by PS3.3's rules for its class of image."""

import numpy as np
import pydicom
import pytest
from pydicom import examples, uid

import ibdca
from resaving import losses, resave

KIND = ["ORIGINAL", "PRIMARY", "VOLUME", "NONE"]


def item(**elements):
    dataset = pydicom.Dataset()
    dataset.update(elements)
    return dataset


def derived(tmp_path, image, **elements):
    image.update(elements)
    image.save_as(tmp_path / "a.dcm")
    return pydicom.dcmread(resave(tmp_path / "a.dcm"))


@pytest.mark.parametrize(
    "kind, rank",
    [
        (uid.CTImageStorage, "SECONDARY"),
        (uid.PositronEmissionTomographyImageStorage, "PRIMARY"),
        (uid.NuclearMedicineImageStorage, "PRIMARY"),
    ],
)
def test_a_result_is_secondary_only_where_its_class_allows(tmp_path, kind, rank):
    saved = derived(tmp_path, original := examples.ct, SOPClassUID=kind, ImageType=KIND)
    assert saved.ImageType == ["DERIVED", rank, *KIND[2:]]
    (series,) = saved.ReferencedSeriesSequence
    assert series.SeriesInstanceUID == original.SeriesInstanceUID != saved.SeriesInstanceUID
    assert saved.SourceImageSequence[0].ReferencedSOPInstanceUID == original.SOPInstanceUID


@pytest.mark.parametrize("holder", ["Shared", "PerFrame"])
def test_an_enhanced_image_and_its_frames_are_derived_and_primary(tmp_path, holder):
    groups = {f"{each}FunctionalGroupsSequence": [item()] for each in ("Shared", "PerFrame")}
    own = {"MRImageFrameTypeSequence": [item(FrameType=KIND)], "DerivationImageSequence": []}
    groups[name := f"{holder}FunctionalGroupsSequence"] = [item(**own)]
    saved = derived(tmp_path, original := examples.mr, ImageType=KIND, **groups)
    kinds = [e.value for e in saved.iterall() if e.keyword in ("ImageType", "FrameType")]
    assert kinds == [["DERIVED", *KIND[1:]]] * 2
    (steps,) = (e.value for e in saved.iterall() if e.keyword == "DerivationImageSequence")
    assert steps is saved[name][0].DerivationImageSequence
    assert steps[0].SourceImageSequence[0].ReferencedSOPInstanceUID == original.SOPInstanceUID
    assert saved.SourceImageEvidenceSequence[0].StudyInstanceUID == original.StudyInstanceUID


def test_an_ultrasound_palette_becomes_8_bit_colour(tmp_path):
    (original := examples.palette_color).add_new("PixelPaddingValue", "US", 0)
    saved = derived(tmp_path, original)
    colours = pydicom.pixels.apply_color_lut(original.pixel_array, original)
    assert saved.BitsAllocated == 8 and np.array_equal(saved.pixel_array, colours // 256)
    assert np.array_equal(ibdca.read_image(tmp_path / "a.dcm").pixels, colours)
    assert "PixelPaddingValue" not in saved
    assert all(words in losses(tmp_path / "a.dcm", ".dcm") for words in ("16 bits", "padding"))


def test_a_palette_with_8_bits_in_its_16_does_not_turn_black(tmp_path):
    original = examples.palette_color
    for colour in ("Red", "Green", "Blue"):
        table = original[f"{colour}PaletteColorLookupTableData"]
        table.value = (np.frombuffer(table.value, "<u2") >> 8).tobytes()
    colours = pydicom.pixels.apply_color_lut(original.pixel_array, original)
    assert colours.any() and np.array_equal(derived(tmp_path, original).pixel_array, colours)
    assert not losses(tmp_path / "a.dcm", ".dcm")


def test_a_lossy_past_is_told_and_a_signature_goes(tmp_path):
    original = examples.ybr_color
    original.pop("LossyImageCompression", None)
    saved = derived(tmp_path, original, DigitalSignaturesSequence=[item()])
    assert saved.LossyImageCompression == "01" and "DigitalSignaturesSequence" not in saved
    assert "signatures" in losses(tmp_path / "a.dcm", ".dcm")
