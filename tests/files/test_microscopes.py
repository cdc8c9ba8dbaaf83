"""ND2, CZI, LIF, NIfTI and OME-Zarr, and the formats that are refused by name."""

import contextlib
import gzip
import json
import shutil
import struct
import subprocess
import sys
from types import SimpleNamespace

import nibabel
import numpy as np
import pytest
import tifffile
import zarr
from PIL import Image, ImageSequence
from pylibCZIrw import czi

import ibdca
from ibdca.files.formats.base import Header
from ibdca.files.formats.microscope import scene_source
from ibdca.files.images import open_image
from ibdca.files.saving import save_image
from ibdca.stored.copies import Copies
from resaving import losses, noise, resave, valid_ome

POLARISED = ["Bright", *(f"Pol_{angle}" for angle in range(0, 90, 15))]
# The axes, shape and sum of all parts that each format's usual reader gives; then the pixel's size,
# the time step and the channels.
REAL = {
    "example-multichannel.nd2": (
        "CYX",
        (4, 256, 256),
        988679988,
        0.32339,
        None,
        ["Mono", "DAPI", "FITC BP", "TRITC BP"],
    ),
    "example-timelapse.nd2": ("TYX", (53, 64, 64), 770239150, 0.325, 0.50016, ["GFP 488 nm"]),
    "PR2729_frameOrderCombinedScanTypes.lif": (
        "TZCYX",
        (2, 3, 2, 64, 64),
        12632064,
        3.9683,
        8.271,
        ["Green", "Red"],
    ),
    "RGB-multichannel.czi": ("CYXS", (7, 81, 147, 3), 18277837, 2.9585, None, POLARISED),
    "CellDivision_T3_Z6_CH1_X300_Y200_DCV_ZSTD.czi": (
        "TZYX",
        (3, 6, 200, 300),
        None,
        0.090577,
        60.0755,
        ["LED555"],
    ),
    "anatomical.nii": ("ZYX", (25, 41, 33), 284166082, 2, None, [None]),
    "example4d.nii.gz": ("TZYX", (2, 24, 96, 128), 101985356, 2, 2000, [None]),
    "tubhiswt4D_sub.zarr": ("TCZYX", (3, 1, 2, 512, 512), 132104140, 1, 1, ["channel_0"]),
}


@pytest.mark.filterwarnings("ignore:.*not kept")
@pytest.mark.parametrize("name", REAL)
def test_a_real_file_is_read_and_saved_as_valid_ome_tiff(data, tmp_path, name):
    axes, shape, total, pixel, interval, channels = REAL[name]
    image = ibdca.read_image(path := data / "vendors" / name)
    assert (image.axes, image.pixels.shape) == (axes, shape)
    parts = (ibdca.read_image(path, part=n).pixels for n in range(image.parts))
    assert total in (None, sum(part.sum(dtype=int) for part in parts))
    ibdca.write_image(saved := tmp_path / "a.ome.tif", image.pixels, image)
    ome = valid_ome(saved).images[0].pixels
    assert (ome.physical_size_x, ome.physical_size_y) == pytest.approx((pixel, pixel), 1e-4)
    assert ome.time_increment == (interval and pytest.approx(interval, 1e-4))
    assert [channel.name for channel in ome.channels] == channels
    with Image.open(saved) as pages:
        assert np.array_equal(
            np.reshape(list(map(np.array, ImageSequence.Iterator(pages))), shape), image.pixels
        )


@pytest.mark.parametrize("name", list(REAL)[:-1])
@pytest.mark.parametrize("share", [0.01, 0.7])
def test_a_truncated_file_gets_one_line(data, tmp_path, name, share):
    whole = (data / "vendors" / name).read_bytes()
    (path := tmp_path / name).write_bytes(whole[: int(share * len(whole))])
    with pytest.raises(ibdca.InputError, match=r"^[^\n]*truncated[^\n]*$"):
        ibdca.read_image(path, part=3 * name.endswith("lif"))


def write_lif(path, values, channels, axes):
    """`channels` have a tag and an offset, and `axes` an identifier, a size and a stride."""
    listed = "".join(
        f'<ChannelDescription DataType="0" ChannelTag="{tag}" Resolution="8" Min="0" Max="255"'
        ' Unit="" BitInc="0"'
        f' NameOfMeasuredQuantity="" LUTName="Red" IsLUTInverted="0" BytesInc="{at}"/>'
        for tag, at in channels
    )
    dimensions = "".join(
        f'<DimensionDescription DimID="{n}" NumberOfElements="{size}" Origin="0" Unit="m"'
        f' Length="{n * (size - 1)}e-6" BitInc="0" BytesInc="{stride}"/>'
        for n, size, stride in axes
    )
    xml = (
        '<LMSDataContainerHeader Version="2"><Element Name="all"><Children><Element Name="scan">'
        f"<Data><Image><ImageDescription><Channels>{listed}</Channels><Dimensions>{dimensions}"
        f'</Dimensions></ImageDescription></Image></Data><Memory Size="{values.size}"'
        ' MemoryBlockID="m"/></Element></Children></Element></LMSDataContainerHeader>'
    )
    start = struct.pack("<IIBI", 0x70, 2 * len(xml) + 5, 0x2A, len(xml)) + xml.encode("utf-16-le")
    block = struct.pack("<IIBQBI", 0x70, 16, 0x2A, values.size, 0x2A, 1) + b"m\0"
    path.write_bytes(start + block + values.tobytes())


def test_lif_colour_with_padded_rows(tmp_path):
    rows = noise(6, 16)
    write_lif(tmp_path / "a.lif", rows, [(3, 0), (2, 1), (1, 2)], [(1, 5, 3), (2, 6, 16)])
    expected = rows[:, :15].reshape(6, 5, 3)[..., ::-1]
    assert np.array_equal(ibdca.read_image(tmp_path / "a.lif").pixels, expected)


def test_all_positions_go_into_one_ome_tiff(cli, tmp_path):
    values = np.full((3, 2, 16, 18), 9, "u1") * np.arange(1, 7, dtype="u1").reshape(3, 2, 1, 1)
    axes = [(1, 18, 1), (3, 16, 18), (10, 3, 576)]  # A scan along X and Z.
    write_lif(tmp_path / "a.lif", values, [(0, 0), (0, 288)], axes)
    assert (
        cli("denoise", tmp_path, "-o", tmp_path / "out", "--part", "all", "--outliers-only")[0] == 0
    )
    ome = valid_ome(saved := tmp_path / "out/a.ome.tif")
    assert [image.name for image in ome.images] == [f"scan, position {n}" for n in (1, 2, 3)]
    assert ome.images[2].pixels.physical_size_y == pytest.approx(3)
    assert np.array_equal([tifffile.imread(saved, series=n) for n in range(3)], values)


def test_czi_scenes_are_parts_and_gaps_between_tiles_are_not_data(tmp_path):
    tile, colour = noise(6, 8, dtype="u2"), noise(5, 7, 3)
    with czi.create_czi(str(path := tmp_path / "é.czi")) as file:
        for time in (4, 5):
            for x in (0, 10):
                file.write(tile + time, (x, 3), {"T": time, "C": 0}, scene=0)
        file.write(colour, (50, 50), {"T": 4, "C": 1}, scene=1)
    image = ibdca.read_image(path)
    assert (image.axes, image.parts) == ("TYX", 2) and "joined" in image.notices[0]
    assert np.array_equal(image.pixels[1], np.hstack([tile + 5, np.zeros((6, 2)), tile + 5]))
    assert image.invalid.sum() == image.invalid[:, 8:10].sum() == 12
    assert np.array_equal(ibdca.read_image(path, part=1).pixels, colour[..., ::-1])


def test_views_and_illuminations_besides_go_into_ome_tiff(tmp_path):
    values = noise(2, 2, 2, 2, 2, 5, 6)
    plane, sizes = Header(5, 6, values.dtype), dict.fromkeys("VITZC", 2)
    source = scene_source(plane, sizes, [""], 0, lambda at: values[tuple(map(at.get, "TVZIC"))])
    save_image(saved := tmp_path / "a.ome.tif", source.header, map(source.read_plane, range(32)))
    assert ibdca.read_image(saved).axes == source.header.axes == "TQZQCYX"
    assert valid_ome(saved).images[0].pixels.size_t == 4
    assert np.array_equal(tifffile.imread(saved), values) and b"angle" not in saved.read_bytes()


def test_an_nd2_frame_that_is_missing_is_not_read_as_black(data, tmp_path):
    start, key, rest = (data / "vendors/example-timelapse.nd2").read_bytes().rpartition(b"Seq|7!")
    (tmp_path / "a.nd2").write_bytes(start + key + (10**8).to_bytes(8, "little") + rest[8:])
    with pytest.raises(ibdca.InputError, match="frames is missing"):
        ibdca.read_image(tmp_path / "a.nd2")


def test_nd2_positions_colours_and_an_acquisition_that_stopped(tmp_path, monkeypatch):
    """Nothing free writes ND2, so the package's answers are given here."""
    frames, facts = noise(5, 6, 7, 3), SimpleNamespace
    file = facts(
        attributes=facts(sequenceCount=5, heightPx=6, widthPx=7, channelCount=1),
        sizes={"T": 4, "P": 2, "Y": 6, "X": 7, "S": 3},
        **{"components_per_channel": 3, "dtype": "u1", "is_legacy": True, "experiment": []},
        metadata=facts(channels=None),
        read_frame=frames.__getitem__,
        _rdr=facts(),
    )
    monkeypatch.setattr("nd2.ND2File", lambda _: contextlib.nullcontext(file))
    (tmp_path / "a").write_bytes(b"\xda\xce\xbe\n")
    image = ibdca.read_image(tmp_path / "a", part=1)
    assert np.array_equal(image.pixels, frames[1:4:2, ..., ::-1]) and image.parts == 2
    assert "stopped early" in image.notices[0]


@pytest.mark.parametrize("kind, suffix, order", [(1, ".nii", ">"), (2, ".nii.gz", "<")])
def test_nifti_keeps_its_affine_scaling_and_extensions(tmp_path, kind, suffix, order):
    values, affine = noise(7, 6, 5, 2, dtype="i2"), np.diag([-2, 3, 4, 1])
    fields = getattr(nibabel, f"Nifti{kind}Header")(endianness=order)
    volume = getattr(nibabel, f"Nifti{kind}Image")(values, affine, fields, dtype="i2")
    volume.header.set_slope_inter(0.5, 10)
    volume.header.extensions.append(nibabel.nifti1.Nifti1Extension("comment", b"a remark"))
    nibabel.save(volume, path := tmp_path / f"a{suffix}")
    image = ibdca.read_image(path)
    assert image.axes == "TZYX" and np.array_equal(image.pixels, values.T)
    ibdca.write_image(floats := tmp_path / f"b{suffix}", image.pixels / 2, image, dtype="float32")
    halves = {floats: values / 2, resave(path, change=lambda pixels: pixels // 2): values // 2}
    for saved, stored in halves.items():
        saved = nibabel.load(saved)
        assert np.array_equal(saved.get_fdata(), stored * 0.5 + 10)
        assert np.array_equal(saved.affine, affine)
        assert saved.header.extensions[0].content == b"a remark"


def test_a_gzipped_volume_is_read_in_any_order_and_opened_again(tmp_path, monkeypatch):
    monkeypatch.setattr("ibdca.files.formats.zipped._BLOCK", 100)
    plain = write_volume(tmp_path / "a.nii", values := noise(7, 6, 20, top=3)).read_bytes()
    members = gzip.compress(plain[:700]) + gzip.compress(plain[700:])
    (path := tmp_path / "a.nii.gz").write_bytes(members + bytes(9))
    for order in ([9, 2, 3], [19, 0, 12, 11], range(20)):
        with open_image(path) as source:
            assert all(np.array_equal(source.read_plane(n).pixels, values.T[n]) for n in order)
    path.write_bytes(members[:-8] + bytes(8))
    with pytest.raises(ibdca.InputError, match="damaged"):
        ibdca.read_image(path)


def write_volume(path, values):
    volume = nibabel.Nifti1Image(values, np.diag([1, 2, 5, 1]))
    volume.header["xyzt_units"] = 2 + 56  # Millimetres, and a time that NIfTI does not define.
    nibabel.save(volume, path)
    return path


def ome_sizes(image, path):
    with pytest.warns(match="not kept"):
        ibdca.write_image(path, image.pixels, image)
    pixels = valid_ome(path).images[0].pixels
    return pixels.physical_size_x, pixels.physical_size_y, pixels.physical_size_z


@pytest.mark.parametrize(
    "shape, axes, sizes",
    [((7, 6, 5), "YZX", (1, 5, 2)), ((7, 1, 5), None, (1, 5, 2)), ((1, 6, 5), None, (2, 5, 1))],
)
def test_a_slice_across_other_axes_has_their_sizes(tmp_path, shape, axes, sizes):
    path = write_volume(tmp_path / "a.nii", values := noise(*shape))
    image = ibdca.read_image(path, axes=axes)
    assert image.pixels.shape[1:] == (5, shape[sizes[0] - 1])
    assert ome_sizes(image, tmp_path / "a.ome.tif") == sizes
    assert np.array_equal(nibabel.load(resave(path)).dataobj, values)


@pytest.mark.parametrize("samples", ["RGB", "RGBA"])
def test_nifti_in_colour(tmp_path, samples):
    values = noise(7, 6, 2, len(samples))
    packed = values.view([(name, "u1") for name in samples])[..., 0]
    image = ibdca.read_image(path := write_volume(tmp_path / "a.nii", packed))
    assert np.array_equal(image.pixels, values[..., :3].transpose(2, 1, 0, 3))
    assert (image.alpha is not None) == ("A" in samples)
    assert np.array_equal(nibabel.load(resave(path)).dataobj, packed)


def test_what_a_format_cannot_hold_of_a_stack_is_named(tmp_path):
    path = write_volume(tmp_path / "a.nii", noise(7, 6, 5, 2))
    assert "the pixel size; the axes TZYX" in losses(path, ".mrc")
    assert "pixel size" in losses(path, ".tif") and "axes" not in losses(path, ".tif")
    assert "pixel size" not in losses(path, ".ome.tif")


def write_zarr(path, values, version, fields=("",)):
    root = zarr.open_group(path, mode="w", zarr_format=version)
    axes = [{"name": axis, "type": "space", "unit": "nanometer"} for axis in "zyx"]
    levels = [
        {"path": f"s{n}", "coordinateTransformations": [{"scale": [2**n] * 3}]} for n in (0, 1)
    ]
    for field in fields:
        group = root.require_group(field) if field else root
        facts = {"multiscales": [{"axes": axes, "datasets": levels}]}
        group.attrs.update({"ome": facts} if version == 3 else facts)
        group.create_array("s0", data=values, chunks=(2, 8, 8))
        group.create_array("s1", data=values[::2, :-1:2, ::2])
        group.create_array("labels/cells", data=values > 99)
    return root


@pytest.mark.filterwarnings("ignore:Consolidated")
@pytest.mark.parametrize("version, is_packed", [(2, False), (3, False), (3, True)])
def test_ome_zarr_is_saved_with_its_pyramid_rebuilt(tmp_path, version, is_packed):
    write_zarr(path := tmp_path / "a.zarr", values := noise(4, 11, 10, dtype="u2"), version)
    zarr.consolidate_metadata(path)
    if is_packed:  # As the window keeps it.
        Copies(tmp_path).add("kept", path)
        path = tmp_path / "kept"
    image = ibdca.read_image(path)
    assert image.axes == "ZYX" and np.array_equal(image.pixels, values)
    saved = zarr.open_group(resave(path, ".zarr", change=lambda pixels: pixels // 2), mode="r")
    assert saved.metadata.zarr_format == version and np.array_equal(saved["s0"], values // 2)
    means = (values // 2)[:, :10].reshape(2, 2, 5, 2, 5, 2).mean((1, 3, 5))
    assert np.abs(saved["s1"][:] - means).max() <= 0.5
    assert np.array_equal(saved["labels/cells"], values > 99)


def test_zarrs_axes_may_come_in_any_order(tmp_path):
    root = write_zarr(path := tmp_path / "a.zarr", values := noise(4, 11, 10), 2)
    (pyramid,) = root.attrs["multiscales"]
    pyramid["axes"].reverse()
    pyramid["datasets"][0]["coordinateTransformations"] = [{"scale": [1, 2, 5]}]
    root.attrs.update({"multiscales": [pyramid], "image-label": {}})
    image = ibdca.read_image(path)
    assert np.array_equal(image.pixels, values.T) and "label image" in image.notices[0]
    assert ome_sizes(image, tmp_path / "a.ome.tif") == (1, 2, 5)
    saved = zarr.open_group(resave(path), mode="r")
    assert np.array_equal(saved["s0"], values) and np.array_equal(saved["s1"], root["s1"])


def test_a_zarr_result_neither_lies_in_its_original_nor_replaces_its_plate(cli, tmp_path):
    write_zarr(path := tmp_path / "a.zarr", noise(2, 17, 16), 2, ["A", "B"])
    for source, target in ((path, path / "b.zarr"), (path / "A", path)):
        assert "one inside the other" in cli("denoise", source, "-o", target, "--overwrite")[2]
    shutil.rmtree(path / "B/s1")
    assert "lacks its level 's1'" in cli("denoise", path / "B", "-o", tmp_path / "b.zarr")[2]
    assert [each.name for each in tmp_path.iterdir()] == ["a.zarr"]


def test_a_zarr_folder_is_one_image_and_is_replaced_whole_or_not_at_all(cli, tmp_path):
    write_zarr(path := tmp_path / "in/a.zarr", noise(2, 17, 16), 2, ["A/1/0", "A/2/0"])
    zarr.open_group(path / "A/2").attrs["well"] = {"images": [{"path": "0"}]}
    out = tmp_path / "out"
    for counts in ("1 done, 0 skipped", "0 done, 1 skipped"):
        assert counts in cli("denoise", path.parent, "-o", out, "--outliers-only")[1]
    command = "denoise", path, "-o", out / "a.zarr", "--part", "all"
    assert "already exists" in cli(*command)[2] and cli(*command, "--overwrite")[0] == 0
    before = ibdca.read_image(out / "a.zarr", part=1).pixels
    assert not np.array_equal(before, ibdca.read_image(path, part=1).pixels)
    (path / "A/2/0/s0/0.1.1").write_bytes(b"damaged")
    assert "damaged" in cli(*command, "--overwrite")[2]
    assert np.array_equal(ibdca.read_image(out / "a.zarr", part=1).pixels, before)
    assert [each.name for each in out.iterdir()] == ["a.zarr"]
    (path / ".zgroup").unlink()
    assert "no Zarr group" in cli("denoise", path, "-o", tmp_path / "b.tif")[2]


def test_a_batch_names_the_images_that_it_cannot_read(cli, tmp_path):
    starts = {"b.dm3": b"?", "c": b"###CBF: 1.5", "d.0001": b"{\nDim_1 = 8 ;", "e.cr2": b"II*\0"}
    for name, start in starts.items():
        (tmp_path / name).write_bytes(start + bytes(99))
    assert "DM3" in cli("denoise", tmp_path, "-o", tmp_path / "out")[2]
    tifffile.imwrite(tmp_path / "b.tif", noise(16, 16))
    (tmp_path / "notes.txt").write_text("no image")
    status, out, said = cli(
        "denoise", tmp_path, "-o", tmp_path / "out", "--report", tmp_path / "r.json"
    )
    assert status == 0 and "1 done, 4 skipped" in out and (tmp_path / "out/b.tif").exists()
    assert all(word in said for word in ("DM3", "Fiji", "CBF", "EDF", "fabio", "CR2", "DNG"))
    assert len(json.loads((tmp_path / "r.json").read_text())) == 5


@pytest.mark.parametrize(
    "kind, name, refused",
    [
        ("Nifti1Pair", "a.hdr", "pair"),
        ("AnalyzeImage", "a.hdr", "Analyze"),
        ("MGHImage", "a.mgz", "MGH"),
    ],
)
def test_other_volumes_are_refused_by_name(tmp_path, kind, name, refused):
    nibabel.save(getattr(nibabel, kind)(noise(5, 6, 7), np.eye(4)), tmp_path / name)
    with pytest.raises(ibdca.InputError, match=f"{refused}.*nib-convert"):
        ibdca.read_image(tmp_path / name)


def test_a_reader_is_imported_only_for_its_format_and_a_missing_one_is_named(tmp_path, monkeypatch):
    readers = {"nd2", "liffile", "pylibCZIrw", "nibabel", "zarr"}
    code = f"import sys, ibdca.files.catalogue; sys.exit(len({readers} & set(sys.modules)))"
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0
    monkeypatch.setitem(sys.modules, "pylibCZIrw.czi", None)
    (tmp_path / "a.czi").write_bytes(b"ZISRAWFILE")
    with pytest.raises(ibdca.InputError, match=r"pip install pylibCZIrw$"):
        ibdca.read_image(tmp_path / "a.czi")
