"""How a result's pages are stored in a TIFF file: their samples, and their compression."""

from collections.abc import Iterable, Iterator
from typing import Any, BinaryIO

import numpy as np

from ibdca.arrays import Array
from ibdca.files.formats.base import Header, Plane
from ibdca.files.formats.values import inverted

_NONE, _DEFLATE, _BITS_PER_SAMPLE = 1, 8, 258
# LZW, deflate, PackBits, deflate's older code, LZMA and Zstandard.
_KEPT_COMPRESSIONS = (_NONE, 5, _DEFLATE, 32773, 32946, 34925, 50000)
_WITH_PREDICTOR = (5, _DEFLATE, 32946, 34925, 50000)


class Layout:
    """The layout of a result's pages. It turns planes into pages, and has tifffile write them."""

    def __init__(self, header: Header, is_preview: bool = False) -> None:
        private, samples = header.private, header.colours + header.has_alpha
        self.header, self._planar = header, samples > 1 and private.get("planar", False)
        self.is_preview = is_preview
        self.shape: tuple[int, ...] = (header.height, header.width)
        self.axes = "YX" if samples == 1 else "SYX" if self._planar else "YXS"
        if samples > 1:
            self.shape = (samples, *self.shape) if self._planar else (*self.shape, samples)
        compression = private.get("compression", _NONE)
        self._compression = compression if compression in _KEPT_COMPRESSIONS else _DEFLATE
        self.is_compressed = compression != _NONE
        # tifffile either packs narrow samples or compresses them, so here both are done for it.
        self._packs = self.is_compressed and bool(header.bits)
        predicts = private.get("predictor") and compression in _WITH_PREDICTOR and not header.bits
        rgb = private.get("rgb") or (header.colours == 3 and not private.get("bands"))
        alpha = 1 if header.premultiplied else private.get("alpha", 2)
        extra = [0] * (header.colours - (3 if rgb else 1)) + [alpha] * header.has_alpha
        grey = "miniswhite" if header.inverted else "minisblack"
        resolution, unit = private.get("resolution") or (header.dpi, 2 if header.dpi else None)
        self._options: dict[str, Any] = {
            "photometric": "rgb" if rgb else private.get("photometric", grey),
            "colormap": private.get("colormap"),
            "planarconfig": None if samples == 1 else "separate" if self._planar else "contig",
            "extrasamples": extra or None,
            "bitspersample": None if self._packs else header.bits,
            "compression": self._compression,
            "predictor": bool(predicts) and (header.dtype.kind == "f" or header.dtype.itemsize < 8),
            "rowsperstrip": header.height if self._packs else None,
            "resolution": resolution and tuple(resolution),
            "resolutionunit": unit,
            "subfiletype": int(is_preview),
            "iccprofile": header.icc,
            "software": False,
            "metadata": None,
        }

    def page(self, plane: Plane) -> Array:
        if self.header.inverted:
            plane = Plane(inverted(plane.pixels, self.header.bits), plane.alpha)
        page = plane.interleaved()
        return np.ascontiguousarray(np.moveaxis(page, -1, 0)) if self._planar else page

    def write(self, tiff: Any, pages: Iterable[Array], frames: tuple[int, ...], tags: Any) -> None:
        """Write pages in one block, with `tags` on the first."""
        data = self._strips(pages) if self._packs else iter(pages)
        shape, dtype = frames + self.shape, self.header.dtype
        tiff.write(data, shape=shape, dtype=dtype, extratags=tags, **self._options)

    def _strips(self, pages: Iterable[Array]) -> Iterator[bytes]:
        import tifffile

        compress, bits = tifffile.TIFF.COMPRESSORS[self._compression], self.header.bits or 8
        for page in pages:
            for strip in page if self._planar else [page]:
                digits = np.unpackbits(strip.astype(strip.dtype.newbyteorder(">")).view(np.uint8))
                digits = digits.reshape(len(strip), -1, 8 * strip.itemsize)[..., -bits:]
                yield bytes(compress(np.packbits(digits.reshape(len(strip), -1), axis=1)))


def declare_packed_bits(file: BinaryIO, layouts: list[Layout]) -> None:
    """Correct the depth of the pages that were packed here. `layouts` has one for each page."""
    import tifffile

    if any(layout.is_compressed and layout.header.bits for layout in layouts):
        file.seek(0)
        with tifffile.TiffFile(file) as tiff:
            for page, layout in zip(tiff.pages, layouts, strict=True):
                if bits := layout.header.bits:
                    tag = page.aspage().tags[_BITS_PER_SAMPLE]
                    tag.overwrite((bits,) * tag.count)
