"""Reading TIFF, a page at a time."""

import json
import math
import re
from dataclasses import replace
from typing import Any

import numpy as np

from ibdca.arrays import Array
from ibdca.errors import InputError
from ibdca.files.formats.axis_names import declared_axes
from ibdca.files.formats.base import (
    CMYK_NOTICE,
    OTHER_IMAGES,
    PALETTE_NOTICE,
    Header,
    Plane,
    Request,
    Source,
)
from ibdca.files.formats.checks import require_length, require_size
from ibdca.files.formats.foreign import CAMERA_RAW
from ibdca.files.formats.orientation import upright
from ibdca.files.formats.part_names import PREVIEWS
from ibdca.files.formats.tiff_calibration import read_calibration
from ibdca.files.formats.tiff_exif import SUB_DIRECTORIES, read_exif
from ibdca.files.formats.tiff_ome import companion_of, declared_frames, is_part_of_set
from ibdca.files.formats.tiff_series import Contents, open_series
from ibdca.files.formats.tiff_tags import (
    CFA_PATTERN,
    CFA_SIZE,
    DESCRIPTION,
    GDAL_NODATA,
    IPTC,
    ORIENTATION,
    RAW_SPACES,
    SOFTWARE,
    XMP,
    carried,
    pattern_of,
    profile_of,
    raw_value,
    resolution_of,
    uncarried,
)
from ibdca.files.formats.values import (
    inverted,
    inverted_nodata,
    plain_type,
    plain_values,
    read_values,
    rgb_from_cmyk,
    split_alpha,
)

_WHITE_IS_ZERO, _BLACK_IS_ZERO, _RGB, _PALETTE, _CMYK, _YCBCR = 0, 1, 2, 3, 5, 6
_ALPHAS = (1, 2)
# The resolution's three, and the colour profile.
_FIRST_PAGES_TAGS = (282, 283, 296, 34675)
_JPEG = (6, 7, 33007, 34892)
_ONLY_A_SHAPE = r'|\{"shape": [][\d, ]+(, "axes": "\w+")?\}'
_PER_INCH = {2: 1.0, 3: 2.54}
_ALPHA_NOTICE = (
    "The file calls its last plane alpha, so that is not cleaned. Its axes can overrule this."
)
_SET_NOTICE = (
    "This is one file of an OME set. The set stays whole if its folder is denoised as a batch."
)


def open_tiff(request: Request) -> Source:
    reader = _SeriesReader(*open_series(request))
    source = Source(reader.header(), reader.read_plane, reader.mask and reader.read_mask)
    return upright(source, reader.orientation)


def _is_companion(series: Any) -> bool:
    page = series.keyframe
    return bool(page.is_reduced or page.is_mask or page.is_subifd or series.name in PREVIEWS)


def _colour_table(page: Any) -> Array:
    """Return a palette as 8-bit colours, whether it is scaled by 257, by 256 or not at all."""
    table = page.aspage().colormap.T
    return (table >> 8 if table.max() > 255 else table).astype(np.uint8)


def _is_ramp(page: Any) -> bool:
    """Return whether a palette only runs evenly from black to white."""
    table = _colour_table(page)
    return bool(np.abs(table - np.linspace(0, 255, len(table))[:, None]).max() <= 1)


def _names(codes: set[int]) -> list[str]:
    import tifffile

    return [tifffile.TIFF.TAGS.get(code, str(code)) or "" for code in sorted(codes)]


def _declared_nodata(text: object) -> tuple[float, ...]:
    try:
        return (float(str(text).strip("\0 ").replace(",", ".")),)
    except ValueError:
        return ()


class _SeriesReader:
    def __init__(self, series: Any, contents: Contents) -> None:
        import tifffile

        self._tiff, self._series, self._contents = series.parent, series, contents
        self.page = page = series.keyframe
        self._photometric = int(page.photometric)
        self.orientation = int(page.tags.valueof(ORIENTATION, 1))
        if any(part.keyframe.photometric in RAW_SPACES for part in contents.parts):
            raise CAMERA_RAW.refusal()
        if page.dtype is None or page.imagedepth > 1:
            raise InputError("its TIFF sample layout is not supported")
        if page.compression not in tifffile.TIFF.DECOMPRESSORS:
            name = getattr(page.compression, "name", page.compression)
            raise InputError(f"its compression, {name}, is unsupported")
        require_size(page.imagelength, page.imagewidth, page.samplesperpixel * page.dtype.itemsize)
        if self._photometric == _YCBCR and page.compression in _JPEG:
            self._photometric = _RGB  # The JPEG decoder converts it.
        if self._photometric not in (_WHITE_IS_ZERO, _BLACK_IS_ZERO, _RGB, _PALETTE, _CMYK):
            name = getattr(page.photometric, "name", page.photometric)
            raise InputError(f"its colour space, {name}, is not supported")
        self._scientific = bool(contents.ome) or self._tiff.is_imagej
        self._indexed = self._photometric == _PALETTE and not self._scientific
        if self._indexed and all(map(_is_ramp, series)):
            self._indexed, self._photometric = False, _BLACK_IS_ZERO
        tables = map(_colour_table, series if self._indexed else ())
        self._grey_palette = self._indexed and all((t == t[:, :1]).all() for t in tables)
        # In ImageJ's files it only says how to show the values.
        self._inverted = self._photometric == _WHITE_IS_ZERO and not self._tiff.is_imagej
        bits = page.bitspersample
        narrow = isinstance(bits, int) and 1 < bits < 8 * page.dtype.itemsize
        self._bits = bits if narrow and page.dtype.kind == "u" else None
        # The array's own description may call the samples channels or slices instead.
        letters = series.axes if series.kind == "shaped" else ""
        self._names_axes = letters.count("Y") == letters.count("X") == 1
        self._calibration = read_calibration(series, contents.ome)
        channels = () if "C" in series.axes[:-3] else self._calibration.channels
        names_no_samples = self._names_axes and "S" not in letters
        are_channels = names_no_samples or len(channels) == page.samplesperpixel
        self._has_alpha = not are_channels and (0, *page.extrasamples)[-1] in _ALPHAS
        masks = (p for p in contents.parts if p.keyframe.is_mask and p.shape == page.shape[:2])
        self.mask = next(masks, None) if series.size == page.size else None

    def header(self) -> Header:
        page, series, tags, parts = self.page, self._series, self.page.tags, self._contents.parts
        converted = self._indexed or self._photometric == _CMYK
        dtype = np.dtype(np.uint8) if self._indexed else plain_type(page.dtype)
        count = series.size // page.size
        depth = next(n for n in range(series.ndim + 1) if math.prod(series.shape[:n]) >= count)
        if series.kind == "shaped":  # Its axes of length 1 are frames too.
            ends = (page.shape, (*page.shape, 1))
            depth = next((n for n in range(depth, series.ndim) if series.shape[n:] in ends), depth)
        letters = "".join("Q" if axis in "YXS" else axis for axis in series.axes[:depth])
        frames, frame_axes = self._contents.frames or (tuple(series.shape[:depth]), letters)
        if ome := self._contents.ome:
            frames, frame_axes = declared_frames(ome, page.index, frames) or (frames, frame_axes)
        unit, resolution = int(page.resolutionunit), page.resolution
        exif = read_exif(self._tiff) if any(code in tags for code in SUB_DIRECTORIES) else b""
        unkept = ["the damaged EXIF data"] * (exif is None)
        unkept += [OTHER_IMAGES] * (len(parts) > 1)
        unkept += ["the smaller copies of the image"] * any(p.keyframe.is_subifd for p in parts)
        unkept += ["the samples beyond its palette's"] * (
            self._indexed and page.samplesperpixel > 1 + self._has_alpha
        )
        private = self._private(is_as_stored=not converted and self.orientation == 1)
        notices = [CMYK_NOTICE] * (self._photometric == _CMYK)
        notices += [PALETTE_NOTICE] * (self._indexed and not self._grey_palette)
        notices += [_SET_NOTICE] * ("ome" in private and is_part_of_set(private["ome"][0]))
        if "ome" in private and (companion := companion_of(private["ome"][0])):
            notices.append(f"Its OME description is in {companion}: copy that beside the results.")
        notices += ["This part is only a reduced preview."] * bool(page.is_reduced)
        notices += [_ALPHA_NOTICE] * (self._has_alpha and private["planar"])
        dpi = None
        if private["resolution"] and unit in _PER_INCH:
            dpi = (resolution[0] * _PER_INCH[unit], resolution[1] * _PER_INCH[unit])
        colours = page.samplesperpixel - self._has_alpha - (self._photometric == _CMYK)
        colours = 3 if self._indexed else colours
        header = Header(
            page.imagelength,
            page.imagewidth,
            dtype,
            colours=1 if self._grey_palette else colours,
            has_alpha=self._has_alpha,
            frames=frames,
            frame_axes=frame_axes,
            **({} if converted else self._array_facts(depth)),
            bits=None if converted else self._bits,
            premultiplied=self._has_alpha and page.extrasamples[-1] == 1,
            dpi=dpi,
            icc=profile_of(page),
            exif=exif or None,
            xmp=raw_value(tags[XMP]).rstrip(b"\0") if XMP in tags else None,
            iptc=raw_value(tags[IPTC]) if IPTC in tags else None,
            nodata=_declared_nodata(tags.valueof(GDAL_NODATA)),
            masked_by="its mask page" if self.mask else "",
            mosaic=pattern_of(page) if colours == 1 and self.orientation == 1 else None,
            calibration=self._calibration,
            private=private,
            private_label=self._private_label(private),
            parts=tuple(other.name or "" for other in parts),
            companions=frozenset(n for n, other in enumerate(parts) if _is_companion(other)),
            inverted=self._inverted,
            notices=tuple(notices),
            unkept=tuple(unkept),
            unkept_if_same=self._unkept_tags(),
        )
        return replace(header, nodata=inverted_nodata(header)) if self._inverted else header

    def _array_facts(self, depth: int) -> dict[str, Any]:
        """Return what tifffile's description of an array says beyond the pages."""
        page, shape, axes = self.page, tuple(self._series.shape), self._series.axes
        if self._series.kind != "shaped" or self.orientation != 1:
            return {}
        if shape[depth:] == (*page.shape, 1):
            return {"stored_shape": shape}
        if shape[depth:] == page.shape and self._names_axes and "S" not in axes[:depth]:
            planar = page.axes == "SYX"  # The samples come last in a header's shape.
            return {"stored_axes": axes[:-3] + axes[-2:] + axes[-3] if planar else axes}
        if shape[depth:] == page.shape and axes[-1] not in "YX" and "S" not in axes:
            return {"stored_axes": declared_axes(axes, shape)}
        return {}

    def _private(self, is_as_stored: bool) -> dict[str, Any]:
        """Return the facts that the TIFF writer needs to store a result like its original.

        `ome` is the XML and the image's page numbers, or None if all pages stay in place.
        """
        page, tiff, series, ome = self.page, self._tiff, self._series, self._contents.ome
        private: dict[str, Any] = {
            "dtype": plain_type(page.dtype),
            "byteorder": tiff.byteorder,
            "bigtiff": tiff.is_bigtiff,
            "planar": int(page.planarconfig) == 2,
            "bands": self._photometric == _BLACK_IS_ZERO,
            "alpha": int(page.extrasamples[-1]) if self._has_alpha else 2,
            "rgb": self._photometric in (_RGB, _CMYK),
            "resolution": resolution_of(page, self.orientation >= 5),
            "orientation": self.orientation,
            "is_described": not re.fullmatch(_ONLY_A_SHAPE, page.description),
            "bilevel": page.bitspersample == 1,
            "reduced": page.is_reduced,
            "compression": int(page.compression),
            "predictor": int(page.predictor) != 1,
        }
        if series.kind == "ome" and not page.is_subifd:
            private["ome"] = (ome, [each.index for each in series])
        elif ome and (self._contents.frames is not None or is_part_of_set(ome)):
            private["ome"] = (ome, None)
        elif series.kind == "imagej":
            private["imagej"] = True
        elif series.kind == "shaped":
            facts = json.loads(page.description) if page.description.startswith("{") else {}
            is_true = is_as_stored and facts.get("shape") == list(series.shape)
            stale = ("truncated",) if is_true else ("truncated", "shape", "axes")
            private["shaped"] = {k: facts[k] for k in facts if k not in stale}
        if self._photometric == _PALETTE and self._scientific:
            private |= {"photometric": "palette", "colormap": page.colormap}
        elif self._photometric == _WHITE_IS_ZERO:
            private["photometric"] = "miniswhite"
        return private

    def _private_label(self, private: dict[str, Any]) -> str:
        if "ome" in private or "imagej" in private:
            return f"the {'OME' if 'ome' in private else 'ImageJ'} metadata"
        codes = {tag[0] for page in self._sample_pages() for tag in carried(page)}
        codes -= {SOFTWARE, XMP, IPTC, GDAL_NODATA, CFA_SIZE, CFA_PATTERN}
        if "shaped" in private and not private["shaped"].keys() - {"shape", "axes"}:
            codes -= {DESCRIPTION}
        names = [*_names(codes), *uncarried(self.page)]
        return f"the TIFF tags {', '.join(names)}" * bool(names)

    def _sample_pages(self) -> list[Any]:
        """Return the first, second and last pages.

        They stand for all, which would take long to parse.
        """
        count = len(self._series)
        pages = (self._series[index] for index in sorted({0, min(1, count - 1), count - 1}))
        return [page.aspage() for page in pages if page is not None]

    def _unkept_tags(self) -> tuple[str, ...]:
        first, *later = self._sample_pages()
        unkept = [f"the {kind} metadata outside the tags" for kind in self._contents.beyond_tags]
        names = sorted({name for page in (first, *later) for name in uncarried(page)})
        unkept += [f"the TIFF tags {', '.join(names)}, which point into the old file"] * bool(names)
        if any(code in page.tags for page in later for code in SUB_DIRECTORIES):
            unkept.append("the later pages' EXIF data")
        codes = set()
        for page in later:
            differing = {
                t.code
                for t in page.tags
                if t.code in _FIRST_PAGES_TAGS and t.value != first.tags.valueof(t.code)
            }
            if self._series.kind == "imagej":
                codes |= differing | {t[0] for t in carried(page) if t not in carried(first)}
            if self.orientation not in (1, page.tags.valueof(ORIENTATION, self.orientation)):
                codes.add(ORIENTATION)
        unkept += [f"the later pages' own tags {', '.join(_names(codes))}"] * bool(codes)
        unkept += ["which pixels are no data, by its mask page"] * bool(self.mask)
        return tuple(unkept)

    def read_mask(self, index: int) -> Plane:
        assert self.mask
        hidden = np.atleast_3d(self.mask.keyframe.asarray(maxworkers=1) == 0)
        samples = self.read_plane(index).interleaved()
        return split_alpha(np.broadcast_to(hidden, np.atleast_3d(samples).shape), self._has_alpha)

    def read_plane(self, index: int) -> Plane:
        separate, _, height, width, contiguous = self.page.shaped
        samples: Array = self._decode(index).reshape(separate, height, width, contiguous)
        samples = np.moveaxis(samples, 0, -1).reshape(height, width, -1)
        if self._indexed:
            table = _colour_table(self._series[index])
            table = table[:, 0] if self._grey_palette else table
            alpha = samples[..., -1].astype(table.dtype) if self._has_alpha else None
            return Plane(table[samples[..., 0].astype(np.intp)], alpha)
        pixels, alpha = split_alpha(plain_values(samples), self._has_alpha)
        if self._inverted:
            pixels = inverted(pixels, self._bits)
        elif self._photometric == _CMYK:
            pixels = rgb_from_cmyk(pixels, self._bits)
        return Plane(pixels, alpha)

    def _decode(self, index: int) -> Array:
        series, handle = self._series, self._tiff.filehandle
        if series.is_truncated:  # One directory, followed by all the frames.
            dtype = np.dtype(self._tiff.byteorder + self.page.dtype.char)
            return read_values(handle, series.dataoffset, index, self.page.shape, dtype)
        page = series[index]
        if page is None:
            raise InputError(f"frame {index + 1} is missing from the file")
        ends = map(sum, zip(page.dataoffsets, page.databytecounts, strict=False))
        require_length(max(ends, default=math.inf), handle.size)
        return page.asarray(maxworkers=1)
