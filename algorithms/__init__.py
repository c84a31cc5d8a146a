"""Trace and find lines in images. The names in `__all__` are the public Python interface."""

from .detection.alignment.align import align
from .detection.methods import detect
from .detection.results import Detected
from .detection.roads.masks import vectorize
from .detection.roads.search import extract
from .errors import (
    BadCRS,
    BadLines,
    BadModel,
    BadParameter,
    BadPoints,
    FaintlineError,
    ImageTooLarge,
    NoGeoreference,
    Refused,
    UnknownMethod,
    UnreadableImage,
)
from .imagery.image import Image, open_image
from .model.inference import Model, load_model, save_model
from .tracking.auto.connect import connect
from .tracking.methods import METHODS
from .tracking.protocol import Halt, Step
from .tracking.run import Run, track
from .training.adapting.adapt import Example, adapt

__all__ = [
    "METHODS",
    "BadCRS",
    "BadLines",
    "BadModel",
    "BadParameter",
    "BadPoints",
    "Detected",
    "Example",
    "FaintlineError",
    "Halt",
    "Image",
    "ImageTooLarge",
    "Model",
    "NoGeoreference",
    "Refused",
    "Run",
    "Step",
    "UnknownMethod",
    "UnreadableImage",
    "adapt",
    "align",
    "connect",
    "detect",
    "extract",
    "load_model",
    "open_image",
    "save_model",
    "track",
    "vectorize",
]
