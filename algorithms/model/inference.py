"""The learned model: shown a view and a prompt, it says where the line is.

See docs/developing/model.md.
"""

import os
from functools import cache, lru_cache
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from scipy.special import expit, log_softmax

from ..errors import BadModel
from ..geometry import Floats
from .inputs import CHANNELS, COLUMNS, ROWS, WIDTHS

if TYPE_CHECKING:
    from onnxruntime import InferenceSession

# onnxruntime reports its use to its maker over the network, unless this is set before it starts.
os.environ.setdefault("ORT_DISABLE_TELEMETRY", "1")

SHIPPED = Path(__file__).with_name("lines.onnx")
FORMAT_KEY, FORMAT = "faintline_format", "1"  # in the file's metadata: the input and output here
SHIPPED_ROADS, ROADS_FORMAT = SHIPPED.with_name("roads.onnx"), "roads 1"  # see roads.py
MOST_BYTES = 100 * 2**20


class ModelOutput(NamedTuple):
    """Each array has one entry for each view. A line's heat is a ridge that sums to 2 across."""

    this_line: Floats
    any_line: Floats
    log_widths: Floats  # the log of a chance for each of inputs.WIDTHS


class Model:
    """Made by `load_model`. It has no public attributes, and threads can share it.

    It is two U-Nets: one follows a line, and one finds roads. A file holds either, and the other is
    then the shipped one.
    """

    def __init__(
        self, session: "InferenceSession", content: bytes | None = None, is_for_roads: bool = False
    ) -> None:
        self._session, self._content, self._is_for_roads = session, content, is_for_roads

    def __reduce__(self) -> tuple[Any, ...]:
        """To another process goes the file's content, unless that has the same one."""
        return (_shipped, ()) if self._content is None else (_received, (self._content,))

    def run(self, inputs: Floats) -> ModelOutput:
        """`inputs` is a stack of what inputs.model_input gives."""
        if self._is_for_roads:
            return _shipped().run(inputs)
        heat, widths = self._session.run(None, {"views": np.ascontiguousarray(inputs)})
        return ModelOutput(expit(heat[:, 0]), expit(heat[:, 1]), log_softmax(widths, axis=1))

    def run_for_roads(self, planes: Floats) -> Floats:
        """For one input as in roads.py: a logit, and the log of a width, in each output cell."""
        if not self._is_for_roads:
            return _shipped_roads().run_for_roads(planes)
        [outputs] = self._session.run(None, {"planes": np.ascontiguousarray(planes[None])})
        return np.asarray(outputs[0])


def load_model(path: str | os.PathLike[str] | None = None) -> Model:
    """A model that `faintline train` wrote, or with no path the one that faintline comes with."""
    return _shipped() if path is None else _loaded(Path(path), "Make one with `faintline train`.")


def checked_model(model: object) -> Model:
    """The one that was given, or with None the shipped one."""
    if not isinstance(model, Model | None):
        raise BadModel("The model must be what load_model(path) gives, and not a path.")
    return model or _shipped()


@cache
def _shipped() -> Model:
    return _loaded(SHIPPED, "Install faintline again, or choose a method other than auto.")


@cache
def _shipped_roads() -> Model:
    return _loaded(SHIPPED_ROADS, "Install faintline again.")


@lru_cache(1)
def _received(content: bytes) -> Model:
    return _started(content, Path("that was sent"), "")


def _loaded(path: Path, cure: str) -> Model:
    try:
        if path.stat().st_size > MOST_BYTES:
            raise BadModel(f"The model {path} is over {MOST_BYTES // 2**20} MB. {cure}")
        # As bytes, so that the file cannot name others to be read with it.
        content = path.read_bytes()
    except OSError as error:
        raise BadModel(f"The model {path} cannot be read: {error.strerror}. {cure}") from error
    return _started(content, path, cure)


def _started(content: bytes, path: Path, cure: str) -> Model:
    try:
        import onnxruntime
    except ImportError as error:
        raise BadModel(f"onnxruntime, which runs the model, cannot be loaded: {error}.") from error
    onnxruntime.disable_telemetry_events()  # for the Windows builds that ignore the variable
    options = onnxruntime.SessionOptions()
    options.intra_op_num_threads = 1  # each run has its own process, and results stay the same
    options.log_severity_level = 4
    try:
        session = onnxruntime.InferenceSession(content, options, ["CPUExecutionProvider"])
    except Exception as error:  # onnxruntime's errors share no other base
        raise BadModel(f"The model {path} is damaged, or is not an ONNX file. {cure}") from error

    found = session.get_modelmeta().custom_metadata_map.get(FORMAT_KEY)
    if found is None:
        raise BadModel(f"{path} is an ONNX file, but not a faintline model. {cure}")
    if found not in (FORMAT, ROADS_FORMAT):
        raise BadModel(f"The model {path} is from a newer faintline. Upgrade to use it.")
    model = Model(session, None if path == SHIPPED else content, found == ROADS_FORMAT)
    if not (_finds_roads if found == ROADS_FORMAT else _answers)(model):
        raise BadModel(f"The model {path} is damaged: it gives no usable answer. {cure}")
    return model


def _finds_roads(model: Model) -> bool:
    try:
        outputs = model.run_for_roads(np.zeros((3, 32, 32), np.float32))
    except Exception:
        return False
    return outputs.shape == (2, 16, 16) and bool(np.isfinite(outputs).all())


def _answers(model: Model) -> bool:
    try:
        answer = model.run(np.zeros((1, CHANNELS, ROWS, COLUMNS), np.float32))
    except Exception:
        return False
    shapes = [(1, ROWS, COLUMNS), (1, ROWS, COLUMNS), (1, len(WIDTHS))]
    return [part.shape for part in answer] == shapes and all(np.isfinite(a).all() for a in answer)
