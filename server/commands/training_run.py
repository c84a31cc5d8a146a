"""What the commands that train share."""

import importlib.util
import os
import shutil
from collections.abc import Generator, Iterable, Sequence
from concurrent.futures import BrokenExecutor
from contextlib import closing
from functools import partial
from pathlib import Path

import click

from faintline.algorithms.imagery.deliveries.archives import is_an_archive, unpack
from faintline.algorithms.training.config import Progress
from faintline.algorithms.training.data.datasets import Case, cases_in

from .output import warn
from .report import progress_bar

HELD_BACK = 8  # A full training holds back one image in this many.

_NO_EXTRA = "Training needs PyTorch. In faintline's folder, run: pip install '.[train]'"


def check_pytorch(*modules: str) -> None:
    if not all(map(importlib.util.find_spec, ("torch", "onnxscript", *modules))):
        raise click.ClickException(_NO_EXTRA)


def cases_of(folder: Path, output: Path, crs: str | None = None) -> list[Case]:
    """Read the cases of a folder or of a project's archive, and print what was left out.

    An archive is unpacked beside the output, and the copy is deleted when the command ends. The
    copy's path is always the same, so that a checkpoint recognises its images.
    """
    if is_an_archive(archive := folder):
        unpacked = output.with_name(f"{output.name}.{archive.name}.unpacked")
        shutil.rmtree(unpacked, ignore_errors=True)
        unpacked.mkdir()
        click.get_current_context().call_on_close(partial(shutil.rmtree, unpacked))
        unpack([archive], unpacked)
        folder = min(unpacked.iterdir(), default=unpacked)
    found, problems = cases_in(folder, crs)
    for problem in problems:
        click.echo(f"Left out: {problem}", err=True)
    warn(note for case in found for note in case.notes)
    return found


def run_training(training: Generator[Progress, None, None], output: Path) -> None:
    try:
        with closing(training):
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


def check_output(output: Path, parent: Path | None) -> None:
    """Refuse an output that cannot be written, before any time is spent on training."""
    if output.suffix != ".onnx" or output.is_dir():
        problem = "it must be a file whose name ends in .onnx."
    elif not (output.parent.is_dir() and os.access(output.parent, os.W_OK)):
        problem = f"{output.parent} is not a folder that can be written to."
    elif parent and output.exists() and parent.exists() and output.samefile(parent):
        problem = "it would overwrite the model that it starts from."
    else:
        return
    raise click.BadParameter(problem, param_hint="--output")


def sized(cases: Sequence[Case]) -> str:
    lines = [line for case in cases for line in case.lines]
    length = sum(line.length for line in lines)
    return f"{length:,.0f} px of line (lines: {len(lines):,}, images: {len(cases):,})"


def _show(training: Iterable[Progress]) -> None:
    """Run a training and show its progress: a bar in a terminal, or else a line for each 5%."""
    with progress_bar() as bar:
        task, reported, loss = bar.add_task("Reading the images", total=1), -1, None
        for progress in training:
            text = "Trying the model"
            if progress.step:
                loss = progress.loss if loss is None else 0.98 * loss + 0.02 * progress.loss
                text = f"Step {progress.step:,}, loss {loss:.3f}"
            bar.update(task, completed=progress.done, description=text)
            if bar.disable and int(20 * progress.done) > reported:
                reported = int(20 * progress.done)
                click.echo(f"{progress.done:4.0%}  {text}", err=True)
