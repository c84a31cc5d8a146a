"""`faintline train`."""

from collections.abc import Generator, Sequence
from contextlib import closing
from dataclasses import replace
from pathlib import Path

import click

from faintline.algorithms import Model, load_model, save_model
from faintline.algorithms.errors import BadLines
from faintline.algorithms.model.files import SHIPPED
from faintline.algorithms.training.adapting.adaptation import Adaptation, Plan
from faintline.algorithms.training.config import (
    CONTINUED,
    FINE_TUNING,
    FROM_NOTHING,
    TINY,
    Progress,
)
from faintline.algorithms.training.data.datasets import Case
from faintline.algorithms.training.data.holdout import Holdout, hold_out
from faintline.algorithms.training.data.widths import with_widths

from . import options
from .report import print_scores, print_trial, scored
from .setting_options import from_variables
from .training_run import HELD_BACK, cases_of, check_output, check_pytorch, run_training, sized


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
    help=f"[default: {FROM_NOTHING.steps}, or {FINE_TUNING.steps} before the trial to fine-tune]",
)
@click.option(
    "--minutes",
    type=options.Number(0.1, 10**5),
    metavar="N",
    help="The longest that the steps may take.  "
    f"[default: {FROM_NOTHING.minutes}, or no limit to fine-tune]",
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
    check_output(output, parent)
    if not fine_tune:
        check_pytorch()
    before = load_model(parent) if parent else None
    found = [case for folder in folders for case in cases_of(folder, output, crs)]
    found += _accepted(data) if accepted else []
    if before and fine_tune:
        found = [with_widths(case, width) for case in found] if width else found
        _fine_tune(found, before, Plan(steps, minutes, checkpoints=output), output)
        return

    from faintline.algorithms.training.pytorch.line_training import train_line_model

    config = TINY if tiny else CONTINUED if parent else FROM_NOTHING
    config = replace(config, steps=steps or config.steps, minutes=minutes or config.minutes)
    cases = hold_out([with_widths(case, width) for case in found], HELD_BACK)
    _say_what(cases)
    run_training(train_line_model(cases, config, parent, output), output)
    rows = {"before": scored(cases.unseen, "auto", before, "Before")} if before else {}
    rows["after"] = scored(cases.unseen, "auto", load_model(output), "After")
    print_scores("held back", rows)
    if before and rows["after"].clicks >= rows["before"].clicks:
        click.echo("That is no clear gain. Keep the old model, or add more lines.")


def _fine_tune(cases: Sequence[Case], before: Model, plan: Plan, output: Path) -> None:
    adaptation = Adaptation(cases, before, plan)

    def tune_and_save() -> Generator[Progress, None, None]:
        yield from adaptation.run()
        save_model(adaptation.tuned(), output)
        adaptation.delete_checkpoints()

    _say_what(adaptation.lines.holdout)
    run_training(tune_and_save(), output)
    print_trial(adaptation.lines.verdict.trial)
    if adaptation.lines.verdict.is_kept:
        click.echo(adaptation.report())
        return
    click.echo("The new tracker did worse. Keep the old model, or check your lines.")
    if adaptation.roads:
        click.echo(adaptation.roads.report())


def _say_what(holdout: Holdout) -> None:
    click.echo(f"Training on {sized(holdout.taught)}.", err=True)
    click.echo(f"Holding back {sized(holdout.unseen)}.", err=True)


def _accepted(data: Path | None) -> list[Case]:
    """Read the accepted lines from a data folder. This is safe while a server is using it."""
    from ..images.catalogue import Catalogue  # these are slow to import
    from ..jobs.examples import of_all_images
    from ..store.database import open_database

    settings = from_variables(data=data)
    with closing(open_database(settings)) as database, database.reading() as transaction:
        images = of_all_images(transaction, Catalogue(settings.data, database))
    cases = [image.as_case() for image in images]
    if not any(case.lines for case in cases):
        raise BadLines(f"{settings.data} has no accepted lines yet. Trace some first.")
    return [case for case in cases if case.lines or case.done]
