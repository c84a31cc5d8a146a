"""The ground overlays of a KML file: images that are draped between four corners."""

import math
import re
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import NamedTuple
from xml.etree.ElementTree import Element

import numpy as np

from ..geometry import Floats, wrapped
from ..text.xml_tree import parse_xml
from .control_points import as_grid
from .georeference import LONLAT, Georeference
from .sidecars import read_text

_KNOTS_A_SIDE = 9  # of the lattice of control points that stands for a quadrilateral


@dataclass(frozen=True, eq=False)
class Overlay:
    kml: Path
    href: str  # the image, as the KML file names it
    corners: Floats  # longitude and latitude of its top left, top right, bottom right, bottom left
    has_levels: bool  # the KML file shows its images by zoom, as a super-overlay does

    def georeference(self, size: tuple[int, int]) -> Georeference:
        """Place an image of this size. Between the corners, positions are bilinear."""
        u, v = np.indices((_KNOTS_A_SIDE,) * 2).reshape(2, -1) / (_KNOTS_A_SIDE - 1)
        weights = np.column_stack([(1 - u) * (1 - v), u * (1 - v), u * v, (1 - u) * v])
        points = np.column_stack([u * size[0], v * size[1], weights @ self.corners])
        knots = Georeference(
            *size, control_points=points.tolist(), crs=_lonlat_wkt(), source=self.kml.name
        )
        return as_grid(knots, tolerance_px=0.05)


class Kml(NamedTuple):
    overlays: list[Overlay]
    links: list[str]  # the other KML files that it names


def read_kml(path: Path) -> Kml:
    """Read a KML file's overlays. Raises ValueError, with the cause, if it is malformed."""
    text = read_text(path)
    if "GroundOverlay" not in text and "NetworkLink" not in text:
        return Kml([], [])
    root = parse_xml(text, childless=["Placemark"])
    has_levels = root.find(".//Region") is not None
    overlays = [
        Overlay(path, href, _corners(each), has_levels)
        for each in root.iter("GroundOverlay")
        if (href := each.findtext("Icon/href", "").strip())
    ]
    links = (each.findtext("*/href", "").strip() for each in root.iter("NetworkLink"))
    return Kml(overlays, [each for each in links if each])


@cache
def _lonlat_wkt() -> str:
    return LONLAT.to_wkt()


def _corners(overlay: Element) -> Floats:
    if text := overlay.findtext("LatLonQuad/coordinates"):
        corners = _of_a_quad(text)
    elif (box := overlay.find("LatLonBox")) is not None:
        corners = _of_a_box(box)
    else:
        raise ValueError("an overlay has no LatLonBox or LatLonQuad")
    if not np.isfinite(corners).all() or (np.abs(corners) > (720, 90.001)).any():
        raise ValueError("an overlay's corners are not longitudes and latitudes")
    (x, y), (next_x, next_y) = (
        (np.roll(corners, -n - 1, axis=0) - np.roll(corners, -n, axis=0)).T for n in (0, 1)
    )
    if abs(np.sign(x * next_y - y * next_x).sum()) != 4:
        raise ValueError("an overlay's corners do not enclose a convex area")
    return corners


def _of_a_quad(text: str) -> Floats:
    """Return a LatLonQuad's corners. KML lists them anticlockwise from the bottom left."""
    tuples = [each.split(",") for each in re.sub(r" ?, ?", ",", " ".join(text.split())).split()]
    if len(tuples) not in (4, 5) or min(map(len, tuples)) < 2:  # some writers close the ring
        raise ValueError("a LatLonQuad does not have four corners")
    corners = np.array([[_number(each[0]), _number(each[1])] for each in tuples[3::-1]])
    if 180 < np.ptp(corners[:, 0]) < 360:  # it lies across the antimeridian
        corners[:, 0] = corners[0, 0] + wrapped(corners[:, 0] - corners[0, 0], 360)
    return corners


def _of_a_box(box: Element) -> Floats:
    """Return a LatLonBox's corners.

    Its rotation is anticlockwise about the centre, and applies on the ground and not in degrees.
    """
    north, south, east, west = (
        _number(box.findtext(side, "")) for side in ("north", "south", "east", "west")
    )
    if west - east > 180:  # it lies across the antimeridian
        east += 360
    (west, east), (south, north) = sorted((west, east)), sorted((south, north))
    corners = np.array([(west, north), (east, north), (east, south), (west, south)])
    if not (turn := math.radians(_number(box.findtext("rotation", "").strip() or "0"))):
        return corners
    centre = corners.mean(axis=0)
    to_ground = np.array([math.cos(math.radians(centre[1])), 1])
    rotation = np.array([[math.cos(turn), math.sin(turn)], [-math.sin(turn), math.cos(turn)]])
    return np.asarray(centre + (corners - centre) * to_ground @ rotation / to_ground)


def _number(text: str) -> float:
    try:
        if math.isfinite(number := float(text.replace(",", "."))):
            return number
    except ValueError:
        pass
    raise ValueError(f"an overlay has {text.strip()[:40]!r} where a number belongs")
