"""Yang, Liew, Lee and Kwoh's linking, on bright or dark lines. See linker.py."""

from collections.abc import Iterator
from dataclasses import dataclass

from ...geometry import Floats, right_of
from ...imagery.image import Image
from ..measurements.ridge_fit import fit_ridge
from ..measurements.width import WidthEstimator
from ..parameters import LineOptions
from ..protocol import Glance, Step
from .linker import LinkOptions, Structure, link
from .salience import ridges

# The smoothing, in units of the line's scale (a line is 2.5 units wide). It is stronger along the
# line, where there is more to average.
_SIGMA_ALONG, _SIGMA_ACROSS = 2.0, 1.15


@dataclass(frozen=True)
class Options(LinkOptions, LineOptions):
    pass


def follow(image: Image, line: Floats, options: Options) -> Iterator[Step | Glance]:
    seed = fit_ridge(image, line, options.width_px)
    structure = Structure(
        measure=lambda values: ridges(seed.polarity * values, (_SIGMA_ALONG, _SIGMA_ACROSS)),
        unit_px=seed.scale,
        tip=line[-1] + seed.offset * right_of(seed.heading),
        heading=seed.heading,
        click_error=seed.click_error,
        width_at=WidthEstimator(image, seed.width).measure,
    )
    yield from link(image, line, structure, options)
