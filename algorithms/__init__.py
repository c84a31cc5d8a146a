"""Pixels in, lines out. The names in `__all__` are the public Python interface."""

from .errors import (
    BadCRS,
    BadParameter,
    BadPoints,
    FaintlineError,
    ImageTooLarge,
    NoGeoreference,
    UnknownMethod,
    UnreadableImage,
)
from .imagery.image import Image, open_image
from .tracking.methods import METHODS
from .tracking.protocol import Halt, Step
from .tracking.run import Run, track

__all__ = [
    "METHODS",
    "BadCRS",
    "BadParameter",
    "BadPoints",
    "FaintlineError",
    "Halt",
    "Image",
    "ImageTooLarge",
    "NoGeoreference",
    "Run",
    "Step",
    "UnknownMethod",
    "UnreadableImage",
    "open_image",
    "track",
]
