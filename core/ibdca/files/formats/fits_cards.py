"""A FITS header as its raw cards. astropy refuses to write some that it reads, such as one with a
tab, and whatever is not ours to change must come back byte for byte."""

import re
from collections.abc import Mapping
from typing import BinaryIO

import numpy as np

from ibdca.files.formats.checks import need

BLOCK = 2880
_STRUCTURE = r"SIMPLE|XTENSION|BITPIX|NAXIS\d*|[PG]COUNT|CHECKSUM|DATASUM"
_TILING = (
    r"|TFIELDS|T(TYPE|FORM)\d+|THEAP|Z(IMAGE|CMPTYPE|BITPIX|(NAXIS|TILE|NAME|VAL)\d*|SIMPLE|TENSION"
    r"|EXTEND|BLOCKED|[PG]COUNT|HECKSUM|DATASUM|QUANTIZ|DITHER0|SCALE|ZERO|BLANK|MASKCMP)"
)
_PUNCTUATION = frozenset(b":;<=>?@[\\]^_`")


def keyword(card: bytes) -> str:
    return card[:8].decode("latin-1").strip()


def split_cards(header: bytes) -> list[bytes]:
    cards = [header[at : at + 80] for at in range(0, len(header), 80)]
    return cards[: [*map(keyword, cards), "END"].index("END")]


def make_cards(values: Mapping[str, object], old: list[bytes] | None = None) -> list[bytes]:
    """Return the cards for `values`. A card that `old` has already keeps its comment."""
    fits = need("astropy.io.fits", "FITS")
    known = {card[:30]: card for card in old or () if card[30:].lstrip()[:1] == b"/"}
    images = b"".join(fits.Card(*pair).image.encode() for pair in values.items())
    return [
        card if card[30:].strip() else known.get(card[:30], card) for card in split_cards(images)
    ]


def descriptive(cards: list[bytes], tiled: bool, stale: tuple[str, ...]) -> list[bytes]:
    """Return the cards without the `stale` ones and those that say how the data is laid out."""
    pattern = _STRUCTURE + _TILING * tiled + "".join(f"|{name}" for name in stale)
    return [card for card in cards if not re.fullmatch(pattern, keyword(card))]


def header_bytes(cards: list[bytes]) -> bytes:
    text = b"".join([*cards, b"END".ljust(80)])
    return text + b" " * (-len(text) % BLOCK)


def _sum(data: bytes, total: int = 0) -> int:
    """Add the 32-bit words of `data` to `total`, in ones' complement."""
    total += int(np.frombuffer(data, ">u4").sum(dtype=np.uint64))
    return total and (total - 1) % 0xFFFFFFFF + 1


def with_checksums(cards: list[bytes], data: BinaryIO | None) -> list[bytes]:
    """Return the cards with DATASUM and CHECKSUM, as the standard's appendix J defines them.

    `data` is read to its end.
    """
    total = 0
    while data and (chunk := data.read(1 << 22)):
        total = _sum(chunk, total)
    cards = cards + make_cards({"DATASUM": str(total)})
    missing = 0xFFFFFFFF - _sum(header_bytes(cards + make_cards({"CHECKSUM": "0" * 16})), total)
    columns = []
    for byte in missing.to_bytes(4):
        parts = [byte // 4 + ord("0")] * 4
        parts[0] += byte % 4
        for at in (0, 2):
            while _PUNCTUATION.intersection(parts[at : at + 2]):
                parts[at], parts[at + 1] = parts[at] + 1, parts[at + 1] - 1
        columns.append(parts)
    text = np.roll(np.array(columns, np.uint8).T.ravel(), 1).tobytes().decode()
    return cards + make_cards({"CHECKSUM": text})
