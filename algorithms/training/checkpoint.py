"""A training's state on disk, so that it can go on after an interruption."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import torch

from ..errors import BadModel

Part = torch.nn.Module | torch.optim.Optimizer


@dataclass(frozen=True)
class Checkpoint:
    path: Path
    fingerprint: str  # of what is trained, and on which images

    def save(self, parts: Sequence[Part], step: int, seconds: float) -> None:
        state = {
            "fingerprint": self.fingerprint,
            "parts": [part.state_dict() for part in parts],
            "reached": (step, seconds),
        }
        partial = self.path.with_name(f"{self.path.name}.part")
        with partial.open("wb") as file:
            torch.save(state, file)
        partial.replace(self.path)

    def restore(self, parts: Sequence[Part]) -> tuple[int, float]:
        """The steps and seconds so far: none, if there is no checkpoint."""
        if not self.path.exists():
            return 0, 0.0
        cure = "Delete it to start again, or choose another output."
        try:
            state = torch.load(self.path, weights_only=True)
            fingerprint, (step, seconds) = state["fingerprint"], state["reached"]
        except Exception as error:  # unpickling fails in many ways
            raise BadModel(f"The checkpoint {self.path} is damaged. {cure}") from error
        if fingerprint != self.fingerprint:
            raise BadModel(f"The checkpoint {self.path} is of a different training. {cure}")
        for part, its_state in zip(parts, state["parts"], strict=True):
            part.load_state_dict(its_state)
        return step, seconds
