"""`faintline backup`, `restore` and `move`."""

from pathlib import Path

import click

from ..settings import Settings
from . import options
from .output import check_writable, warn
from .setting_options import with_settings


@click.command()
@click.argument("file", type=options.PATH)
@with_settings("data", "database")
def backup(settings: Settings, file: Path) -> None:
    """Write everything to one zip FILE. A server may be running."""
    from ..maintenance.backup import back_up  # slow to import

    if file.resolve().is_relative_to(settings.data.resolve()):
        raise click.BadParameter("put it outside the data folder.", param_hint="FILE")
    check_writable(file, "FILE")
    count = back_up(settings, file, _warn_of_missing)
    click.echo(f"{file} has the database and {count} image{'s' * (count != 1)}.")


@click.command()
@click.argument("file", type=options.PATH)
@with_settings("data", "database")
def restore(settings: Settings, file: Path) -> None:
    """Bring a backup FILE back, into a new data folder."""
    from ..maintenance.backup import restore

    count = restore(settings, file, _warn_of_missing)
    click.echo(f"{settings.data} has the database and {count} image{'s' * (count != 1)}.")


@click.command()
@with_settings("data", "database")
def move(settings: Settings) -> None:
    """Move the SQLite database to an empty PostgreSQL one. Stop the server first."""
    from ..maintenance.move_database import move

    count = move(settings)
    click.echo(f"{count:,} rows were moved. Serve with this --database from now on.")
    click.echo(f"The old file is kept as {settings.moved_file}.")


def _warn_of_missing(missing: list[str]) -> None:
    if count := len(missing):
        heading = (
            f"WARNING: files of {count:,} image{'s' * (count != 1)} are missing from the backup."
        )
        warn([click.style(heading, fg="red", bold=True), *(f"  {each}" for each in missing)])
        warn(["The backup has all the lines, on these images too."])
