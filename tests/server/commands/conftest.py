import json

import pytest

from tests.rasters import DEGREES, ROADS, in_degrees, scene, write


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("lines")
    write(folder / "roads.tif", scene(*ROADS), **DEGREES)
    lines = {"type": "MultiLineString", "coordinates": [in_degrees(road[::5]) for road in ROADS]}
    (folder / "roads.geojson").write_text(json.dumps(lines))
    return folder
