"""Run a U-Net's gradient graph. ../pytorch/gradient_graphs.py writes these graphs."""

from pathlib import Path
from typing import NamedTuple

from ...errors import BadModel
from ...geometry import Floats
from ...model.files import CHANNELS_KEY, ModelKind, Weights, notes_in, parsed, weights_in
from ...model.inference import session_for
from ..batches.line_batches import Batch
from ..batches.road_crops import Crop

FOLDER = Path(__file__).with_name("graphs")
PREFIX = "gradient."  # A gradient's output is named with this prefix and the name of its weights.
ROAD_GRAPH_NAME = "roads.onnx"
# A graph's batch has a fixed size. A larger batch is no quicker for each sample.
VIEWS_AT_ONCE = 8
CROPS_AT_ONCE, CROP_CELLS = 4, 128

_CHANGED = "The model runs, but cannot be trained further: another tool has changed it."


class Gradient(NamedTuple):
    loss: float
    answer: Floats  # the U-Net's first output
    gradients: Weights


def line_graph_name(channels: str) -> str:
    return f"lines-{channels.replace(',', '-')}.onnx"


class GradientGraph:
    """Computes the loss and the gradients of the U-Net in a model's file.

    Threads can share one instance. Raises BadModel if no shipped graph fits the U-Net's layers.
    """

    def __init__(self, kind: ModelKind, content: bytes) -> None:
        channels = notes_in(parsed(content)).get(CHANNELS_KEY, "")
        name = line_graph_name(channels) if kind == "lines" else ROAD_GRAPH_NAME
        if name not in (each.name for each in FOLDER.iterdir()):
            raise BadModel(_CHANGED)
        self._session = session_for((FOLDER / name).read_bytes())
        self.trained = [each.name.removeprefix(PREFIX) for each in self._session.get_outputs()[2:]]
        stored, given = weights_in(content), {*Batch._fields, *Crop._fields}
        shapes = {e.name: tuple(e.shape) for e in self._session.get_inputs() if e.name not in given}
        if any(name not in stored or stored[name].shape != shapes[name] for name in shapes):
            raise BadModel(_CHANGED)
        self.first_weights = {name: stored[name] for name in shapes}

    def run(self, weights: Weights, batch: Batch | Crop) -> Gradient:
        loss, answer, *gradients = self._session.run(None, weights | batch._asdict())
        return Gradient(float(loss), answer, dict(zip(self.trained, gradients, strict=True)))
