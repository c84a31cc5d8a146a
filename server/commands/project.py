"""`faintline project`."""

from collections.abc import Iterator
from contextlib import closing
from pathlib import Path

import click

from faintline.algorithms import FaintlineError
from faintline.algorithms.imagery.deliveries.opening import separate_images

from ..settings import MAX_NAME_CHARACTERS, Settings
from . import options
from .output import warn
from .report import progress_bar
from .setting_options import with_settings


@click.command()
@click.argument("name")
@click.argument("paths", metavar="IMAGE|FOLDER...", nargs=-1, required=True, type=options.PATH)
@with_settings("data", "database")
def project(name: str, paths: tuple[Path, ...], settings: Settings) -> None:
    """Make the project NAME, or add to it. The files stay where they lie. A server may be running.

    Each image in a FOLDER becomes one of the project's. A bad file is reported, and the rest go on.
    """
    from ..images.catalogue import Catalogue  # slow to import
    from ..store import projects
    from ..store.database import Database
    from ..store.roles import ALONE

    if not 0 < len(name := name.strip()) <= MAX_NAME_CHARACTERS or not name.isprintable():
        raise click.BadParameter(
            f"give 1 to {MAX_NAME_CHARACTERS} visible characters.", param_hint="NAME"
        )
    settings.check_the_database()
    try:
        settings.data.mkdir(mode=0o700, parents=True, exist_ok=True)
    except OSError as error:
        raise click.ClickException(f"{settings.data} cannot be made: {error.strerror}.") from error
    with closing(Database(settings.database_url)) as database, progress_bar() as bar:
        catalogue, image_ids = Catalogue(settings.data, database), []
        for path in bar.track(list(_images(paths)), description="Reading the images"):
            try:
                image_ids.append(catalogue.open_in_place(path).id)
            except FaintlineError as error:
                warn([f"Left out: {error}"])
        if not image_ids:
            raise click.ClickException("None of those is an image that faintline opens.")
        with database.writing() as transaction:
            same = (each for each in projects.visible_to(transaction, ALONE) if each.name == name)
            row = next(same, None) or projects.add(transaction, name, "", ALONE)
            projects.add_images(transaction, row, image_ids)
    click.echo(
        f"{len(image_ids):,} images are in {name}. Run `faintline serve` to work on them.", err=True
    )
    click.echo(row.id)


def _images(paths: tuple[Path, ...]) -> Iterator[Path]:
    for path in paths:
        yield from separate_images(path) if path.is_dir() else [path]
