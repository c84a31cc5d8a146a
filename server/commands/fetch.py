"""`faintline fetch`."""

import os
import shutil
from datetime import datetime
from pathlib import Path

import click
from rasterio.errors import RasterioError

from faintline.algorithms.errors import FaintlineError, FetchFailed, ServiceUnavailable
from faintline.algorithms.fetching.area import Area
from faintline.algorithms.fetching.download import download
from faintline.algorithms.fetching.http.address import Address
from faintline.algorithms.fetching.http.cache import DiskCache
from faintline.algorithms.fetching.http.client import Client
from faintline.algorithms.fetching.http.policy import Policy
from faintline.algorithms.fetching.plan import METRES_RANGE, Plan, make_plan
from faintline.algorithms.fetching.services.discovery import choose_layer, list_layers
from faintline.algorithms.fetching.sources.protocol import Request

from . import options
from .output import check_writable, warn
from .report import progress_bar

_DATE = click.DateTime(["%Y-%m-%d"])


def _parse_box(_context: click.Context, _option: click.Parameter, text: str | None) -> Area | None:
    if text is None:
        return None
    try:
        west, south, east, north = map(float, text.replace(",", " ").split())
    except ValueError:
        raise click.BadParameter("give four numbers, such as 13.37,52.51,13.39,52.52.") from None
    return Area.from_box((west, south, east, north))


def _parse_headers(
    _context: click.Context, _option: click.Parameter, lines: tuple[str, ...]
) -> dict[str, str]:
    if not all(":" in line for line in lines):
        raise click.BadParameter("give a name and a value, such as 'X-Api-Key: KEY'.")
    return {name: value for name, _, value in (line.partition(":") for line in lines)}


@click.command()
@click.argument("url")
@click.option("--bbox", metavar="WEST,SOUTH,EAST,NORTH", callback=_parse_box, help="In degrees.")
@click.option("--area", type=options.PATH, metavar="FILE", help="Polygons, in place of --bbox.")
@click.option(
    "--resolution",
    type=options.Number(*METRES_RANGE),
    metavar="METRES",
    help="On the ground. Tiles and files keep their own pixels: the coarsest that are this fine.  "
    "[default: a file's own, or else 0.3]",
)
@click.option("--layer", metavar="NAME", help="Or a STAC collection or asset.")
@click.option("--from", "start", type=_DATE, metavar="DATE", help="The first day of a STAC search.")
@click.option("--to", "end", type=_DATE, metavar="DATE", help="Its last day.")
@click.option("--max-cloud", type=options.Number(0, 100), metavar="PERCENT", help="Of its scenes.")
@click.option(
    "--header",
    "headers",
    multiple=True,
    metavar="'NAME: VALUE'",
    callback=_parse_headers,
    help="Sent to URL's host alone.",
)
@click.option("-o", "--output", type=options.PATH, metavar="FILE", required=True, help="A GeoTIFF.")
def fetch(
    url: str,
    bbox: Area | None,
    area: Path | None,
    resolution: float | None,
    layer: str | None,
    start: datetime | None,
    end: datetime | None,
    max_cloud: float | None,
    headers: dict[str, str],
    output: Path,
) -> None:
    """Fetch an area of imagery from the web. The provider's terms apply.

    URL is a tile template, TileJSON, a WMS, a WMTS, an ArcGIS map or image service, a COG, or a
    STAC item or API. After an interruption, the same command goes on where it stopped.
    """
    if bool(bbox) == bool(area):
        raise click.UsageError("Give either --bbox or --area.")
    if output.suffix.lower() not in (".tif", ".tiff"):
        raise click.BadParameter("it is a GeoTIFF, and must end in .tif.", param_hint="--output")
    check_writable(output, "--output")
    ground = bbox or Area.from_file(Path(area or ""), str(area))
    request = Request(ground, resolution, start and start.date(), end and end.date(), max_cloud)
    work = output.with_name(f".{output.name}.fetch")
    cache = DiskCache(work)
    try:
        with Client(Address.parse(url, headers), Policy(), cache) as client:
            plan = make_plan(client, choose_layer(list_layers(client), layer), request)
            plan.check_size()
            notes = _write(client, plan, work, output)
    except ServiceUnavailable as error:
        advice = " The same command goes on where this stopped." if work.exists() else ""
        raise FetchFailed(f"{error}{advice}") from None
    except FaintlineError:
        cache.delete()
        raise
    except (OSError, RasterioError) as error:
        cause = getattr(error, "strerror", None) or "the disk may be full"
        raise click.ClickException(f"{output} cannot be written: {cause}.") from error
    cache.delete()
    size = f"{plan.window.width:,} × {plan.window.height:,} pixels of {plan.metres:.3g} m"
    warn([f"{output} has {size}, in {plan.georeference.crs_name}. Credit: {plan.credit}", *notes])


def _write(client: Client, plan: Plan, work: Path, output: Path) -> list[str]:
    """Download the image, and return notes on it.

    The output is replaced only once it is complete.
    """
    if plan.byte_count > shutil.disk_usage(output.parent).free:
        raise FetchFailed(f"The area's {plan.byte_count / 1e9:.1f} GB do not fit on the disk.")
    work.mkdir(exist_ok=True)
    part = work / f"{os.getpid()}.tif"
    try:
        with progress_bar() as bar:
            task = bar.add_task(f"Fetching at {plan.metres:.3g} m", total=1)
            notes = download(client, plan, part, lambda share: bar.update(task, completed=share))
        part.replace(output)
    finally:
        part.unlink(missing_ok=True)
    return notes
