"""Load an uploaded model safely, by taking its weights and discarding its graph.

A graph is a program, which could take any amount of time and memory.
"""

import numpy as np

from ..errors import BadModel
from . import files
from .inference import Model, files_in, load_model
from .preferences import preferences_in, with_preferences

_CURE = "Choose a file that was downloaded from faintline, or made with `faintline train`."


def with_trusted_graphs(content: bytes, name: str, trusted: Model) -> Model:
    """Return a model that has the weights and preferences in `content`, but our own graphs.

    Raises BadModel if the file is damaged, or if a U-Net in it has the layers of neither the
    shipped model nor `trusted`.
    """
    rebuilt = {}
    for kind, foreign in files_in(content, name, _CURE).items():
        try:
            rebuilt[kind] = _rebuild(
                foreign, name, load_model().file_for(kind), trusted.file_for(kind)
            )
            if kind == "roads" and (preferences := preferences_in(foreign)):
                rebuilt[kind] = with_preferences(rebuilt[kind], preferences)
        except BadModel:
            raise
        except Exception as error:  # The errors of protobuf and onnx share no other base.
            raise BadModel(f"The model {name} is damaged. {_CURE}") from error
    return Model(rebuilt, name, _CURE)


def _rebuild(foreign: bytes, name: str, *own_files: bytes) -> bytes:
    """Put the foreign weights into the first of our own files that has their shapes."""
    shapes = files.shapes_in(foreign)
    own = next((each for each in own_files if files.shapes_in(each) == shapes), None)
    if own is None:
        raise BadModel(f"The model {name} has other layers than this faintline's. {_CURE}")
    weights = files.weights_in(foreign)
    if not all(np.isfinite(each).all() for each in weights.values()):
        raise BadModel(f"The model {name} is damaged: some weights are no numbers. {_CURE}")
    return files.with_weights(own, weights)
