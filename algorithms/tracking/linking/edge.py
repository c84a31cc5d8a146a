"""Yang, Liew, Lee and Kwoh's linking, on the boundary of two kinds of ground. See linker.py."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ...geometry import Floats, cross_sections, resampled, tail
from ...imagery.image import Image
from ...imagery.patch import Window
from ..measurements.ridge_fit import aim
from ..parameters import parameter
from ..protocol import Glance, Step
from .linker import LinkOptions, Structure, link
from .salience import edges

_SIGMA = (2.5, 2.0)  # along and across, in samples
_CLICK_PX = 2.5
_WIDTH_PX = 1.0  # a boundary has no width, but a Step needs one


@dataclass(frozen=True)
class Options(LinkOptions):
    blur_px: float = parameter(2.0, 1, 20, "How much the image is smoothed. More for rough ground.")


def follow(image: Image, line: Floats, options: Options) -> Iterator[Step | Glance]:
    unit_px = options.blur_px / _SIGMA[1]
    structure = Structure(
        measure=lambda values: edges(values, _SIGMA),
        unit_px=unit_px,
        tip=line[-1],
        heading=aim(line)[0],
        click_error=_CLICK_PX * max(unit_px, 1),
        width_at=lambda *_: _WIDTH_PX,
        colour=_right_less_left(image, line, unit_px),
    )
    yield from link(image, line, structure, options)


def _right_less_left(image: Image, line: Floats, unit_px: float) -> Floats:
    """The colour in which the two sides differ. Two fields can differ in hue alone."""
    recent = resampled(tail(line, 150 * unit_px), unit_px)
    across = np.arange(-10, 11) * unit_px
    strip = cross_sections(recent, across)
    planes = Window.for_samples(image, unit_px, colour=True).at(strip)
    difference = planes.mean(axis=1) @ np.sign(across)
    return np.asarray(difference / (np.linalg.norm(difference) or 1))
