"""`faintline align`."""

from dataclasses import replace
from pathlib import Path

import click

from faintline.algorithms import load_model, open_image
from faintline.algorithms.detection.alignment.align import MAX_REACH_PX, align_and_measure
from faintline.algorithms.errors import BadLines
from faintline.algorithms.exchange.exporting import Choices
from faintline.algorithms.exchange.importing import read_lines
from faintline.algorithms.network.line import Line

from . import options
from .output import check_writable, warn, write_lines
from .report import progress_bar


@click.command()
@click.argument("path", metavar="IMAGE", type=options.PATH)
@click.argument("lines_path", metavar="LINES", type=options.PATH)
@options.output
@click.option(
    "--reach",
    type=options.Number(1, MAX_REACH_PX),
    required=True,
    metavar="PIXELS",
    help="The furthest that a line may move.",
)
@options.model
@options.crs
@options.bands
def align(
    path: Path,
    lines_path: Path,
    output: Path,
    reach: float,
    model_path: Path | None,
    crs: str | None,
    bands: list[int] | None,
) -> None:
    """Move the lines of a file onto the image, and measure their widths."""
    model = load_model(model_path)
    with open_image(path, crs=crs, bands=bands) as image:
        check_writable(output, "--output", image=path, lines=lines_path)
        given = read_lines(lines_path, lines_path.name, image.georeference)
        left_out = [f"Feature {number} is left out: {cause}" for number, cause in given.problems]
        warn([*given.notes, *left_out])
        if not given.lines:
            raise BadLines(f"{lines_path.name} has no line on this image.")
        with progress_bar() as bar:
            task = bar.add_task("Aligning", total=1)
            old = [line.points for line in given.lines]
            found = align_and_measure(
                image, old, reach, model, (), lambda x: bar.update(task, completed=x)
            )
        lines: dict[str, Line] = {}
        for number, line, new in zip(given.numbers, given.lines, found, strict=True):
            if new.width_px is None:
                warn([f"Feature {number} does not show, and stays where it was."])
            else:
                line = line.moved_to(new.points, [new.width_px] * len(new.points))
            line_id = line.id if line.id and line.id not in lines else f"aligned-{len(lines) + 1}"
            lines[line_id] = replace(line, id=line_id)
        write_lines(output, lines.values(), image.georeference, Choices())
