"""Imagery from the web, through a real server."""

import io
import json
import threading
import uuid
import zipfile

import numpy as np
import PIL.Image
import pytest
import rasterio
from click.testing import CliRunner
from rasterio import Affine

from faintline.server.cli import main
from tests.rasters import write
from tests.running import has_ended, until
from tests.teams import TeamServer
from tests.web.ground import (
    BOX,
    HALF_WORLD,
    UTM,
    Fetched,
    draw_box,
    encode,
    measure_shift,
    write_cog,
)
from tests.web.mock import MockServer

CORNER_TILE = "/tiles/16/35499/19031.png"
KEY = "s3cr3t-K3y"


@pytest.fixture
def web():
    with MockServer() as server:
        yield server


@pytest.fixture(scope="module")
def team_and_web(tmp_path_factory):
    """A team's server, and the one private host that it may fetch from."""
    with MockServer() as web:
        allowed = "--fetch-hosts", f"127.0.0.1:{web.server_port}"
        with TeamServer(tmp_path_factory.mktemp("team"), *allowed) as team:
            yield team, web


def start(caller, url, **order):
    area = {} if order.keys() & {"area", "layer_of"} else {"bbox": BOX, "resolution": 1.2}
    response = caller.call("POST", "/api/fetches", json={"url": url, **area, **order})
    assert response.status_code == 201, response.text
    return response.json()


def listed(caller, fetch):
    return next((f for f in caller.get("/api/fetches").json() if f["id"] == fetch["id"]), None)


def file_of(server, image_id):
    [path] = (server.data / "images" / image_id / "original").rglob("*.tif")
    return Fetched(path)


def hold_back(web):
    """Keep one tile waiting until the event that is returned is set."""
    go_on = threading.Event()
    web.on(CORNER_TILE, lambda _: go_on.wait(60) and None)
    return go_on


def test_a_fetched_image_is_an_ordinary_one_with_its_credit_and_its_holes(server, web):
    web.on("/a.json", {"tiles": [web.serve_tiles()], "name": "Town", "attribution": "© Town"})
    web.on(CORNER_TILE, (404, ""))
    order = {"url": f"{web.url}/a.json", "bbox": BOX, "resolution": 1.2}
    estimate = server.call("POST", "/api/fetches/estimate", json=order).json()
    image = server.prepared(start(server, **order)["image_ids"][0])
    assert (image["name"], image["status"], image["in_place"]) == ("Town", "ready", False)
    assert (image["width"], image["height"]) == (estimate["width"], estimate["height"])
    assert estimate["resolution"] == pytest.approx(1.197, abs=0.002)
    assert "incomplete" in image["notice"]
    fetched = file_of(server, image["id"])
    assert fetched.shift_px < 0.01
    session = server.add_session(image)
    server.edit(session, "add_line", points=[fetched.pixel_of(15, 60), [9, 9]])
    export = server.get(f"/api/sessions/{session}/export.geojson").json()
    assert export["features"][0]["geometry"]["coordinates"][0] == pytest.approx([15, 60], abs=1e-7)
    assert export["attribution"] == "© Town"
    assert server.get(f"/api/images/{image['id']}/tiles/0/0/0").ok


def test_a_preview_is_in_web_mercator_whatever_the_source(server, web, tmp_path):
    url = web.serve_file(write_cog(tmp_path / "a.tif", size=900))
    [layer] = server.call("POST", "/api/fetches/layers", json={"url": url}).json()
    assert layer["bounds"][0] == pytest.approx(15 - 600 / 55_800, abs=1e-4)
    asked = {"url": url, "z": 16, "x": 35498, "y": 19031}
    picture = PIL.Image.open(
        io.BytesIO(server.call("POST", "/api/fetches/preview", json=asked).content)
    )
    size = 2 * HALF_WORLD / 2**24
    grid = Affine(
        size, 0, 35498 * 256 * size - HALF_WORLD, 0, -size, HALF_WORLD - 19031 * 256 * size
    )
    pixels = np.moveaxis(np.asarray(picture), -1, 0)
    assert measure_shift(pixels, np.ones((256, 256)), 3857, grid) < 0.15
    assert server.call("POST", "/api/fetches/preview", json=asked | {"x": 9}).status_code == 204


def test_a_fetch_goes_on_after_a_kill_and_no_key_is_left(own_server, web, tmp_path):
    url, server = f"{web.serve_tiles()}?key={KEY}", own_server
    go_on = hold_back(web)
    fetch = start(server, url)
    [image_id] = fetch["image_ids"]
    until(lambda: len(list((server.data / "images" / image_id).glob("fetch/" + "?" * 40))) == 3)
    until(lambda: listed(server, fetch)["progress"] > 0)
    CliRunner().invoke(main, ["backup", "--data", str(server.data), str(tmp_path / "a.zip")])
    with zipfile.ZipFile(tmp_path / "a.zip") as backup:
        assert not any(KEY.encode() in backup.read(each) for each in backup.namelist())
    workers = server.descendants()
    server.kill()
    until(lambda: all(map(has_ended, workers)))
    web.asked.clear()
    go_on.set()
    server.start()
    assert server.prepared(image_id)["notice"] is None
    assert [each.path for each in web.asked] == [CORNER_TILE]
    file_of(server, image_id).check()
    files = [server.log, *filter(lambda path: path.is_file(), server.data.rglob("*"))]
    assert not any(KEY.encode() in each.read_bytes() for each in files)


def test_cancelling_stops_the_requests_and_leaves_nothing(server, web):
    url, go_on = web.serve_tiles(), threading.Event()
    web.on(".*", lambda _: go_on.wait(60) and None if len(web.asked) > 1 else None)
    fetch = start(server, url, bbox=[14.9, 59.95, 15.1, 60.05])
    until(lambda: web.open == 4)
    assert server.call("DELETE", f"/api/fetches/{fetch['id']}").status_code == 204
    assert not listed(server, fetch)
    assert server.call("GET", f"/api/images/{fetch['image_ids'][0]}").status_code == 404
    until(lambda: web.connections <= 1)  # the server's own, with which it planned
    go_on.set()
    until(lambda: not any(fetch["image_ids"][0] in path.parts for path in server.files()))
    assert len(web.asked) == 5


def test_cancelling_puts_an_image_with_only_a_comment_in_the_bin(team_and_web):
    team, web = team_and_web
    url, admin = web.serve_tiles(), team.admin
    go_on = hold_back(web)
    fetch = start(admin, url)
    [image_id] = fetch["image_ids"]
    comments = f"/api/sessions/{admin.add_session({'id': image_id})}/comments"
    comment = {"id": str(uuid.uuid4()), "text": "Start here", "x": 5, "y": 5}
    admin.call("POST", comments, json=comment).raise_for_status()
    admin.call("DELETE", f"/api/fetches/{fetch['id']}").raise_for_status()
    go_on.set()
    assert image_id in [entry["id"] for entry in admin.get("/api/bin").json()]
    admin.call("POST", f"/api/bin/{image_id}/restore").raise_for_status()
    assert [each["text"] for each in admin.get(comments).json()] == ["Start here"]
    assert admin.prepared(image_id)["status"] == "ready"


def test_fetches_are_listed_while_a_project_of_theirs_is_in_the_bin(server, web):
    url, go_on = web.serve_tiles(), threading.Event()
    web.on(".*", lambda _: go_on.wait(60) and (404, "") if len(web.asked) > 1 else None)
    fetch = start(server, url, bbox=[14.9, 59.95, 15.1, 60.05], as_project=True)
    project = fetch["project_id"]
    first, second, *_ = server.get(f"/api/projects/{project}").json()["sessions"]
    for each in (first, second):  # Another session keeps an image out of the bin.
        server.add_session({"id": each["image_id"]})
    server.call("DELETE", f"/api/projects/{project}").raise_for_status()
    left = listed(server, fetch)
    assert (left["project_id"], left["image_ids"]) == (
        None,
        [first["image_id"], second["image_id"]],
    )
    server.call("POST", f"/api/bin/{project}/restore").raise_for_status()
    assert listed(server, fetch)["project_id"] == project
    server.call("DELETE", f"/api/fetches/{fetch['id']}").raise_for_status()
    go_on.set()


def test_a_failed_fetch_says_why_and_can_go_on(server, web):
    url, is_down = web.serve_tiles(), [True]
    web.on(CORNER_TILE, lambda _: f"<p>The key {KEY} has run out</p>" if is_down else None)
    fetch = start(server, f"{url}?key={KEY}")
    image = server.prepared(fetch["image_ids"][0])
    assert image["status"] == "failed"
    assert "The key … has run out" in listed(server, fetch)["message"]
    is_down.clear()
    server.call("POST", f"/api/fetches/{fetch['id']}/retry").raise_for_status()
    assert server.prepared(image["id"])["status"] == "ready"
    file_of(server, image["id"]).check()
    assert not listed(server, fetch)


def test_polygons_far_apart_become_a_project_of_the_tiles_that_they_touch(server, web):
    def triangle(x):  # in UTM, and 200 m wide
        return [[[x, 6_651_400], [x + 200, 6_651_400], [x, 6_651_500], [x, 6_651_400]]]

    polygons = {"type": "MultiPolygon", "coordinates": list(map(triangle, (490e3, 494_800, 520e3)))}
    polygons["crs"] = {"type": "name", "properties": {"name": UTM}}
    files = {"file": ("farms.geojson", json.dumps(polygons))}
    area = server.call("POST", "/api/fetches/area", files=files).json()["area"]
    fetch = start(
        server, web.serve_tiles(), area=area, resolution=1.2, as_project=True, name="Farms"
    )
    images = list(map(server.prepared, fetch["image_ids"]))
    project = server.get(f"/api/projects/{fetch['project_id']}").json()
    assert [each["name"] for each in project["sessions"]] == [f"Farms r1 c{n}" for n in (1, 2, 7)]
    first, second, _ = files = [file_of(server, each["id"]) for each in images]
    assert first.width == 4096
    assert (first.transform @ (4096, 0))[0] == pytest.approx(second.transform.c, abs=1e-6)
    assert sum(each.has_data.sum() for each in files) == pytest.approx(30_000 / 1.196**2, rel=0.01)
    assert max(each.shift_px for each in files) < 0.01
    assert [each["notice"] for each in images] == [None] * 3


def test_a_project_has_no_tiles_where_the_layer_says_that_it_has_nothing(server, web):
    web.on("/a.json", {"tiles": [web.serve_tiles()], "bounds": BOX})
    order = {"url": f"{web.url}/a.json", "bbox": [14.9, 59.9, 15.3, 60.02], "resolution": 1.2}
    estimate = server.call("POST", "/api/fetches/estimate", json=order).json()
    assert estimate["width"] > 4 * 4096
    assert (estimate["tiles"], estimate["notes"]) == (
        1,
        ["The layer covers only a part of the area."],
    )


WMS = f"""<WMS_Capabilities version="1.3.0"><Capability><Layer><Name>a</Name><CRS>EPSG:3857</CRS>
<CRS>{UTM}</CRS><Attribution><Title>Survey</Title></Attribution></Layer></Capability>
</WMS_Capabilities>"""


@pytest.mark.parametrize("kind", ["tiles", "WMS"])
def test_a_service_becomes_a_layer_on_the_images_own_grid(server, web, tmp_path, kind):
    def draw_map(asked):
        if asked.query.get("request") != "GetMap":
            return WMS
        box, size = asked.query["bbox"].split(","), (asked.query["width"], asked.query["height"])
        return encode(draw_box(asked.query["crs"], list(map(float, box)), *map(int, size)))

    web.on("/wms", draw_map)
    grid = Affine(1.3, 0, 499_900.4, 0, -1.3, 6_651_500.7)
    image = server.add_image(write(tmp_path / "a.tif", np.eye(200), crs=UTM, transform=grid))
    url = web.serve_tiles() if kind == "tiles" else f"{web.url}/wms"
    layer = server.prepared(start(server, url, layer_of=image["id"])["image_ids"][0])
    assert server.get(f"/api/images/{image['id']}/layers").json() == [layer]
    with rasterio.open(server.data / "images" / layer["id"] / "tiled.tif") as copy:
        assert copy.dataset_mask().all()
        assert measure_shift(copy.read(), copy.dataset_mask(), UTM, grid) < 0.02
    if kind == "WMS":  # which is asked for that very grid
        assert file_of(server, layer["id"]).transform.almost_equals(grid)
        export = server.get(f"/api/sessions/{server.add_session(image)}/export.geojson").json()
        assert export["attribution"] == "Survey"


@pytest.mark.parametrize(
    ("order", "status", "words"),
    [
        ({"bbox": [14, 59, 16, 61]}, 413, "limit for one image"),
        ({"bbox": [10, 55, 20, 65], "as_project": True}, 413, "1,000 tiles"),
        ({"bbox": [16, 59, 14, 61]}, 400, "west less than east"),
        ({}, 400, "Give one of"),
        ({"area": {"type": "Polygon", "coordinates": [[1, 2]]}}, 400, "GeoJSON Polygon"),
        ({"bbox": BOX, "headers": {"X": "a\r\nb"}}, 400, "one line"),
        ({"bbox": BOX, "url": "ftp://127.0.0.1/a.tif"}, 400, "must begin with http"),
    ],
)
def test_a_bad_order_is_refused_before_anything_starts(server, web, order, status, words):
    order = {"url": web.serve_tiles(), "resolution": 1.2, **order}
    response = server.call("POST", "/api/fetches", json=order)
    assert (response.status_code, words in response.json()["message"]) == (status, True)
    assert len(web.asked) <= 1


@pytest.mark.slow
def test_a_team_reaches_only_allowed_hosts_and_sees_only_its_own_fetches(team_and_web):
    team, web = team_and_web
    with MockServer() as inner:
        member, colleague = team.newcomer(), team.newcomer()
        for route in ("", "/layers", "/estimate", "/preview"):
            more = {"/layers": {}, "/preview": {"z": 0, "x": 0, "y": 0}}.get(route, {"bbox": BOX})
            refusal = member.call("POST", f"/api/fetches{route}", json={"url": inner.url, **more})
            assert "private network" in refusal.json()["message"]
        url = web.serve_tiles()
        web.on(CORNER_TILE, (302, "", {"Location": inner.url}))  # which only the worker asks for
        fetch = start(member, f"{url}?key={KEY}")
        assert "private network" in member.prepared(fetch["image_ids"][0])["message"]
        assert inner.asked == []
        assert listed(member, fetch)
        assert not listed(colleague, fetch)
        assert colleague.call("DELETE", f"/api/fetches/{fetch['id']}").status_code == 404
        assert colleague.call("POST", f"/api/fetches/{fetch['id']}/retry").status_code == 404
        order = {"url": url, "layer_of": team.image["id"]}
        assert colleague.call("POST", "/api/fetches", json=order).status_code == 404
        assert KEY not in team.log.read_text()
