"""Esri's File Geodatabase in a zip, which is only read."""

import re
from dataclasses import replace

from ..features import Contents, Feature, numbering_notes
from . import ogr
from .archives import Archive

CATALOGUE = "a00000001.gdbtable"  # Every geodatabase has this table, which lists the others.

_TABLE = re.compile(r"a[0-9a-f]{8}\.gdbtabl[ex]", re.IGNORECASE | re.ASCII)


def read(archive: Archive) -> Contents:
    """Read every feature class of every geodatabase in the archive."""
    layers = []
    for catalogue in archive.ending_in(CATALOGUE):
        prefix = catalogue[: -len(CATALOGUE)]
        with ogr.scratch_folder() as folder:
            (path := folder / "lines.gdb").mkdir()
            for member in archive.paths:
                if member.startswith(prefix) and _TABLE.fullmatch(table := member[len(prefix) :]):
                    archive.extract(member, path / table.lower())
            layers += ogr.read_layers(path, "OpenFileGDB", archive.name)
    features: list[Feature] = []
    for layer in layers:
        with_ids = replace(layer, columns=[*layer.named_id_column(), *layer.columns])
        features += with_ids.features(features[-1].number if features else 0, ids=layer.feature_ids)
    return Contents(features, notes=numbering_notes([layer.name for layer in layers]))
