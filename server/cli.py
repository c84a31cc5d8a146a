"""The `faintline` command."""

import gc
import webbrowser
from pathlib import Path
from typing import Any

import click

from faintline.algorithms import METHODS, FaintlineError, load_model
from faintline.algorithms.version import __version__

from .commands import options
from .commands.align import align
from .commands.backup import backup, move, restore
from .commands.detect import detect, extract, vectorize
from .commands.evaluate import evaluate
from .commands.export import export
from .commands.fetch import fetch
from .commands.method_options import describe_method
from .commands.people import people
from .commands.project import project
from .commands.setting_options import unknown_variables, with_settings
from .commands.track import track_lines
from .commands.train import train
from .commands.train_roads import train_roads
from .settings import Settings

_MANY_IMAGES = 5


class _Commands(click.Group):
    def invoke(self, ctx: click.Context) -> Any:
        try:
            return super().invoke(ctx)
        except FaintlineError as error:
            raise click.ClickException(str(error)) from error


@click.group(cls=_Commands, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(__version__)
def main() -> None:
    """Trace roads, pipelines and other lines in aerial, satellite and radar images."""


for _command in (
    backup,
    extract,
    vectorize,
    detect,
    align,
    evaluate,
    export,
    fetch,
    move,
    people,
    project,
    restore,
    track_lines,
    train,
    train_roads,
):
    main.add_command(_command)


@main.command()
@click.argument("images", metavar="[IMAGE]...", nargs=-1, type=options.PATH)
@with_settings()
def serve(settings: Settings, images: tuple[Path, ...]) -> None:
    """Run the app. Each IMAGE is opened where it lies. A folder or an archive is one image."""
    # Only this command needs the web server, which is slow to import. Imports leave no garbage, so
    # the collector is paused for them, and passes over their objects from then on.
    gc.disable()
    from .hosting import startup

    gc.freeze()
    gc.enable()

    def on_ready(url: str, first_link: str | None) -> None:
        lines = [
            f"faintline is at {url}",
            f"Your work is kept in {settings.data}. Ctrl+C stops the server.",
        ]
        if len(images) >= _MANY_IMAGES:
            lines += ["To work through many images in turn, run: faintline project NAME IMAGE..."]
        if first_link:
            lines += [
                "This link makes the first administrator. It works once, for a day:",
                first_link,
            ]
        click.echo("\n".join(lines))
        if not settings.no_browser:
            webbrowser.open(first_link or url)

    for name in unknown_variables():
        click.echo(f"{name} is not a setting, and is ignored. --help lists them.", err=True)
    if settings.model:
        load_model(settings.model)  # A wrong file is refused now, and not at the first click.
    startup.serve(settings, images, on_ready)


@main.command()
@click.argument("names", metavar="[METHOD]...", nargs=-1, type=click.Choice(list(METHODS)))
def methods(names: tuple[str, ...]) -> None:
    """Describe the tracking methods and their parameters."""
    click.echo("\n\n".join(map(describe_method, names or METHODS)))
