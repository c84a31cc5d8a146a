"""Load, save and run the learned model, which says where the lines in an image are.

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
    """A learned model, to pass as `model=`. `load_model` and `adapt` make one.

    A model is two U-Nets: one follows a line, and the other finds roads. If its file holds only one
    of them, the shipped model supplies the other.

    A model has no public attributes or methods. Threads can share it, and it can be pickled.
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
        """Run the line model on a stack of arrays from `inputs.model_input`."""
        heat, widths = self._session("lines").run(None, {"views": np.ascontiguousarray(inputs)})
        return ModelOutput(expit(heat[:, 0]), expit(heat[:, 1]), log_softmax(widths, axis=1))

    def run_for_roads(self, planes: Floats) -> Floats:
        """Run the road model on one input, as roads.py describes it.

        Return two planes: for each output cell, the logit of a road and the log of its width.
        """
        [outputs] = self._session("roads").run(None, {"planes": np.ascontiguousarray(planes[None])})
        return np.asarray(outputs[0])

    def _session(self, kind: ModelKind) -> "InferenceSession":
        return self._sessions.get(kind) or _shipped_session(kind)


def load_model(path: str | os.PathLike[str] | None = None) -> Model:
    """Read a model from its file.

    Args:
        path: A file from `save_model`, `faintline train`, `faintline train-roads` or the app. The
            default is the shipped model.

    Returns:
        The `Model`, to pass as `model=`.

    Raises:
        BadModel: The file cannot be read, is over 100 MB, is damaged, is not a faintline model, is
            from a newer faintline, or would take too much time or memory to run.
    """
    if path is None:
        return _shipped()
    cure = "Make one with `faintline train`."
    own_files = files_in(_read(Path(path), cure), str(path), cure)
    for kind, content in own_files.items():
        check_graph(kind, content, str(path), cure)
    return Model(own_files, str(path), cure)


def save_model(model: Model, path: str | os.PathLike[str]) -> None:
    """Write a model as one ONNX file, for `load_model`, for `--model` or to upload in the app.

    Args:
        model: A model from `adapt` or `load_model`.
        path: The file to write. An existing file is replaced only once the new one is complete.

    Raises:
        BadModel: `model` is not a `Model`.
        OSError: The file cannot be written.
    """
    partial = Path(f"{os.fspath(path)}.part")
    partial.write_bytes(content_of(checked_model(model)))
    partial.replace(path)


def content_of(model: Model) -> bytes:
    return files.joined(model.own_files or {"lines": model.file_for("lines")})


def checked_model(model: object) -> Model:
    """Return the given model, or the shipped one for None. Raises BadModel for anything else."""
    if not isinstance(model, Model | None):
        raise BadModel("The model must be what load_model(path) gives, and not a path.")
    return model or _shipped()


def files_in(content: bytes, name: str, cure: str) -> dict[ModelKind, bytes]:
    """Check a model's file without running it, and return the file of each U-Net in it.

    Raises BadModel, whose message calls the model `name` and ends with the advice `cure`.
    """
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
    """Start an onnxruntime session.

    The model is given as bytes and not as a path, so that its graph cannot refer to other files.
    """
    try:
        import onnxruntime
    except ImportError as error:
        raise BadModel(f"onnxruntime, which runs the model, cannot be loaded: {error}.") from error
    onnxruntime.disable_telemetry_events()  # for the Windows builds that ignore the variable
    options = onnxruntime.SessionOptions()
    # One thread keeps the results repeatable, and the callers already run in parallel.
    options.intra_op_num_threads = 1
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
    """Start a session, and raise BadModel unless a blank input gets an answer of the right form."""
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
