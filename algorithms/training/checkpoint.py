"""A training's state on disk, so that it can go on after an interruption."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..errors import BadModel

Arrays = dict[str, NDArray[Any]]

_CURE = "Delete it to start again, or choose another output."


class Snapshot(NamedTuple):
    arrays: Arrays  # the weights, and the state of the optimiser
    step: int
    seconds: float


@dataclass(frozen=True)
class Checkpoint:
    """A NumPy archive beside the model that is being trained."""

    path: Path
    fingerprint: str  # of what is trained, and on which images
    # Reads the fingerprint and the snapshot from a file that an old release wrote in another form.
    read_old_format: Callable[[Path], tuple[str, Snapshot]] | None = None

    def save(self, snapshot: Snapshot) -> None:
        arrays, step, seconds = snapshot
        stored: dict[str, Any] = {"fingerprint": self.fingerprint, "step": step, "seconds": seconds}
        stored.update(arrays)
        partial = self.path.with_name(f"{self.path.name}.part")
        with partial.open("wb") as file:
            np.savez(file, **stored)
        partial.replace(self.path)

    def load(self) -> Snapshot | None:
        """Return what was saved last, or None if there is no file.

        Raises:
            BadModel: The file is damaged, or belongs to another training.
        """
        if not self.path.exists():
            return None
        try:
            fingerprint, snapshot = self._read()
        except Exception as error:  # Reading an archive, or unpickling, fails in many ways.
            raise BadModel(f"The checkpoint {self.path} is damaged. {_CURE}") from error
        if snapshot is None or fingerprint != self.fingerprint:
            raise BadModel(f"The checkpoint {self.path} is of a different training. {_CURE}")
        return snapshot

    def delete(self) -> None:
        self.path.unlink(missing_ok=True)

    def _read(self) -> tuple[str, Snapshot | None]:
        with np.load(self.path) as stored:
            if "fingerprint" not in stored:
                return self.read_old_format(self.path) if self.read_old_format else ("", None)
            arrays = dict(stored)
        fingerprint, step, seconds = map(arrays.pop, ("fingerprint", "step", "seconds"))
        return str(fingerprint), Snapshot(arrays, int(step), float(seconds))
