"""What the two full trainings share: their state, and the checkpoint that holds it."""

import hashlib
import io
import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import torch

from ..checkpoint import Arrays, Checkpoint, Snapshot
from ..config import TrainingConfig
from ..data.datasets import Case
from .optimiser import Optimiser


class TorchLearner:
    """The part of a `Learner` that saves and restores a U-Net and its optimiser."""

    def __init__(self, unet: torch.nn.Module) -> None:
        unet.to(memory_format=torch.channels_last)  # type: ignore[call-overload]
        self.optimiser = Optimiser(unet)
        self._parts: list[torch.nn.Module | torch.optim.Optimizer] = [unet, *self.optimiser.parts]

    def state(self) -> Arrays:
        return _as_arrays([part.state_dict() for part in self._parts])

    def restore(self, state: Arrays, step: int) -> None:
        stored = torch.load(io.BytesIO(state["parts"].tobytes()), weights_only=True)
        for part, its_state in zip(self._parts, stored, strict=True):
            part.load_state_dict(its_state)


def checkpoint_for(
    output: Path, cases: Sequence[Case], config: TrainingConfig, parent: Path | None
) -> Checkpoint:
    digest = hashlib.sha256(parent.read_bytes() if parent else b"")
    # Version 0.1.0 hashed the repr of a class called Recipe. Its checkpoints need the same text.
    digest.update(
        f"Recipe(steps=0, minutes=0, rate={config.rate}, batch={config.batch}, "
        f"generated_share={config.generated_share}, scenes={config.scenes}, "
        f"keeps_statistics=False, channels={config.channels})".encode()
    )
    # The lines are left out, so that they can be corrected during an interruption.
    digest.update(repr(sorted(os.fspath(case.path) for case in cases)).encode())
    path = output.with_name(f"{output.name}.checkpoint")
    return Checkpoint(path, digest.hexdigest(), _read_pytorch_file)


def _read_pytorch_file(path: Path) -> tuple[str, Snapshot]:
    """Read a checkpoint of version 0.1.0, which `torch.save` wrote."""
    stored = torch.load(path, weights_only=True)
    return stored["fingerprint"], Snapshot(_as_arrays(stored["parts"]), *stored["reached"])


def _as_arrays(states: Sequence[dict[str, Any]]) -> Arrays:
    torch.save(states, file := io.BytesIO())
    return {"parts": np.frombuffer(file.getvalue(), np.uint8)}
