"""Real rasters, from the folder `shared` beside the checkout."""

import io
import json
import math

import numpy as np
import PIL.Image
import pytest

from faintline.algorithms import NoGeoreference, open_image
from tests.conftest import SHARED

FORMATS = SHARED / "data" / "formats"
CASES = json.loads((FORMATS / "manifest.json").read_text())
each_file = pytest.mark.parametrize("case", CASES, ids=lambda case: case["file"])


@each_file
def test_positions_match_the_manifest(case):
    with open_image(FORMATS / case["file"]) as image:
        assert (image.width, image.height) == (case["width"], case["height"])
        if case["lonlat"] is None:
            with pytest.raises(NoGeoreference):
                image.to_lonlat([(1, 1)])
        for x, y, *lonlat in case["lonlat"] or ():
            assert math.dist(image.from_lonlat([lonlat])[0], (x, y)) < case["tolerance_px"]


@each_file
def test_an_upload_draws_and_exports_in_its_place(server, case):
    image = server.add_image(*(FORMATS / name for name in [case["file"], *case["sidecars"]]))
    tile = PIL.Image.open(io.BytesIO(server.get(f"/api/images/{image['id']}/tiles/0/0/0").content))
    rgba = np.array(tile.convert("RGBA"))
    assert rgba[rgba[..., 3] > 0][:, :3].std() > 10

    session = server.add_session(image)
    marks = case["lonlat"] or [[1, 1, 1, 1]]
    for x, y, *_ in marks:
        server.edit(session, "add_line", points=[[x, y], [x + 1, y]])
    features = server.get(f"/api/sessions/{session}/export.geojson").json()["features"]
    for (_, _, *wanted), feature in zip(marks, features, strict=True):
        start, one_pixel_on = feature["geometry"]["coordinates"]
        allowed = (case["tolerance_px"] or 0) * math.dist(start, one_pixel_on)
        assert math.dist(start, wanted) <= allowed
