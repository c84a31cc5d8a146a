"""Cut an area into tiles, and find the segments of one."""

from dataclasses import dataclass

import numpy as np

from ...geometry import Box, widened
from ...imagery.image import Image
from ...imagery.patch import Patch
from ...model.inference import Model
from ..overlaps import stretches_within
from .cutting import segments_of
from .ridges import ridges_of
from .segments import Segment, without_repeats
from .transform import peaks
from .votes import Votes, Weighting

TILE_PX = 1024
OVERLAP_PX = 64  # how far a segment can reach past its tile
# Pixels in a cell, and the cells around a tile that are read with it. Each scale finds lines about
# 2.5 cells wide.
_MARGINS = {1: 88, 2: 48, 4: 36, 8: 28}
_PAST_THE_IMAGE = 8  # cells, so that no filter wraps round to the other side


@dataclass(frozen=True)
class SearchOptions:
    """Switches for the stages that the paper's comparisons leave out."""

    weighting: Weighting = Weighting.TUNED
    uses_the_field: bool = True
    uses_ridges: bool = True


def segments_in(image: Image, tile: Box, model: Model, options: SearchOptions) -> list[Segment]:
    found: list[Segment] = []
    for factor, margin in _MARGINS.items():
        corners = np.reshape(widened(tile, (margin - _PAST_THE_IMAGE) * factor), (2, 2))
        inside = corners.clip(0, (image.width, image.height))
        has_ridges = options.uses_ridges and factor > 1  # at 1, the model would double the time
        patch = Patch.around(image, inside, _PAST_THE_IMAGE * factor, factor, colour=has_ridges)
        if not patch.known.any():
            break
        votes = Votes.of(patch, options.weighting)
        found += segments_of(votes, peaks(votes))
        found += ridges_of(votes, model) if has_ridges else []
    reach = widened(tile, OVERLAP_PX)
    whole = without_repeats(found)
    return [part for each in whole for part in each.parts(stretches_within(each.points, reach))]
