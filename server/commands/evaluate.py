"""`faintline evaluate`."""

import json
from dataclasses import asdict
from pathlib import Path

import click

from faintline.algorithms import METHODS, load_model
from faintline.algorithms.training.data.datasets import read_case
from faintline.algorithms.training.data.references import Reference
from faintline.algorithms.training.data.widths import with_widths

from . import options
from .output import warn
from .report import print_scores, scored


@click.command()
@click.argument("image", type=options.PATH)
@click.argument("lines", type=options.PATH)
@click.option(
    "--method",
    "methods",
    type=click.Choice(list(METHODS)),
    multiple=True,
    help="Give it once for each method to score.  [default: all]",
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
    lines: Path,
    methods: tuple[str, ...],
    tolerance: float | None,
    model_path: Path | None,
    crs: str | None,
    bands: list[int] | None,
    as_json: bool,
) -> None:
    """Count the clicks that each method saves on known LINES.

    LINES is a file as for an import. The best method comes first.
    """
    model = load_model(model_path) if model_path else None
    width = tolerance and tolerance / Reference.TOLERANCE_SHARE
    case = with_widths(read_case(image, lines, crs, bands), width)
    warn(case.notes)
    found = {name: scored([case], name, model, name) for name in methods or METHODS}
    ranked = dict(sorted(found.items(), key=lambda row: (row[1].clicks, row[1].offset_px or 0)))
    if as_json:
        rows = {
            name: {"saved": score.saved, "clicks": score.clicks, **asdict(score)}
            for name, score in ranked.items()
        }
        click.echo(json.dumps(rows, indent=2))
    else:
        print_scores("method", ranked)
