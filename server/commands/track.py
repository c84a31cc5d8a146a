"""`faintline track`."""

import uuid
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from pathlib import Path

import click

from faintline.algorithms import (
    METHODS,
    BadPoints,
    Image,
    Model,
    Run,
    load_model,
    open_image,
    track,
)
from faintline.algorithms.errors import BadLines
from faintline.algorithms.exchange.attributes import with_attributes_of
from faintline.algorithms.exchange.exporting import Choices
from faintline.algorithms.exchange.features import LINE, POINT, Feature
from faintline.algorithms.exchange.importing import read_placed
from faintline.algorithms.geometry import Point, as_points
from faintline.algorithms.network.line import Line
from faintline.algorithms.tracking.auto.one_click import seed_at
from faintline.algorithms.tracking.methods import method_named

from . import options
from .method_options import with_parameters
from .output import check_writable, warn, write_lines
from .report import progress_bar

Follow = Callable[[Sequence[Point]], Run]


def _seed(_context: click.Context, _option: click.Parameter, texts: tuple[str]) -> list[Point]:
    points = []
    for text in texts:
        try:
            x, y = map(float, text.split(","))
        except ValueError:
            raise click.BadParameter(f"{text!r} is not X,Y in pixels, such as 120,45.5.") from None
        points.append((x, y))
    if len(points) == 1:
        raise click.BadParameter("give it twice or more, in the direction to follow.")
    return points


@click.command("track")
@click.argument("path", metavar="IMAGE", type=options.PATH)
@click.option(
    "--seed",
    "seed",
    metavar="X,Y",
    multiple=True,
    callback=_seed,
    help="A point on the line, in pixels from the top-left corner. Give two or more.",
)
@click.option(
    "--seeds",
    type=options.PATH,
    metavar="FILE",
    help="A file of seeds, as for an import. A line is followed on, and a point both ways.",
)
@click.option("--method", type=click.Choice(list(METHODS)), default="auto", show_default=True)
@options.model
@options.crs
@options.bands
@options.output
@options.simplify
@click.option("--surface", is_flag=True, help="Write the road's surface as a polygon.")
@with_parameters
def track_lines(
    path: Path,
    seed: list[Point],
    seeds: Path | None,
    method: str,
    model_path: Path | None,
    crs: str | None,
    bands: list[int] | None,
    output: Path,
    simplify: float | None,
    surface: bool,
    **parameters: float | None,
) -> None:
    """Follow lines from their seeds, and write them.

    `faintline methods` explains the methods and their options.
    """
    if bool(seed) == bool(seeds):
        raise click.UsageError("Give either --seed twice or more, or --seeds FILE.")
    given = {name: value for name, value in parameters.items() if value is not None}
    method_named(method).options_from(given)
    model = load_model(model_path) if model_path else None
    with open_image(path, crs=crs, bands=bands) as image:
        follow = partial(track, image, method=method, parameters=given, model=model)
        if seeds:
            contents = read_placed(seeds, seeds.name, image.georeference, shapes=(LINE, POINT))
            features = contents.features
            warn(f"{seeds.name}: {note}" for note in contents.notes)
            check_writable(output, "--output", image=path, seeds=seeds)
            lines = list(_from_each(features, image, follow, method, model))
            summary = f"{len(lines)} of {len(features)} seeds tracked."
        else:
            check_writable(output, "--output", image=path)
            steps = list(run := follow(seed))
            lines = [Line.traced(str(uuid.uuid4()), run.seed, steps, method)]
            summary = f"{len(steps)} steps. {run.halt.message if run.halt else ''}"
    choices = Choices(as_surfaces=surface, tolerance_px=simplify)
    write_lines(output, lines, image.georeference, choices)
    click.echo(summary, err=True)
    if seeds and len(lines) < len(features):
        raise SystemExit(1)


def _from_each(
    features: Sequence[Feature], image: Image, follow: Follow, method: str, model: Model | None
) -> Iterator[Line]:
    with progress_bar() as bar:
        for feature in bar.track(features, description="Tracking"):
            try:
                yield with_attributes_of(_from_one(feature, image, follow, method, model), feature)
            except (BadPoints, BadLines) as error:
                click.echo(f"Seed {feature.number} failed. {error}", err=True)


def _from_one(
    feature: Feature, image: Image, follow: Follow, method: str, model: Model | None
) -> Line:
    if feature.problem:
        raise BadPoints(feature.problem)
    seed, is_a_point = as_points(feature.points), len(feature.points) == 1
    if is_a_point and not (seed := seed_at(image, seed[0], model or load_model()) or []):
        raise BadPoints("No clear line passes this point. Give two points along it.")
    steps = list(run := follow(seed))
    line = Line.traced(str(uuid.uuid4()), run.seed, steps, method)
    if is_a_point:
        line = line.reversed()
        onwards = Line.traced(line.id, (), list(follow(line.points)), method)
        line = line.with_vertices([*line.vertices, *onwards.vertices])
    if len(line.points) == len(seed):
        raise BadPoints(f"The tracker took no step. {run.halt.message if run.halt else ''}")
    return line
