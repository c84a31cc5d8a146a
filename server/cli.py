"""The `faintline` command."""

import uuid
import webbrowser
from pathlib import Path
from typing import Any

import click

from faintline.algorithms import METHODS, FaintlineError, load_model, open_image, track
from faintline.algorithms.geometry import Point
from faintline.algorithms.network.geojson import to_geojson
from faintline.algorithms.network.graph import Line

from .commands import options
from .commands.detect import detect
from .commands.evaluate import evaluate
from .commands.method_options import described, with_parameters
from .commands.output import check_writable, say_if_in_pixels, write
from .commands.train import train
from .settings import DEFAULT_PORT, Settings


class _Commands(click.Group):
    def invoke(self, ctx: click.Context) -> Any:
        try:
            return super().invoke(ctx)
        except FaintlineError as error:
            raise click.ClickException(str(error)) from error


@click.group(cls=_Commands, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(package_name="faintline")
def main() -> None:
    """Trace roads, pipelines and other lines in aerial, satellite and radar images."""


main.add_command(detect)
main.add_command(evaluate)
main.add_command(train)


@main.command()
@click.argument("images", metavar="[IMAGE]...", nargs=-1, type=options.PATH)
@click.option(
    "--data",
    type=options.PATH,
    metavar="DIR",
    default=options.DEFAULT_DATA,
    show_default=True,
    help="Where images and lines are kept.",
)
@click.option("--host", default="127.0.0.1", show_default=True, help="A loopback address.")
@click.option(
    "--port",
    type=click.IntRange(0, 65535),
    default=DEFAULT_PORT,
    show_default=True,
    help="0 takes any free port.",
)
@options.model
@click.option("--no-browser", is_flag=True, help="Do not open a browser.")
def serve(
    images: tuple[Path, ...],
    data: Path,
    host: str,
    port: int,
    model_path: Path | None,
    no_browser: bool,
) -> None:
    """Run the app. Each IMAGE is opened where it lies."""
    from . import hosting  # slow to import, and only this command needs it

    def on_ready(url: str) -> None:
        click.echo(f"faintline is at {url}\nYour work is kept in {data}. Ctrl+C stops the server.")
        if not no_browser:
            webbrowser.open(url)

    model = model_path and model_path.expanduser().absolute()
    if model:
        load_model(model)  # to refuse a wrong file now, and not at the first click
    hosting.serve(Settings(data.expanduser().absolute(), host, port, model), images, on_ready)


def _seeds(_context: click.Context, _option: click.Parameter, texts: tuple[str]) -> list[Point]:
    points = []
    for text in texts:
        try:
            x, y = map(float, text.split(","))
        except ValueError:
            raise click.BadParameter(f"{text!r} is not X,Y in pixels, such as 120,45.5.") from None
        points.append((x, y))
    if len(points) < 2:
        raise click.BadParameter("give it twice or more, in the direction to follow.")
    return points


@main.command("track")
@click.argument("path", metavar="IMAGE", type=options.PATH)
@click.option(
    "--seed",
    "seed",
    metavar="X,Y",
    multiple=True,
    required=True,
    callback=_seeds,
    help="A point on the line, in pixels from the top-left corner. Give two or more.",
)
@click.option("--method", type=click.Choice(list(METHODS)), default="auto", show_default=True)
@options.model
@options.crs
@options.output
@click.option("--surface", is_flag=True, help="Write the road's surface as a polygon.")
@with_parameters
def track_line(
    path: Path,
    seed: list[Point],
    method: str,
    model_path: Path | None,
    crs: str | None,
    output: Path,
    surface: bool,
    **parameters: float | None,
) -> None:
    """Follow a line from its seed, and write it as GeoJSON.

    `faintline methods` explains the methods and their options.
    """
    given = {name: value for name, value in parameters.items() if value is not None}
    model = load_model(model_path) if model_path else None
    with open_image(path, crs=crs) as image:
        check_writable(output, "--output", image=path)
        run = track(image, seed, method, given, model=model)
        steps = list(run)
        line = Line.traced(str(uuid.uuid4()), run.seed, steps, method)
        write(output, to_geojson([line], image.georeference, as_surfaces=surface).encode())
    click.echo(f"{len(steps)} steps. {run.halt.message if run.halt else ''}", err=True)
    say_if_in_pixels(image.georeference)


@main.command()
@click.argument("names", metavar="[METHOD]...", nargs=-1, type=click.Choice(list(METHODS)))
def methods(names: tuple[str, ...]) -> None:
    """Describe the tracking methods and their parameters."""
    click.echo("\n\n".join(map(described, names or METHODS)))
