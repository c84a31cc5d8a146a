"""A whole training: hold lines back, train on the rest, and write the model."""

import hashlib
import os
from collections.abc import Generator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import torch

from ..errors import BadLines
from .checkpoint import Checkpoint
from .config import Recipe
from .datasets import Case, plates_of
from .onnx_file import read_network, write_model
from .trainer import Progress, train
from .unet import UNet

_IMAGES_FOR_EACH_HELD_BACK = 8
_LINES_FOR_EACH_HELD_BACK = 4


@dataclass(frozen=True)
class Split:
    taught: Sequence[Case]
    held_back: Sequence[Case]
    is_by_image: bool


def split(cases: Sequence[Case]) -> Split:
    """Whole images where there are enough, since lines of one image have much in common."""
    nth = _IMAGES_FOR_EACH_HELD_BACK
    if len(cases) >= nth:
        taught = [case for number, case in enumerate(cases, 1) if number % nth]
        return Split(taught, cases[nth - 1 :: nth], is_by_image=True)
    lines = sorted(
        ((index, line) for index, case in enumerate(cases) for line in case.lines),
        key=lambda each: -each[1].length,
    )
    if len(lines) < 2:
        raise BadLines("Training needs two lines or more, since some are held back to test it.")

    def part(is_held_back: bool) -> list[Case]:
        chosen = [
            each
            for rank, each in enumerate(lines)
            if (rank % _LINES_FOR_EACH_HELD_BACK == 1) == is_held_back
        ]
        parts = [
            replace(case, lines=[line for owner, line in chosen if owner == index])
            for index, case in enumerate(cases)
        ]
        return [case for case in parts if case.lines]

    return Split(part(False), part(True), is_by_image=False)


def course(
    cases: Split, recipe: Recipe, parent: Path | None, output: Path
) -> Generator[Progress, None, None]:
    """Fine-tunes `parent`, or with none starts from nothing. Only then must all lines be drawn."""
    torch.manual_seed(0)
    network = read_network(parent) if parent else UNet(recipe.channels)
    plates = list(plates_of(cases.taught, is_complete=cases.is_by_image and not parent))
    if not plates:
        raise BadLines("The images have no data where the lines are.")
    fingerprint = _fingerprint([*cases.taught, *cases.held_back], recipe, parent)
    checkpoint = Checkpoint(output.with_name(f"{output.name}.checkpoint"), fingerprint)
    yield from train(network, plates, recipe, checkpoint)
    write_model(network, output)
    checkpoint.path.unlink()


def _fingerprint(cases: Sequence[Case], recipe: Recipe, parent: Path | None) -> str:
    digest = hashlib.sha256(parent.read_bytes() if parent else b"")
    digest.update(repr(replace(recipe, steps=0, minutes=0)).encode())
    # Not the lines: a team goes on accepting those while its training is interrupted.
    digest.update(repr(sorted(os.fspath(case.image.resolve()) for case in cases)).encode())
    return digest.hexdigest()
