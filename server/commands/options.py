"""Options that several commands share."""

import math
from pathlib import Path
from typing import Any

import click

from faintline.algorithms.exchange.exporting import TOLERANCES_PX

PATH = click.Path(path_type=Path)

crs = click.option(
    "--crs", help="For an image with map coordinates but no CRS, such as EPSG:32633."
)
output = click.option(
    "-o", "--output", type=PATH, metavar="FILE", default="-", help="[default: standard output]"
)
model = click.option(
    "--model",
    "model_path",
    type=PATH,
    metavar="FILE",
    help="A model from `faintline train`, in place of the shipped one.",
)


class Number(click.FloatRange):
    """A range of floats that refuses NaN, which Click's own range lets through."""

    def convert(
        self, value: Any, param: click.Parameter | None, ctx: click.Context | None
    ) -> float:
        number = float(super().convert(value, param, ctx))
        if math.isnan(number):
            self.fail("it is not a number.", param, ctx)
        return number


simplify = click.option(
    "--simplify",
    type=Number(*TOLERANCES_PX),
    metavar="PX",
    help="Thin the lines to this tolerance. Junctions stay.",
)
start_from = click.option(
    "--start-from",
    type=PATH,
    metavar="FILE",
    help="Train as fully as from nothing, but begin with this model's weights.",
)


def _bands(_context: click.Context, _option: click.Parameter, text: str | None) -> list[int] | None:
    try:
        return None if text is None else [int(each) for each in text.split(",")]
    except ValueError:
        raise click.BadParameter(f"{text!r} is not band numbers, such as 8 or 4,3,2.") from None


bands = click.option(
    "--bands",
    metavar="N[,N,N]",
    callback=_bands,
    help="The one or three bands to work on, counted from 1.  [default: those that are shown]",
)
