"""What a TIFF's description says of its pages, and what a result's says of the new ones."""

import numpy as np
import pytest
import tifffile

import ibdca
from ibdca.files.images import open_image
from resaving import losses, noise, resave, valid_ome

GREY = {"photometric": "minisblack"}
PLANAR = {"photometric": "rgb", "planarconfig": "separate"}


@pytest.mark.parametrize(
    "options, is_alpha",
    [
        ({"extrasamples": [2]}, True),
        ({"extrasamples": [0]}, False),
        ({"extrasamples": [2], "metadata": {"axes": "YXC"}}, False),
        ({"extrasamples": [2], "metadata": {"axes": "CYX"}} | PLANAR, False),
    ],
)
def test_a_fourth_sample_is_alpha_only_if_nothing_says_otherwise(tmp_path, options, is_alpha):
    values = noise(*((4, 6, 7) if "planarconfig" in options else (6, 7, 4)))
    tifffile.imwrite(path := tmp_path / "a.tif", values, **{"photometric": "rgb"} | options)
    assert (ibdca.read_image(path).alpha is not None) == is_alpha
    halved = tifffile.imread(resave(path, change=lambda pixels: pixels // 2)) == values // 2
    assert halved[..., :3].all() and halved.all() != is_alpha
    assert np.array_equal(np.load(resave(path, ".npy")), values)
    assert ibdca.read_image(tmp_path / "copy.npy").alpha is None


@pytest.mark.parametrize(
    "axes, shape, options, shown",
    [
        ("YXZ", (6, 7, 5), GREY, "ZYX"),
        ("ZXY", (2, 6, 7), GREY, "ZYX"),
        ("ZYX", (3, 6, 7), PLANAR, "ZYX"),
        ("TCYX", (2, 1, 6, 7), GREY, "TCYX"),
        ("ZYX", (1, 6, 7), GREY, "ZYX"),
    ],
)
def test_an_arrays_axes_keep_their_names_and_order(tmp_path, axes, shape, options, shown):
    tifffile.imwrite(
        path := tmp_path / "a.tif", values := noise(*shape), metadata={"axes": axes}, **options
    )
    image = ibdca.read_image(path)
    assert image.axes == shown and np.array_equal(
        image.pixels, np.einsum(f"{axes}->{shown}", values)
    )
    with tifffile.TiffFile(resave(path)) as tiff:
        assert tiff.series[0].axes == axes and np.array_equal(tiff.asarray(), values)


def write_pages(path, pages, description=None, **options):
    with tifffile.TiffWriter(path) as tiff:
        for number, page in enumerate(pages):
            tiff.write(page, description=None if number else description, metadata=None, **options)


def two_ome_slices():
    ome = tifffile.OmeXml()
    ome.addimage("uint8", (2, 16, 18), (2, 1, 1, 16, 18, 1), axes="ZYX")
    return ome.tostring(declaration=True)


@pytest.mark.parametrize("compression", [None, "zlib"])
@pytest.mark.parametrize(
    "text",
    [
        "ImageJ=1.53t\nimages=2\nslices=2\n",
        two_ome_slices(),
        '{"shape": [2, 16, 18], "axes": "ZYX"}',
    ],
    ids=["ImageJ", "OME", "array"],
)
def test_pages_beyond_the_description_are_further_parts(cli, tmp_path, text, compression):
    pages = [*noise(4, 16, 18), noise(12, 12)]
    write_pages(path := tmp_path / "a.tif", pages, text, compression=compression)
    first, second, third = (ibdca.read_image(path, part=part) for part in range(3))
    assert first.axes == "ZYX" and np.array_equal(first.pixels, pages[:2])
    assert np.array_equal(second.pixels, pages[2:4]) and np.array_equal(third.pixels, pages[4])
    assert "other images" in losses(path, ".tif")
    assert (
        cli("denoise", path, "-o", tmp_path / "b.tif", "--part", "all", "--outliers-only")[0] == 0
    )
    with tifffile.TiffFile(tmp_path / "b.tif") as tiff:
        assert [page.shape for page in tiff.pages] == [page.shape for page in pages]


@pytest.mark.parametrize("odd", [(4, 5), (4, 7)])
def test_one_smaller_page_in_the_middle_is_no_damage(tmp_path, odd):
    pages = list(noise(10, 6, 7))
    write_pages(path := tmp_path / "a.tif", [*pages[:4], noise(*odd), *pages[4:]])
    assert np.array_equal(ibdca.read_image(path).pixels, pages)
    assert np.array_equal(ibdca.read_image(path, part=1).pixels, noise(*odd))


@pytest.mark.parametrize("imagej", [False, True])
@pytest.mark.parametrize("odd", [(3, 4), (6, 7)])
def test_a_page_after_a_stack_with_one_directory_is_a_further_part(cli, tmp_path, imagej, odd):
    stack, page = np.full((5, 6, 7), 9, "u1") * np.arange(5, dtype="u1")[:, None, None], noise(*odd)
    tifffile.imwrite(path := tmp_path / "a.tif", stack, truncate=True, imagej=imagej)
    tifffile.imwrite(path, page, append="force", metadata=None)
    assert np.array_equal(ibdca.read_image(path).pixels, stack)
    assert np.array_equal(ibdca.read_image(path, part=1).pixels, page)
    assert cli("denoise", path, "-o", tmp_path / "b.tif", "--part", "all")[0] == 0
    assert np.array_equal(tifffile.imread(tmp_path / "b.tif", key=range(5)), stack)
    assert tifffile.imread(tmp_path / "b.tif", key=5).shape == odd


def test_each_page_keeps_its_resolution_and_orientation(tmp_path):
    with tifffile.TiffWriter(path := tmp_path / "a.tif") as tiff:
        for n, page in enumerate(noise(3, 6, 7), 1):
            tiff.write(page, resolution=(n, 9), extratags=[(274, 3, 1, n)], metadata=None)
    with tifffile.TiffFile(resave(path)) as tiff:
        found = [(*page.resolution, page.tags.valueof(274, 1)) for page in tiff.pages]
    assert found == [(1, 9, 1), (2, 9, 2), (3, 9, 3)]


@pytest.mark.parametrize(
    "values, options, expected",
    [
        (noise(6, 8), {"extratags": [(274, 3, 1, 6)]}, (6, 8, 1, "uint8", 3)),
        (noise(6, 8) > 99, {}, (8, 6, 1, "uint8", 2)),
        (noise(6, 8, 4), {"photometric": "separated"}, (8, 6, 3, "uint8", 2)),
    ],
)
def test_ome_describes_the_new_pixels(tmp_path, values, options, expected):
    sizes = {"PhysicalSizeX": 2, "PhysicalSizeY": 3}
    tifffile.imwrite(path := tmp_path / "a.ome.tif", values, metadata=sizes, **options)
    new = valid_ome(resave(path)).images[0].pixels
    assert (new.size_x, new.size_y, new.size_c, new.type.value, new.physical_size_x) == expected


def test_a_name_that_says_ome_gets_ome(tmp_path):
    facts = {"axes": "TZYX", "spacing": 0.5, "unit": "nm", "finterval": 2}
    values = noise(2, 5, 6, 7)
    tifffile.imwrite(
        path := tmp_path / "a.tif", values, imagej=True, metadata=facts, resolution=(4, 2)
    )
    new = valid_ome(saved := resave(path, ".ome.tif")).images[0].pixels
    assert (new.physical_size_x, new.physical_size_y, new.physical_size_z) == (0.25, 0.5, 0.5)
    assert (new.physical_size_x_unit.value, new.time_increment, new.size_t) == ("nm", 2, 2)
    assert np.array_equal(tifffile.imread(saved), values)
    assert "ImageDescription" in losses(path, ".ome.tif")
    with pytest.raises(ibdca.InputError, match="OME-TIFF cannot hold int64"):
        ibdca.write_image(tmp_path / "b.ome.tif", np.zeros((5, 6), "i8"))


def test_one_image_of_a_plate_refers_to_no_other(tmp_path):
    with tifffile.TiffWriter(path := tmp_path / "a.ome.tif") as tiff:
        tiff.write(noise(6, 7)), tiff.write(noise(8, 9))
    listed = '<Dataset ID="Dataset:0"><ImageRef ID="Image:0"/><ImageRef ID="Image:1"/></Dataset>'
    tifffile.tiffcomment(path, tifffile.tiffcomment(path).replace("<Image ", f"{listed}<Image ", 1))
    ome = valid_ome(resave(path, part=1))
    assert [ref.id for ref in ome.datasets[0].image_refs] == [ome.images[0].id] == ["Image:1"]


def test_an_ome_set_follows_a_new_suffix_and_tells_of_what_breaks_it(cli, tmp_path):
    ids = [f"urn:uuid:00000000-0000-4000-8000-00000000000{n}" for n in range(2)]
    start = '<OME xmlns="http://www.openmicroscopy.org/Schemas/OME/2016-06" UUID="{}">'.format
    blocks = "".join(
        f'<TiffData FirstZ="{n}" IFD="0"><UUID FileName="{n}.ome.tif">{ids[n]}</UUID></TiffData>'
        for n in range(2)
    )
    image = (
        '<Image ID="Image:0"><Pixels ID="Pixels:0" DimensionOrder="XYZCT" Type="uint8" SizeX="18"'
        f' SizeY="16" SizeC="1" SizeZ="2" SizeT="1">{blocks}</Pixels></Image></OME>'
    )
    for n, page in enumerate(noise(2, 16, 18)):
        write_pages(tmp_path / f"{n}.ome.tif", [page], start(ids[n]) + image)
    out = tmp_path / "out"
    assert cli("denoise", tmp_path, "-o", out, "--format", "tif", "--outliers-only")[0] == 0
    blocks = valid_ome(out / "0.tif").images[0].pixels.tiff_data_blocks
    assert [block.uuid.file_name for block in blocks] == ["0.tif", "1.tif"]
    assert "OME set" in losses(tmp_path / "0.ome.tif", ".new.tif")
    pointer = f'<BinaryOnly MetadataFile="all.companion.ome" UUID="{ids[1]}"/></OME>'
    write_pages(tmp_path / "c.ome.tif", [noise(6, 7)], start(ids[0]) + pointer)
    with open_image(tmp_path / "c.ome.tif") as source:
        assert "all.companion.ome" in " ".join(source.header.notices)


def test_a_companion_file_that_no_longer_fits_is_named(cli, tmp_path):
    xml = (
        '<?xml version="1.0"?><OME xmlns="http://www.openmicroscopy.org/Schemas/OME/2016-06">'
        '<BinaryOnly MetadataFile="a.companion.ome" UUID="urn:uuid:1"/></OME>'
    )
    tifffile.imwrite(tmp_path / "a.ome.tif", noise(16, 18), description=xml, metadata=None)
    said = [
        cli("denoise", tmp_path, "-o", tmp_path / f"out{n}", "--outliers-only", *flags)[1]
        for n, flags in enumerate([(), ("--format", "tif"), ("--dtype", "float32")])
    ]
    assert "Not kept" not in said[0] and "old name" in said[1] and "old type" in said[2]
