"""Damage that is known before the solve: wide spots, hits, strokes and random values."""

import numpy as np

from ibdca.errors import CancelCheck
from ibdca.imaging.data.validity import either
from ibdca.imaging.data.working import require_room
from ibdca.imaging.detect.random_valued import find_random_values
from ibdca.imaging.detect.spots import Defects, find_spots, top_score
from ibdca.imaging.detect.strokes import to_repair
from ibdca.imaging.detect.transients import find_hits
from ibdca.imaging.restore.auto import Analysis
from ibdca.imaging.restore.parameters import Parameters


def mended(
    analysis: Analysis, spot_size: int, parameters: Parameters, cancelled: CancelCheck
) -> Analysis:
    """With a first guess in place of the damage. The solve then has no data there, and fills it
    from around; only what other frames supplied counts as data."""
    strength, repairs = parameters.repair_strength, parameters.start == "repaired"
    if (known := analysis.last_mended) and known[0] == (spot_size, strength, repairs):
        return known[1]
    swamp = find_random_values(analysis.planes, analysis.noise, cancelled) if repairs else None
    if spot_size == 1 and not (swamp or analysis.around) and analysis.to_repair is None:
        return analysis
    require_room(analysis.planes.size, "mending this image")  # Beside the analysis, which stays.
    noise, planes, result = analysis.noise, analysis.planes.copy(), analysis.twin()
    spared = analysis.in_planes(either(analysis.image.holes.all, analysis.protected))
    result.planes, result.damage = planes, np.zeros(planes.shape, bool)

    def mend(damage: Defects, is_data: bool = False) -> None:
        assert result.damage is not None
        planes[damage.mask] = damage.guess
        mask = damage.mask if spared is None else damage.mask & ~spared
        result.damage |= mask
        result.absent = result.absent if is_data else either(result.absent, mask)

    if swamp:
        mend(swamp, is_data=True)
    if (painted := analysis.in_planes(analysis.to_repair)) is not None:
        mend(to_repair(planes, painted))
    if analysis.around:
        hits = find_hits(planes, analysis.around, noise, top_score(noise, strength))
        result.has_unlike_neighbours = hits is None
        if hits:
            mend(hits, is_data=True)
    if spot_size > 1:
        size = -(-spot_size // 2) if analysis.image.is_mosaic else spot_size
        mend(find_spots(planes, noise, size, top_score(noise, strength), cancelled))
    if spared is not None:
        np.copyto(planes, analysis.planes, where=spared)
    analysis.last_mended = (spot_size, strength, repairs), result
    return result
