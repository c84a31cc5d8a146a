"""The files that a network can be written as, by their endings."""

from pathlib import Path

from ..imagery.georeference import Georeference
from . import gis_files
from .exporting import Choices
from .geojson import to_geojson
from .graph import Network
from .mask import write_mask

MEDIA_TYPES = {
    "geojson": "application/geo+json",
    "gpkg": "application/geopackage+sqlite3",
    "zip": "application/zip",  # a Shapefile
    "tif": "image/tiff",  # a mask
}


def write(
    path: Path, ending: str, network: Network, georeference: Georeference, choices: Choices
) -> None:
    what = list(network.values()), georeference, choices, network.classes
    if ending == "tif":
        write_mask(path, *what)
    elif ending == "geojson":
        path.write_bytes(to_geojson(*what).encode())
    else:
        path.write_bytes(gis_files.written(*what, as_shapefile=ending == "zip"))
