"""`faintline train-roads`."""

from dataclasses import replace
from pathlib import Path

import click

from faintline.algorithms.training.config import ROADS
from faintline.algorithms.training.data.datasets import Case
from faintline.algorithms.training.data.holdout import hold_out
from faintline.algorithms.training.data.widths import with_widths

from . import options
from .training_run import HELD_BACK, cases_of, check_output, check_pytorch, run_training, sized


@click.command("train-roads")
@click.argument("folders", metavar="FOLDER...", nargs=-1, required=True, type=options.PATH)
@click.option("-o", "--output", type=options.PATH, metavar="FILE", required=True, help="The model.")
@click.option("--steps", type=click.IntRange(1, 10**7), default=ROADS.steps, show_default=True)
@click.option(
    "--minutes",
    type=options.Number(0.1, 10**5),
    default=ROADS.minutes,
    show_default=True,
    help="The longest that the steps may take.",
)
@click.option("--from-nothing", is_flag=True, help="Do not fetch ImageNet weights to start from.")
@options.start_from
def train_roads(
    folders: tuple[Path, ...],
    output: Path,
    steps: int,
    minutes: float,
    from_nothing: bool,
    start_from: Path | None,
) -> None:
    """Train the model of Find roads.

    Each FOLDER has images of one kind, each with a file of all its roads. Run the same command
    again to go on after an interruption.
    """
    check_output(output, start_from)
    check_pytorch("huggingface_hub", "safetensors")
    from faintline.algorithms.training.pytorch.road_training import train_road_model

    training: list[Case] = []
    for folder in folders:
        cases = [with_widths(case) for case in cases_of(folder, output)]
        # Every road of an image must be drawn, so only whole images can be held back.
        parts = hold_out(cases, HELD_BACK)
        training += (used := parts.taught if parts.is_by_image else cases)
        click.echo(f"Training on {sized(used)} of {folder}.", err=True)
    config = replace(ROADS, steps=steps, minutes=minutes)
    run_training(train_road_model(training, config, output, not from_nothing, start_from), output)
