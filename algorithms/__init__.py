"""Pixels in, lines out. The names in `__all__` are the public Python interface."""

from .detection.findings import Detected
from .detection.search import detect
from .errors import (
    BadCRS,
    BadModel,
    BadParameter,
    BadPoints,
    FaintlineError,
    ImageTooLarge,
    NoGeoreference,
    UnknownMethod,
    UnreadableImage,
)
from .evidence.model import Model, load_model
from .imagery.image import Image, open_image
from .tracking.connect import connect
from .tracking.methods import METHODS
from .tracking.protocol import Halt, Step
from .tracking.run import Run, track

__all__ = [
    "METHODS",
    "BadCRS",
    "BadModel",
    "BadParameter",
    "BadPoints",
    "Detected",
    "FaintlineError",
    "Halt",
    "Image",
    "ImageTooLarge",
    "Model",
    "NoGeoreference",
    "Run",
    "Step",
    "UnknownMethod",
    "UnreadableImage",
    "connect",
    "detect",
    "load_model",
    "open_image",
    "track",
]
