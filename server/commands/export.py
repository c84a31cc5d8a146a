"""`faintline export`."""

from collections.abc import Sequence
from contextlib import closing
from pathlib import Path

import click

from faintline.algorithms.exchange.exporting import DEGREES, Choices
from faintline.algorithms.exchange.features import MAP, PIXELS

from ..settings import Settings
from . import options
from .output import check_writable, ending_of, warn, write_image
from .setting_options import with_settings

_FORMATS = {
    **{name: name for name in ("geojson", "gpkg", "kml", "gpx", "osm")},
    "shapefile": "zip",
    "mask": "tif",
}


@click.command()
@click.argument("session", required=False)
@with_settings("data", "database")
@options.output
@click.option(
    "--format", "kind", type=click.Choice(list(_FORMATS)), help="[default: by FILE's ending]"
)
@click.option(
    "--crs",
    default=DEGREES,
    show_default=True,
    help=f"Or {PIXELS}, {MAP} for the image's own, or a CRS such as EPSG:27700.",
)
@click.option(
    "--class", "classes", multiple=True, metavar="NAME", help="Only this class; '' is none."
)
@click.option("--split", is_flag=True, help="Cut the lines at every junction.")
@click.option("--new-only", is_flag=True, help="Leave out the ways that OpenStreetMap has.")
@options.simplify
@click.option("--surface", is_flag=True, help="Write the roads' surfaces as polygons.")
@click.option(
    "--width",
    type=options.Number(1, 1000),
    default=Choices.width_px,
    show_default=True,
    metavar="PX",
    help="In a mask, the width of a line that has no measured one.",
)
def export(
    session: str | None,
    settings: Settings,
    output: Path,
    kind: str | None,
    crs: str,
    classes: tuple[str, ...],
    split: bool,
    new_only: bool,
    simplify: float | None,
    surface: bool,
    width: float,
) -> None:
    """Write a SESSION's lines to a file. A server may be running.

    SESSION is an id or a name. Leave it out to have them listed.
    """
    from ..images.catalogue import Catalogue  # slow to import
    from ..images.georeference_upgrade import upgrade_georeferences
    from ..store import records
    from ..store.database import open_database
    from ..store.exports import take_snapshot

    ending = _FORMATS[kind] if kind else ending_of(output)
    if ending is None:
        endings = ", ".join(f".{each}" for each in _FORMATS.values())
        raise click.BadParameter(f"end it with {endings}, or give --format.", param_hint="--output")
    with closing(open_database(settings)) as database:
        with database.reading() as transaction:
            every = [
                (image, each)
                for image in records.images(transaction)
                for each in records.sessions_of(transaction, image.id)
            ]
            image, row = every[_find_session([(s.id, s.name, i.name) for i, s in every], session)]
        upgrade_georeferences(database, Catalogue(settings.data, database), image.id)
        with database.reading() as transaction:
            image = records.image(transaction, image.id)
            traced = take_snapshot(transaction, row.id, ending).parse()
    sources = {"database": settings.database_file, "image": Path(image.source)}
    check_writable(output, "--output", **{k: path for k, path in sources.items() if path.exists()})
    if unknown := set(classes) - {"", *(each.name for each in traced.classes)}:
        raise click.BadParameter(
            f"the session has no class {unknown.pop()!r}.", param_hint="--class"
        )
    choices = Choices(crs, surface, classes or None, split, width, simplify, new_only)
    write_image(output, ending, traced, choices)
    warn([image.notice] if image.notice else [])
    if traced.georeference.status == "needs_crs" and crs == DEGREES and ending != "tif":
        warn(["Set its CRS in the editor to get degrees."])


def _find_session(sessions: Sequence[tuple[str, str, str]], wanted: str | None) -> int:
    """Return the index of the wanted session in a list of (id, name, image name).

    With no `wanted`, there must be exactly one. Otherwise the error lists the candidates.
    """
    matches = [i for i, each in enumerate(sessions) if wanted is None or wanted in each[:2]]
    if len(matches) == 1:
        return matches[0]
    listed = [sessions[i] for i in matches] or sessions
    problem = (
        "Name one of these sessions by its id:" if matches else f"No session is called {wanted!r}."
    )
    listing = "".join(f"\n  {id}  {image} / {name}" for id, name, image in listed)
    raise click.ClickException(
        problem + listing if sessions else "The data folder has no sessions."
    )
