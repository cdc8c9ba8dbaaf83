"""What the panes draw of cleaned frames: one channel, or several as a composite."""

from collections.abc import Mapping
from dataclasses import replace

from ibdca.exports.rendering import TINTS, Display
from ibdca.studies.stacks.pairs import Pair
from ibdca_gui.widgets.base.numbers import number_text
from ibdca_gui.widgets.image.pane import CaptionedPictures
from ibdca_gui.widgets.image.picture import Picture
from ibdca_gui.widgets.image.viewport import Viewport


def sides_of(
    pairs: Mapping[int, Pair], view: Viewport, mode: str
) -> tuple[CaptionedPictures, CaptionedPictures]:
    """Return before and after for `pairs`, which are listed by their channels.

    In the modes "removed" and "mask", the second is what was removed from the channel in view.
    """
    before, after = list[Picture](), list[Picture]()
    for channel, pair in pairs.items():
        display, adds = view.levels(channel).on(pair.scale), bool(before)
        before.append(Picture(pair.before, display=display, holes=pair.holes.all, adds=adds))
        after.append(Picture(pair.after, display=display, holes=pair.holes.kept, adds=adds))
    channel = view.channel if view.channel in pairs else next(iter(pairs))
    pair, badge = pairs[channel], "After"
    if mode == "removed":
        display = Display(-pair.limit, pair.limit)
        after = [Picture(pair.before, pair.after, display=display, holes=pair.holes.kept)]
        badge = f"Removed: grey is 0, white is +{number_text(pair.limit * pair.scale.unit, 2)}"
    elif mode == "mask" and pair.mask is not None:
        # Pink would not show on every channel's own colour.
        display = view.levels(channel).on(pair.scale)
        display = replace(display, colours="grey") if display.colours in TINTS else display
        after = [Picture(pair.before, mask=pair.mask, display=display, holes=pair.holes.kept)]
        badge = "Replaced pixels are pink"
    return CaptionedPictures(before, "Before"), CaptionedPictures(after, badge)
