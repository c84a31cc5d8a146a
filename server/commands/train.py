"""`faintline train`."""

import importlib.util
import os
from collections.abc import Iterable, Sequence
from concurrent.futures import BrokenExecutor
from contextlib import closing
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

import click

from faintline.algorithms import load_model
from faintline.algorithms.model.inference import SHIPPED
from faintline.algorithms.training.config import FINE_TUNING, FROM_NOTHING, TINY
from faintline.algorithms.training.datasets import Case, cases_in
from faintline.algorithms.training.validation import split
from faintline.algorithms.training.widths import with_widths

from . import options
from .output import warn
from .report import print_scores, progress_bar, scored
from .setting_options import from_variables

if TYPE_CHECKING:
    from faintline.algorithms.training.trainer import Progress

_NO_EXTRA = "Training needs PyTorch. In faintline's folder, run: pip install '.[train]'"


@click.command()
@click.argument("folder", required=False, type=options.PATH)
@click.option("-o", "--output", type=options.PATH, metavar="FILE", required=True, help="The model.")
@click.option("--fine-tune", is_flag=True, help="Start from the shipped model, or from --model.")
@click.option(
    "--accepted", is_flag=True, help="Fine-tune on the lines that were accepted in the app."
)
@click.option(
    "--data", type=options.PATH, metavar="DIR", help="Where those are kept, as for `serve`."
)
@options.model
@options.crs
@click.option(
    "--width",
    type=options.Number(1, 200),
    metavar="PX",
    help="How wide the lines are.  [default: as stated in their files, or else measured]",
)
@click.option(
    "--steps",
    type=click.IntRange(1, 10**7),
    metavar="N",
    help=f"[default: {FROM_NOTHING.steps}, or {FINE_TUNING.steps} to fine-tune]",
)
@click.option(
    "--minutes",
    type=options.Number(0.1, 10**5),
    metavar="N",
    help="The longest that the steps may take.  "
    f"[default: {FROM_NOTHING.minutes}, or {FINE_TUNING.minutes} to fine-tune]",
)
@click.option("--tiny", is_flag=True, help="Train a very small model, to check the set-up.")
def train(
    folder: Path | None,
    output: Path,
    fine_tune: bool,
    accepted: bool,
    data: Path | None,
    model_path: Path | None,
    crs: str | None,
    width: float | None,
    steps: int | None,
    minutes: float | None,
    tiny: bool,
) -> None:
    """Train the default tracker's model. FOLDER has images, each with a GeoJSON of its lines.

    Run the same command again to go on after an interruption.
    """
    accepted = accepted or data is not None
    parent = (model_path or SHIPPED) if fine_tune or accepted or model_path else None
    if folder is None and not accepted:
        raise click.UsageError("Give a FOLDER of images and lines, or --accepted.")
    if tiny and parent:
        raise click.UsageError("--tiny starts from nothing, so it cannot fine-tune.")
    _check_output(output, parent)
    if not all(map(importlib.util.find_spec, ("torch", "onnx", "onnxscript"))):
        raise click.ClickException(_NO_EXTRA)
    from faintline.algorithms.training.pipeline import train_model

    before = load_model(parent) if parent else None
    config = TINY if tiny else FINE_TUNING if parent else FROM_NOTHING
    config = replace(config, steps=steps or config.steps, minutes=minutes or config.minutes)
    found, problems = cases_in(folder, crs) if folder else ([], [])
    for problem in problems:
        click.echo(f"Left out: {problem}", err=True)
    warn(note for case in found for note in case.notes)
    found += _accepted(data) if accepted else []
    cases = split([with_widths(case, width) for case in found])
    click.echo(f"Training on {_sized(cases.training)}.", err=True)
    click.echo(f"Holding back {_sized(cases.held_back)}.", err=True)
    try:
        with closing(train_model(cases, config, parent, output)) as training:
            _show(training)
    except KeyboardInterrupt:
        click.echo("\nStopped. Run the same command again to go on.", err=True)
        raise
    except BrokenExecutor as error:
        raise click.ClickException(
            "A training process ended, perhaps for want of memory. Run the command again to go on."
        ) from error
    except OSError as error:
        raise click.ClickException(f"{output} cannot be written: {error.strerror}.") from error
    click.echo(f"The model is in {output}. Use it with: faintline serve --model {output}", err=True)

    rows = {"before": scored(cases.held_back, "auto", before, "Before")} if before else {}
    rows["after"] = scored(cases.held_back, "auto", load_model(output), "After")
    print_scores("held back", rows)
    if before and rows["after"].clicks >= rows["before"].clicks:
        click.echo("It saves no more clicks than before. Keep the old model, or add more lines.")


def _check_output(output: Path, parent: Path | None) -> None:
    """Now, and not after an hour of training."""
    if output.suffix != ".onnx" or output.is_dir():
        problem = "it must be a file whose name ends in .onnx."
    elif not (output.parent.is_dir() and os.access(output.parent, os.W_OK)):
        problem = f"{output.parent} is not a folder that can be written to."
    elif parent and output.exists() and parent.exists() and output.samefile(parent):
        problem = "it would overwrite the model that it starts from."
    else:
        return
    raise click.BadParameter(problem, param_hint="--output")


def _accepted(data: Path | None) -> list[Case]:
    from .accepted_lines import accepted_cases  # slow to import

    return accepted_cases(from_variables(data=data))


def _sized(cases: Sequence[Case]) -> str:
    lines = [line for case in cases for line in case.lines]
    length = sum(line.length for line in lines)
    return f"{length:,.0f} px of line (lines: {len(lines):,}, images: {len(cases):,})"


def _show(training: Iterable["Progress"]) -> None:
    """A bar in a terminal. In a log, a line for each twentieth."""
    with progress_bar() as bar:
        task, reported, loss = bar.add_task("Reading the images", total=1), -1, None
        for progress in training:
            loss = progress.loss if loss is None else 0.98 * loss + 0.02 * progress.loss
            text = f"Step {progress.step:,}, loss {loss:.3f}"
            bar.update(task, completed=progress.done, description=text)
            if bar.disable and int(20 * progress.done) > reported:
                reported = int(20 * progress.done)
                click.echo(f"{progress.done:4.0%}  {text}", err=True)
