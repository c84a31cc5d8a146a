"""The `faintline` command."""

import webbrowser
from pathlib import Path
from typing import Any

import click

from faintline.algorithms import METHODS, FaintlineError, load_model

from .commands import options
from .commands.detect import detect
from .commands.evaluate import evaluate
from .commands.export import export
from .commands.method_options import described
from .commands.track import track_lines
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
main.add_command(export)
main.add_command(track_lines)
main.add_command(train)


@main.command()
@click.argument("images", metavar="[IMAGE]...", nargs=-1, type=options.PATH)
@options.data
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


@main.command()
@click.argument("names", metavar="[METHOD]...", nargs=-1, type=click.Choice(list(METHODS)))
def methods(names: tuple[str, ...]) -> None:
    """Describe the tracking methods and their parameters."""
    click.echo("\n\n".join(map(described, names or METHODS)))
