"""Work out what a fetch will bring before it starts: its grid, its size and its credit."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import asdict, dataclass, replace
from functools import cached_property
from typing import Any, Self

import shapely
from rasterio import Affine
from rasterio.windows import Window

from ..errors import BadParameter, ImageTooLarge, NoImagery
from ..georeference.georeference import Georeference
from .area import Area, load_crs
from .http.client import Client
from .http.complaints import plain_text
from .http.urls import host_of
from .sources.cogs import CogSource
from .sources.crs_choice import WEB_MERCATOR
from .sources.maps import MapSource
from .sources.protocol import (
    TOLERANCE,
    Layer,
    Request,
    Source,
    cells_over,
    outline_of,
    overlap,
    transform_of,
    window_around,
)
from .sources.tiles import TileSource

MAX_PIXELS = 10**9  # of one image
MAX_SIDE_PX = 100_000
PROJECT_TILE_PX = 4096
MAX_PROJECT_TILES = 1000
METRES_RANGE = 0.005, 200_000

_MAX_CREDIT_CHARACTERS = 500
_MAX_NAME_CHARACTERS = 160
_MAX_TILES_TRIED = 250_000  # in the bounding box of polygons that lie far apart
_NEARLY_ALL = 0.99
_PARTLY_COVERED = "The layer covers only a part of the area."
_MERCATOR_BOUNDS = -180, -85.0511, 180, 85.0511
_SOURCES: dict[str, type[Source]] = {"tiles": TileSource, "maps": MapSource, "cogs": CogSource}


@dataclass(frozen=True)
class Plan:
    """A window of a source's grid. The image that is fetched has exactly these pixels."""

    name: str
    credit: str
    source: Source
    window: Window
    metres: float  # the longer side of a pixel on the ground
    outline: shapely.Geometry | None = None  # in the source's pixels; outside it is no-data
    notes: Sequence[str] = ()
    # What the layer says that it covers, if that is not all. A project has no tiles outside it.
    covered: shapely.Geometry | None = None

    @property
    def transform(self) -> Affine:
        return transform_of(self.window, self.source.transform)

    @property
    def georeference(self) -> Georeference:
        return Georeference(
            self.window.width,
            self.window.height,
            grid=list(self.transform[:6]),
            crs=load_crs(self.source.crs).to_wkt(),
            source="the service",
            credit=self.credit,
        )

    @cached_property
    def pixel_count(self) -> int:
        """The number of pixels that are wanted, which is lower than the window's for polygons."""
        return math.ceil(float((self.outline or outline_of(self.window)).area))

    @property
    def byte_count(self) -> int:
        """The size of those pixels before compression."""
        return self.pixel_count * self.source.bytes_per_pixel

    def check_size(self) -> None:
        """Raise ImageTooLarge if the plan is past the limit for one image."""
        width, height = self.window.width, self.window.height
        if width * height > MAX_PIXELS or max(width, height) > MAX_SIDE_PX:
            raise ImageTooLarge(
                f"At {self.metres:.3g} m, the area is {width:,} × {height:,} pixels. The limit for "
                f"one image is {MAX_PIXELS:,} pixels, and {MAX_SIDE_PX:,} a side. Choose a smaller "
                "area or a coarser resolution."
            )

    def blocks(self, side: int) -> Iterator[tuple[int, int, Window]]:
        """Yield the row, the column and the window of each square that has some of the area."""
        left, top, width, height = self.window.flatten()
        for cell in cells_over(Window(0, 0, width, height), side, side):
            block = overlap(
                Window(left + cell.col_off, top + cell.row_off, side, side), self.window
            )
            if block and self.wants(block):
                yield cell.row_off // side, cell.col_off // side, block

    def wants(self, window: Window) -> bool:
        """Whether a window has some of the area."""
        if self.outline is None:
            return True
        shapely.prepare(self.outline)
        return bool(self.outline.intersects(outline_of(window)))

    def split(self) -> list["Plan"]:
        """Cut the plan into the tiles of a project. Raises ImageTooLarge if they are too many."""
        sides = self.window.width / PROJECT_TILE_PX, self.window.height / PROJECT_TILE_PX
        too_many = ImageTooLarge(
            f"At {self.metres:.3g} m, the area is past the limit of {MAX_PROJECT_TILES:,} tiles of "
            f"{PROJECT_TILE_PX:,} pixels a side. Choose a smaller area or a coarser resolution."
        )
        if math.prod(map(math.ceil, sides)) > _MAX_TILES_TRIED:
            raise too_many
        notes = [note for note in self.notes if note != _PARTLY_COVERED]
        digits, tiles = len(str(math.ceil(max(sides)))), list[Plan]()
        for row, column, block in self.blocks(PROJECT_TILE_PX):
            outline = self.outline and self.outline.intersection(outline_of(block))
            if outline is not None and outline.area < 1:
                continue
            if self.covered and not self.covered.intersects(outline or outline_of(block)):
                continue
            if len(tiles) == MAX_PROJECT_TILES:
                raise too_many
            name = f"{self.name} r{row + 1:0{digits}} c{column + 1:0{digits}}"
            window = window_around(outline) if outline else block
            tiles.append(replace(self, name=name, window=window, outline=outline, notes=notes))
        if not tiles:
            raise BadParameter("The area is too small to have a pixel.")
        return tiles

    def to_json(self) -> dict[str, Any]:
        """Return plain values. They have the service's URLs in them, and so its key."""
        kind = next(name for name, each in _SOURCES.items() if isinstance(self.source, each))
        return {
            "name": self.name,
            "credit": self.credit,
            "kind": kind,
            "source": asdict(self.source),
            "window": self.window.flatten(),
            "metres": self.metres,
            "outline": self.outline and self.outline.wkb_hex,
            "notes": self.notes,
        }

    @classmethod
    def from_json(cls, stored: dict[str, Any]) -> Self:
        source = _SOURCES[stored["kind"]](**stored["source"])
        window, outline = Window(*stored["window"]), shapely.from_wkb(stored["outline"])
        name, credit, metres, notes = (stored[key] for key in ("name", "credit", "metres", "notes"))
        return cls(name, credit, source, window, metres, outline, notes)


def make_plan(client: Client, layer: Layer, request: Request) -> Plan:
    """Choose the grid for a request. The caller checks its size, or splits it.

    Raises FetchFailed if the layer has nothing in the area, or the service fails.
    """
    if request.metres is not None and not METRES_RANGE[0] <= request.metres <= METRES_RANGE[1]:
        low, high = METRES_RANGE
        raise BadParameter(f"The resolution must be from {low} to {high:,} metres.")
    if not (covered := request.area.within(layer.bounds)):
        box = ",".join(f"{side:.5f}" for side in layer.bounds or ())
        raise NoImagery(
            f"The layer has no imagery in this area. It covers {box} (west, south, east, north)."
        )
    source, remark = layer.choose_source(client, replace(request, area=covered))
    area: Area = covered if request.is_preview else request.area
    if source.crs == WEB_MERCATOR:
        area = area.within(_MERCATOR_BOUNDS) or area
    shape = area.in_pixels(source.crs, source.transform)
    if shape.is_empty:
        raise BadParameter("The area is too small to have a pixel.")
    metres, notes = covered.pixel_metres(source.crs, source.transform), []
    if request.metres and metres > request.metres * TOLERANCE:
        notes.append(f"The finest that the service has here is {metres:.3g} m.")
    part = None
    if covered.shape.area < _NEARLY_ALL * area.shape.area:
        part = covered.in_pixels(source.crs, source.transform)
        notes.append(_PARTLY_COVERED)
    host = host_of(client.address.url)
    name = f"{public_text(client, layer.title or layer.name) or host} {remark}".strip()
    credit = public_text(client, layer.credit)[:_MAX_CREDIT_CHARACTERS] or host
    outline = None if area.is_box else shape
    window = window_around(shape)
    return Plan(name[:_MAX_NAME_CHARACTERS], credit, source, window, metres, outline, notes, part)


def public_text(client: Client, markup: str) -> str:
    """Return a service's words as plain text that colleagues and exports may show."""
    return client.address.redact(plain_text(markup), is_complaint=False)
