"""GeoPackage. The legend is in the layer's metadata."""

import json
import re
from dataclasses import replace
from itertools import count

from ...network.classes import classes_from
from ..columns import LEGEND, Capacity, Column, parsed_legend, table_of
from ..exporting import Export
from ..features import Contents, Feature, numbering_notes
from ..field_types import INTEGER64
from . import ogr

SIGNATURE = b"SQLite format 3\0"

_CAPACITY = Capacity(
    "A GeoPackage",
    holds=lambda _type, _values: True,
    cell=lambda value: value.replace("\0", "") if isinstance(value, str) else value,
    name=lambda key: re.sub(r"[\x00-\x1f]", "_", key),
)


def read(data: bytes, name: str) -> Contents:
    with ogr.scratch_folder() as folder:
        (path := folder / "lines.gpkg").write_bytes(data)
        layers = ogr.read_layers(path, "GPKG", name)
    features: list[Feature] = []
    classes = []
    for layer in layers:
        if not (legend := parsed_legend(layer.metadata.get(LEGEND))):
            layer = replace(layer, columns=[*layer.named_id_column(), *layer.columns])
        made = legend.get("first_made_id", 0)
        ids = [n if not legend or (isinstance(made, int) and n < made) else None
               for n in layer.feature_ids]  # fmt: skip
        features += layer.features(features[-1].number if features else 0, legend, _CAPACITY, ids)
        classes += classes_from(legend.get("classes"))
    return Contents(features, classes, numbering_notes([layer.name for layer in layers]))


def written(export: Export) -> tuple[list[bytes], list[str]]:
    features = export.collect_features()
    given = [each.whole_id for each in features]
    first_made = max((each for each in given if each is not None), default=0) + 1
    made = count(first_made)
    ids = [next(made) if each is None else each for each in given]
    # A GeoPackage keeps its rows in the order of their ids, and the legend counts rows.
    order = sorted(range(len(ids)), key=ids.__getitem__)
    features = [features[index] for index in order]
    table = table_of(export, features, _CAPACITY)
    taken = {each.name.lower() for each in table.columns}
    fid, geometry = (_free(name, taken) for name in ("fid", "geom"))
    legend = json.dumps(table.legend | {"first_made_id": first_made})
    credit = {"attribution": export.credit} if export.credit else {}
    with ogr.scratch_folder() as folder:
        ogr.write_layer(
            path := folder / "lines.gpkg",
            export,
            features,
            [Column(fid, INTEGER64, sorted(ids)), *table.columns],
            layer_options={"FID": fid, "GEOMETRY_NAME": geometry},
            layer_metadata={LEGEND: legend, **credit},
        )
        return [path.read_bytes()], table.notes


def _free(name: str, taken: set[str]) -> str:
    return _free(f"{name}_", taken) if name in taken else name
