"""A data folder that the release wrote opens whole."""

import json
import subprocess

import numpy as np
import pytest
from rasterio.control import GroundControlPoint

from faintline.algorithms.model.files import SHIPPED
from tests.algorithms.georeference.test_control_points import lattice
from tests.algorithms.georeference.test_reading import PLACES, gcp_list
from tests.algorithms.georeference.test_registrations import points
from tests.rasters import DEGREES, UTM, in_degrees, ramp, write
from tests.release import release_command
from tests.running import FAINTLINE, RunningServer

POINTS = [[20, 10], [30, 10]]


def with_control_points(path, values):
    """The release took the file's own grid, and GDAL takes the control points."""
    write(path, values, **DEGREES)
    aux = path.with_name(f"{path.name}.aux.xml")
    aux.write_text(f"<PAMDataset>{gcp_list(PLACES)}</PAMDataset>")
    return path, aux


def test_stored_images_get_the_corrected_georeference_and_say_so_once(tmp_path):
    names = "in-place.tif", "moved.tif", "replaced.tif"
    in_place, moved, replaced = (with_control_points(tmp_path / n, ramp())[0] for n in names)
    data, release = tmp_path / "data", release_command(tmp_path / "release")
    with RunningServer(data, in_place, moved, replaced, command=release) as old:
        old.add_image(*with_control_points(tmp_path / "uploaded.tif", ramp()))
        old.add_image(write(tmp_path / "right.tif", ramp(), **DEGREES))
        given = old.add_image(write(tmp_path / "given.tif", ramp(), transform=UTM["transform"]))
        assert old.call("PATCH", f"/api/images/{given['id']}", json={"crs": "32633"}).ok
        images = {each["name"]: old.prepared(each["id"]) for each in old.get("/api/images").json()}
        assert "notice" not in images["right.tif"]  # so this is the release
        sessions = {name: old.add_session(image) for name, image in images.items()}
        for session in sessions.values():
            assert old.edit(session, "add_line", points=POINTS, properties={"id": 2**60 + 1}).ok
        before = {name: old.lines(session) for name, session in sessions.items()}
    moved.unlink()
    with_control_points(replaced, 255 - ramp())

    export = [FAINTLINE, "export", sessions["uploaded.tif"], "--data", data]
    result = subprocess.run(export, capture_output=True, text=True, check=True)
    assert json.loads(result.stdout)["features"][0]["geometry"]["coordinates"][0] == [20.02, 39.99]
    assert "uploaded.tif.aux.xml, as GDAL reads it" in result.stderr

    with RunningServer(data, in_place) as new:
        listed = new.get("/api/images").json()
        assert sorted(each["id"] for each in listed) == sorted(e["id"] for e in images.values())
        assert {name: new.lines(session) for name, session in sessions.items()} == before
        for image in listed:
            is_corrected = image["name"] in ("in-place.tif", "uploaded.tif")
            wanted = 20.02 if is_corrected else 15.0004 if image["name"] == "given.tif" else 10.002
            ground = new.get(f"/api/images/{image['id']}/ground?x=20&y=10").json()
            assert ground["longitude"] == pytest.approx(wanted, abs=1e-4), image["name"]
            assert bool(image["notice"]) == is_corrected
            assert new.call("PATCH", f"/api/images/{image['id']}", json={"notice": None}).ok
        project = f"/api/projects/{new.add_project()}"
        new.call("POST", f"{project}/images", json={"session_ids": [sessions["right.tif"]]})
        [feature] = new.get(f"{project}/export.geojson").json()["features"]
        assert (feature["properties"]["image"], feature["properties"]["id"]) == (
            "right.tif",
            2**60 + 1,
        )
        layers = f"/api/images/{images['right.tif']['id']}/layers"
        layer = new.call("POST", layers, json={"image_id": images["right.tif"]["id"]}).json()
        assert new.prepared(layer["id"])["status"] == "ready"
        models = f"/api/sessions/{sessions['given.tif']}/models"
        model = new.call("POST", models, files={"file": ("a", SHIPPED.read_bytes())}).json()
        assert new.get(f"{models}/{model['id']}").content
        new.kill()
        new.start()
        assert not any(each["notice"] for each in new.get("/api/images").json())


def test_the_second_releases_weak_fits_and_unread_sidecars_are_corrected_once(tmp_path):
    pixels = lattice(3, 2)
    clicked = pixels + np.random.default_rng(0).normal(0, 0.5, pixels.shape)
    gcps = [
        GroundControlPoint(y, x, *p) for (x, y), p in zip(clicked, in_degrees(pixels), strict=True)
    ]
    rows = write(tmp_path / "rows.tif", ramp((1000, 1200)), gcps=gcps, crs="EPSG:4326")
    scan, sent = (write(tmp_path / name, ramp()) for name in ("scan.tif", "sent.tif"))
    for path in (scan, sent):
        path.with_suffix(".points").write_text(points())
    data, release = tmp_path / "data", release_command(tmp_path / "release", "9c1d2d7")
    with RunningServer(data, rows, scan, command=release) as old:
        old.add_image(sent, sent.with_suffix(".points"))
        images = [old.prepared(each["id"]) for each in old.get("/api/images").json()]
        assert [each["georeference"]["status"] for each in images] == ["none", "none", "located"]
        sessions = [old.add_session(each) for each in images]
        for session in sessions:
            assert old.edit(session, "add_line", points=POINTS).ok
        before = [old.lines(each) for each in sessions]
    rows.unlink()

    with RunningServer(data, scan) as new:
        assert len(new.get("/api/images").json()) == len(images)
        assert [new.lines(each) for each in sessions] == before
        places = [(20, 10, 20.02, 39.99)] * 2 + [(600, 500, 10.06, 49.95)]
        for image, (x, y, *lonlat) in zip(images, places, strict=True):
            url = f"/api/images/{image['id']}"
            now, ground = new.get(url).json(), new.get(f"{url}/ground?x={x}&y={y}").json()
            assert (now["width"], now["height"]) == (image["width"], image["height"])
            assert [ground["longitude"], ground["latitude"]] == pytest.approx(lonlat, abs=1e-4)
            assert "same pixels as before" in now["notice"]
            assert new.call("PATCH", url, json={"notice": None}).ok
        new.kill()
        new.start()
        assert not any(each["notice"] for each in new.get("/api/images").json())
