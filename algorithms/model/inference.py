"""The learned model: shown a view and a prompt, it says where the line is.

See docs/developing/model.md.
"""

import os
from collections.abc import Mapping
from functools import cache, lru_cache
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from scipy.special import expit, log_softmax

from ..errors import BadModel
from ..geometry import Floats
from . import files
from .files import SHIPPED, SHIPPED_ROADS, ModelKind
from .graph_limits import check_graph
from .inputs import CHANNELS, COLUMNS, ROWS, WIDTHS
from .preferences import preferences_in

if TYPE_CHECKING:
    from onnxruntime import InferenceSession

# onnxruntime reports its use to its maker over the network, unless this is set before it starts.
os.environ.setdefault("ORT_DISABLE_TELEMETRY", "1")

_SHIPPED: dict[ModelKind, Path] = {"lines": SHIPPED, "roads": SHIPPED_ROADS}
_REINSTALL = "Install faintline again."


class ModelOutput(NamedTuple):
    """Each array has one entry for each view. A line's heat is a ridge that sums to 2 across."""

    this_line: Floats
    any_line: Floats
    log_widths: Floats  # the log of a chance for each of inputs.WIDTHS


class Model:
    """Made by `load_model` or `adapt`. It has no public attributes, and threads can share it.

    It is two U-Nets: one follows a line, and one finds roads. One that it lacks is the shipped one.
    """

    def __init__(
        self, own_files: Mapping[ModelKind, bytes], name: str = "", cure: str = ""
    ) -> None:
        self.own_files = dict(own_files)
        self._sessions = {
            kind: _checked(kind, each, name, cure) for kind, each in own_files.items()
        }
        try:
            roads = own_files.get("roads")
            self.road_preferences = preferences_in(roads) if roads else None
        except ValueError as error:
            raise BadModel(f"The model {name} is damaged in its preferences. {cure}") from error

    def __reduce__(self) -> tuple[Any, ...]:
        return _received, (tuple(self.own_files.items()),)

    def file_for(self, kind: ModelKind) -> bytes:
        return self.own_files.get(kind) or _read(_SHIPPED[kind], _REINSTALL)

    def run(self, inputs: Floats) -> ModelOutput:
        """`inputs` is a stack of what inputs.model_input gives."""
        heat, widths = self._session("lines").run(None, {"views": np.ascontiguousarray(inputs)})
        return ModelOutput(expit(heat[:, 0]), expit(heat[:, 1]), log_softmax(widths, axis=1))

    def run_for_roads(self, planes: Floats) -> Floats:
        """For one input as in roads.py: a logit, and the log of a width, in each output cell."""
        [outputs] = self._session("roads").run(None, {"planes": np.ascontiguousarray(planes[None])})
        return np.asarray(outputs[0])

    def _session(self, kind: ModelKind) -> "InferenceSession":
        return self._sessions.get(kind) or _shipped_session(kind)


def load_model(path: str | os.PathLike[str] | None = None) -> Model:
    """A model that faintline has written, or with no path the one that it comes with."""
    if path is None:
        return _shipped()
    cure = "Make one with `faintline train`."
    own_files = files_in(_read(Path(path), cure), str(path), cure)
    for kind, content in own_files.items():
        check_graph(kind, content, str(path), cure)
    return Model(own_files, str(path), cure)


def save_model(model: Model, path: str | os.PathLike[str]) -> None:
    """Write an ONNX file for `load_model`, for `--model`, or to upload in the app."""
    partial = Path(f"{os.fspath(path)}.part")
    partial.write_bytes(content_of(checked_model(model)))
    partial.replace(path)


def content_of(model: Model) -> bytes:
    return files.joined(model.own_files or {"lines": model.file_for("lines")})


def checked_model(model: object) -> Model:
    """The one that was given, or with None the shipped one."""
    if not isinstance(model, Model | None):
        raise BadModel("The model must be what load_model(path) gives, and not a path.")
    return model or _shipped()


def files_in(content: bytes, name: str, cure: str) -> dict[ModelKind, bytes]:
    """The file of each U-Net in a model's file. Nothing of it is run."""
    try:
        model = files.parsed(content)
    except Exception as error:  # protobuf's errors share no other base
        raise BadModel(f"The model {name} is damaged, or is not an ONNX file. {cure}") from error
    notes = files.notes_in(model)
    if not model.graph.node or not files.is_intact(content, notes):
        raise BadModel(f"The model {name} is damaged, or is not an ONNX file. {cure}")
    if files.FORMAT_KEY not in notes:
        raise BadModel(f"{name} is an ONNX file, but not a faintline model. {cure}")
    if notes[files.FORMAT_KEY] not in (files.FORMAT, files.ROADS_FORMAT, files.BOTH_FORMAT):
        raise BadModel(f"The model {name} is from a newer faintline. Upgrade to use it.")
    try:
        return files.separated(content)
    except LookupError as error:
        raise BadModel(f"The model {name} is damaged: a part is missing. {cure}") from error


def session_for(content: bytes) -> "InferenceSession":
    """From bytes, so that a graph cannot name other files to be read with it."""
    try:
        import onnxruntime
    except ImportError as error:
        raise BadModel(f"onnxruntime, which runs the model, cannot be loaded: {error}.") from error
    onnxruntime.disable_telemetry_events()  # for the Windows builds that ignore the variable
    options = onnxruntime.SessionOptions()
    options.intra_op_num_threads = 1  # each run has its own process, and results stay the same
    options.log_severity_level = 4
    return onnxruntime.InferenceSession(content, options, ["CPUExecutionProvider"])


@cache
def _shipped() -> Model:
    _shipped_session("lines")  # so that a broken install is reported before any work begins
    return Model({})


@cache
def _shipped_session(kind: ModelKind) -> "InferenceSession":
    path = _SHIPPED[kind]
    return _checked(kind, _read(path, _REINSTALL), str(path), _REINSTALL)


@lru_cache(2)
def _received(own_files: tuple[tuple[ModelKind, bytes], ...]) -> Model:
    return Model(dict(own_files))


def _read(path: Path, cure: str) -> bytes:
    try:
        if path.stat().st_size > files.MAX_BYTES:
            raise BadModel(f"The model {path} is over {files.MAX_BYTES // 2**20} MB. {cure}")
        return path.read_bytes()
    except OSError as error:
        raise BadModel(f"The model {path} cannot be read: {error.strerror}. {cure}") from error


def _checked(kind: ModelKind, content: bytes, name: str, cure: str) -> "InferenceSession":
    """A session that has given an answer of the right form."""
    if kind == "lines":
        blank = {"views": np.zeros((1, CHANNELS, ROWS, COLUMNS), np.float32)}
        shapes: list[tuple[int, ...]] = [(1, 2, ROWS, COLUMNS), (1, len(WIDTHS))]
    else:
        blank, shapes = {"planes": np.zeros((1, 3, 32, 32), np.float32)}, [(1, 2, 16, 16)]
    damaged = BadModel(f"The model {name} is damaged: it gives no usable answer. {cure}")
    try:
        session = session_for(content)
        answer = session.run(None, blank)
    except BadModel:
        raise
    except Exception as error:  # onnxruntime's errors share no other base
        raise damaged from error
    if [part.shape for part in answer] != shapes or not all(np.isfinite(a).all() for a in answer):
        raise damaged
    return session
