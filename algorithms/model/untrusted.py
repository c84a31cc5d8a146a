"""Take the weights of a model that somebody has sent, and leave its graph behind.

A graph is a program, which could take any time and memory.
"""

import numpy as np

from ..errors import BadModel
from . import files
from .inference import Model, files_in, load_model

_CURE = "Choose a file that was downloaded from faintline, or made with `faintline train`."


def with_trusted_graphs(content: bytes, name: str, trusted: Model) -> Model:
    """Each U-Net must have the layers of the shipped one, or of that in `trusted`."""
    rebuilt = {}
    for job, foreign in files_in(content, name, _CURE).items():
        try:
            weights = files.weights_in(foreign)
        except (ValueError, TypeError) as error:
            raise BadModel(f"The model {name} is damaged. {_CURE}") from error
        if not all(np.isfinite(each).all() for each in weights.values()):
            raise BadModel(f"The model {name} is damaged: some weights are no numbers. {_CURE}")
        for own in (load_model().file_for(job), trusted.file_for(job)):
            if _shapes(files.weights_in(own)) == _shapes(weights):
                rebuilt[job] = files.with_weights(own, weights)
                break
        else:
            raise BadModel(f"The model {name} has other layers than this faintline's. {_CURE}")
    return Model(rebuilt, name, _CURE)


def _shapes(weights: files.Weights) -> dict[str, tuple[int, ...]]:
    return {name: each.shape for name, each in weights.items()}
