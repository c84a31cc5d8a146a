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
    pyogrio, classes, layers = ogr.pyogrio(), [], []
    features: list[Feature] = []
    with ogr.reading(name, "GeoPackage") as folder:
        (path := folder / "lines.gpkg").write_bytes(data)
        for layer_name, geometry_type in pyogrio.list_layers(path):
            if not geometry_type:
                continue
            about = pyogrio.read_info(path, layer_name)
            legend = parsed_legend((about["layer_metadata"] or {}).get(LEGEND))
            layer = ogr.read_layer(path, layer=layer_name)
            if not legend and about.get("fid_column", "").lower() not in ("fid", ""):
                own = Column(about["fid_column"], INTEGER64, layer.feature_ids)  # such as OBJECTID
                layer = replace(layer, columns=[own, *layer.columns])
            made = legend.get("first_made_id", 0)
            ids = [n if not legend or (isinstance(made, int) and n < made) else None
                   for n in layer.feature_ids]  # fmt: skip
            features += layer.features(
                features[-1].number if features else 0, legend, _CAPACITY, ids
            )
            classes += classes_from(legend.get("classes"))
            layers.append(layer_name)
    return Contents(features, classes, numbering_notes(layers))


def written(export: Export) -> tuple[bytes, list[str]]:
    given = [each.whole_id for each in export.features]
    first_made = max((each for each in given if each is not None), default=0) + 1
    made = count(first_made)
    ids = [next(made) if each is None else each for each in given]
    # A GeoPackage keeps its rows in the order of their ids, and the legend counts rows.
    order = sorted(range(len(ids)), key=ids.__getitem__)
    export = replace(export, features=[export.features[index] for index in order])
    table = table_of(export, _CAPACITY)
    taken = {each.name.lower() for each in table.columns}
    fid, geometry = (_free(name, taken) for name in ("fid", "geom"))
    legend = json.dumps(table.legend | {"first_made_id": first_made})
    with ogr.scratch_folder() as folder:
        ogr.write_layer(
            path := folder / "lines.gpkg",
            export,
            [Column(fid, INTEGER64, sorted(ids)), *table.columns],
            layer_options={"FID": fid, "GEOMETRY_NAME": geometry},
            layer_metadata={LEGEND: legend},
        )
        return path.read_bytes(), table.notes


def _free(name: str, taken: set[str]) -> str:
    return _free(f"{name}_", taken) if name in taken else name
