"""`faintline train`."""

from dataclasses import replace
from pathlib import Path

import click

from faintline.algorithms import load_model
from faintline.algorithms.model.inference import SHIPPED
from faintline.algorithms.training.config import CONTINUED, FINE_TUNING, FROM_NOTHING, TINY
from faintline.algorithms.training.datasets import Case
from faintline.algorithms.training.validation import split
from faintline.algorithms.training.widths import with_widths

from . import options
from .report import print_scores, scored
from .setting_options import from_variables
from .training_run import cases_of, check_set_up, run_training, sized


@click.command()
@click.argument("folders", metavar="[FOLDER]...", nargs=-1, type=options.PATH)
@click.option("-o", "--output", type=options.PATH, metavar="FILE", required=True, help="The model.")
@click.option("--fine-tune", is_flag=True, help="Start from the shipped model, or from --model.")
@click.option(
    "--accepted", is_flag=True, help="Fine-tune on the lines that were accepted in the app."
)
@click.option(
    "--data", type=options.PATH, metavar="DIR", help="Where those are kept, as for `serve`."
)
@options.model
@options.start_from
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
    folders: tuple[Path, ...],
    output: Path,
    fine_tune: bool,
    accepted: bool,
    data: Path | None,
    model_path: Path | None,
    start_from: Path | None,
    crs: str | None,
    width: float | None,
    steps: int | None,
    minutes: float | None,
    tiny: bool,
) -> None:
    """Train the default tracker's model.

    Each FOLDER has images of one kind, each with a GeoJSON of its lines, or is the archive of a
    project. Run the same command again to go on after an interruption.
    """
    accepted = accepted or data is not None
    fine_tune = fine_tune or accepted or model_path is not None
    parent = (model_path or SHIPPED) if fine_tune else start_from
    if fine_tune and start_from:
        raise click.UsageError("--start-from is for a full training. To fine-tune, give --model.")
    if not folders and not accepted:
        raise click.UsageError("Give a FOLDER of images and lines, or --accepted.")
    if tiny and parent:
        raise click.UsageError("--tiny starts from nothing, so it cannot fine-tune.")
    check_set_up(output, parent)
    from faintline.algorithms.training.pipeline import train_model

    before = load_model(parent) if parent else None
    config = TINY if tiny else FINE_TUNING if fine_tune else CONTINUED if parent else FROM_NOTHING
    config = replace(config, steps=steps or config.steps, minutes=minutes or config.minutes)
    found = [case for folder in folders for case in cases_of(folder, output, crs)]
    found += _accepted(data) if accepted else []
    cases = split([with_widths(case, width) for case in found])
    click.echo(f"Training on {sized(cases.training)}.", err=True)
    click.echo(f"Holding back {sized(cases.held_back)}.", err=True)
    run_training(train_model(cases, config, parent, output), output)

    rows = {"before": scored(cases.held_back, "auto", before, "Before")} if before else {}
    rows["after"] = scored(cases.held_back, "auto", load_model(output), "After")
    print_scores("held back", rows)
    if before and rows["after"].clicks >= rows["before"].clicks:
        click.echo("It saves no more clicks than before. Keep the old model, or add more lines.")


def _accepted(data: Path | None) -> list[Case]:
    from .accepted_lines import accepted_cases  # slow to import

    return accepted_cases(from_variables(data=data))
