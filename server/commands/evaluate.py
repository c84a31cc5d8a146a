"""`faintline evaluate`."""

import json
import tempfile
from collections.abc import Sequence
from dataclasses import asdict, replace
from pathlib import Path

import click

from faintline.algorithms import METHODS, Model, load_model
from faintline.algorithms.imagery.deliveries.archives import is_an_archive
from faintline.algorithms.training.data.datasets import Case, read_case
from faintline.algorithms.training.data.references import Reference
from faintline.algorithms.training.data.widths import with_widths

from . import options
from .evaluate_network import evaluate_networks
from .output import warn
from .report import print_scores, scored
from .training_run import cases_of


@click.command()
@click.argument("image", type=options.PATH)
@click.argument("lines", type=options.PATH, required=False)
@click.option(
    "--network", is_flag=True, help="Score the network of Find roads, in place of the trackers."
)
@click.option(
    "--found",
    type=options.PATH,
    metavar="PATH",
    help="Score the network in this file, or in a folder of files that are named as the images.",
)
@click.option(
    "--method",
    "methods",
    type=click.Choice(list(METHODS)),
    multiple=True,
    help="Give it once for each tracker to score.  [default: all]",
)
@click.option(
    "--tolerance",
    type=options.Number(Reference.MIN_TOLERANCE_PX, 100),
    metavar="PX",
    help="How far a trace may be from its line.  [default: three quarters of the line's width]",
)
@options.model
@options.crs
@options.bands
@click.option("--json", "as_json", is_flag=True, help="Print JSON in place of a table.")
def evaluate(
    image: Path,
    lines: Path | None,
    network: bool,
    found: Path | None,
    methods: tuple[str, ...],
    tolerance: float | None,
    model_path: Path | None,
    crs: str | None,
    bands: list[int] | None,
    as_json: bool,
) -> None:
    """Score the trackers, or a whole network, on known LINES.

    LINES is a file as for an import. Without it, IMAGE is a folder in which each image has a file
    of lines of the same name, or a project's archive.
    """
    if methods and (network or found):
        raise click.UsageError(
            "--method chooses a tracker, so it cannot go with a network's score."
        )
    model = load_model(model_path) if model_path else None
    cases = _read_cases(image, lines, crs, bands)
    width_px = tolerance and tolerance / Reference.TOLERANCE_SHARE
    if network or found:
        evaluate_networks(cases, found, model, width_px, crs, as_json)
    else:
        cases = [with_widths(case, width_px) for case in cases]
        _evaluate_trackers(cases, methods or list(METHODS), model, as_json)


def _read_cases(
    image: Path, lines: Path | None, crs: str | None, bands: list[int] | None
) -> list[Case]:
    if lines:
        case = read_case(image, lines, crs, bands)
        warn(case.notes)
        return [case]
    if image.is_file() and not is_an_archive(image):
        raise click.UsageError("Missing argument 'LINES'. Only a folder of images needs none.")
    scratch = click.get_current_context().with_resource(tempfile.TemporaryDirectory())
    return [replace(case, bands=bands) for case in cases_of(image, Path(scratch, "images"), crs)]


def _evaluate_trackers(
    cases: Sequence[Case], methods: Sequence[str], model: Model | None, as_json: bool
) -> None:
    """Print the clicks that each method saves, with the best method first."""
    scores = {name: scored(cases, name, model, name) for name in methods}
    ranked = dict(sorted(scores.items(), key=lambda row: (row[1].clicks, row[1].offset_px or 0)))
    if as_json:
        rows = {
            name: {"saved": score.saved, "clicks": score.clicks, **asdict(score)}
            for name, score in ranked.items()
        }
        click.echo(json.dumps(rows, indent=2))
    else:
        print_scores("method", ranked)
