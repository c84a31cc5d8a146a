"""FlatGeobuf, which is only read."""

from ..features import Contents
from . import ogr

SIGNATURE = b"fgb\x03fgb"


def read(data: bytes, name: str) -> Contents:
    with ogr.scratch_folder() as folder:
        (path := folder / "lines.fgb").write_bytes(data)
        layers = ogr.read_layers(path, "FlatGeobuf", name)
    return Contents([feature for layer in layers for feature in layer.features(0)])
