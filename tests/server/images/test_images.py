import http.client
import io
import re

import numpy as np
import PIL.Image
import pytest

from faintline.server.app import create_server
from faintline.server.settings import MAX_UPLOAD_BYTES, Settings
from tests.rasters import UTM, ramp, scene, write
from tests.running import until


def test_an_upload_is_kept_as_it_came_and_draws(server, road, road_file):
    assert (road["name"], road["width"], road["height"]) == ("road.tif", 600, 400)
    assert road["max_zoom"] == 2
    kept = server.data / "images" / road["id"] / "original" / "road.tif"
    assert kept.read_bytes() == road_file.read_bytes()
    tile = PIL.Image.open(io.BytesIO(server.get(f"/api/images/{road['id']}/tiles/2/1/0").content))
    shown = np.array(tile.convert("L"))
    by_stored_value = shown.ravel()[np.argsort(scene()[:256, 256:512].ravel())].astype(int)
    assert (np.diff(by_stored_value) >= 0).all()  # so nothing was moved, or lost in coding
    assert (by_stored_value[0], by_stored_value[-1]) == (0, 255)
    thumbnail = server.get(f"/api/images/{road['id']}/thumbnail").content
    assert PIL.Image.open(io.BytesIO(thumbnail)).size == (512, 342)


@pytest.mark.parametrize(
    ("path", "status", "cause"),
    [
        ("tiles/3/0/0", 404, "outside"),
        ("tiles/2/3/0", 404, "outside"),
        (f"tiles/{10**30}/0/0", 404, "outside"),
        ("tiles/0/0/0?bands=2", 400, "from 1 to 1"),
        ("tiles/0/0/0?bands=1,1", 400, "one or three"),
        ("tiles/0/0/0?bands=", 400, "one or three"),
        ("tiles/0/0/0?gamma=nan", 400, "gamma"),
        ("ground?x=1", 400, "y: Missing"),
        ("ground?x=1e300&y=1e300", 409, "not on the Earth"),
        ("nothing", 404, "nothing at this address"),
    ],
)
def test_a_bad_request_names_its_cause(server, road, path, status, cause):
    response = server.call("GET", f"/api/images/{road['id']}/{path}")
    assert response.status_code == status
    assert cause in response.json()["message"]


def test_a_grid_with_no_crs_exports_pixels_until_the_crs_is_given(server, tmp_path):
    (tmp_path / "Été 1.PGW").write_bytes("2\r\n0\r\n0\r\n-2\r\n500001,0\r\n-1".encode("utf-8-sig"))
    image = server.add_image(tmp_path / "Été 1.PGW", write(tmp_path / "Été 1.PNG", ramp(), "PNG"))
    assert (image["name"], image["georeference"]["status"]) == ("Été 1.PNG", "needs_crs")
    session = server.add_session(image)
    server.edit(session, "add_line", points=[[0, 0], [5, 5]])
    export = f"/api/sessions/{session}/export.geojson"
    assert server.get(export).json()["units"] == "pixels"

    for crs, longitude in [("EPSG:32634", 21), ("EPSG:32633", 15)]:  # a slip can be corrected
        assert server.call("PATCH", f"/api/images/{image['id']}", json={"crs": crs}).ok
        [feature] = server.get(export).json()["features"]
        assert feature["geometry"]["coordinates"][0] == [longitude, 0]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("files", "cause"),
    [
        ({"a.tif": b""}, "a.tif is empty"),
        ({"a.tif": b"words"}, "not an image"),
        ({"a.tif": "half"}, "cut off"),
        ({"a.tif": b"<VRTDataset/>"}, "VRT"),
        ({"a.tfw": b"1"}, "together with its image"),
        ({"a.tif": "whole", "b.tif": "half"}, "b.tif is cut off"),
        ({"a.tif": "whole", "b.tfw": b"1"}, "does not belong"),
        ({"a.tif": "whole", "A.TIF": "whole"}, "two files named"),
        ({"a.tif": "whole", "a.tif.msk": b"<VRTDataset/>"}, "VRT"),
        ({f"{n}.txt": b"" for n in range(20_001)}, "20,000 files"),
        ({}, "field named `file`"),
    ],
)
def test_a_refused_upload_leaves_nothing_behind(server, road, road_file, files, cause):
    whole = road_file.read_bytes()
    contents = {"whole": whole, "half": whole[: len(whole) // 2]}
    before = server.files(), server.get("/api/images").json()
    parts = [("file", (name, contents.get(data, data))) for name, data in files.items()]
    response = server.call("POST", "/api/images", files=parts)
    assert response.status_code in (400, 413)
    assert cause in response.json()["message"]
    assert (server.files(), server.get("/api/images").json()) == before


def test_a_refusal_in_the_middle_of_an_upload_leaves_the_connection_usable(server):
    connection = http.client.HTTPConnection("127.0.0.1", int(server.port), timeout=60)
    part = b'--b\r\nContent-Disposition: form-data; name="file"; filename="a.tif"\r\n\r\n'
    body = (part + bytes(20_000_000) + b"\r\n") * 2 + b"--b--\r\n"
    connection.request(
        "POST", "/api/images", body, {"Content-Type": "multipart/form-data; boundary=b"}
    )
    assert b"two files named" in connection.getresponse().read()
    connection.request("GET", "/healthz")
    assert connection.getresponse().status == 200


def begin_upload(server, length):
    connection = http.client.HTTPConnection("127.0.0.1", int(server.port), timeout=60)
    head = b'--b\r\nContent-Disposition: form-data; name="file"; filename="a.tif"\r\n\r\n'
    headers = {"Content-Type": "multipart/form-data; boundary=b", "Content-Length": str(length)}
    connection.request("POST", "/api/images", head + bytes(200_000 * (length < 10**9)), headers)
    return connection


def test_an_upload_past_the_limit_is_refused_before_it_is_sent(server):
    response = begin_upload(server, MAX_UPLOAD_BYTES + 1).getresponse()
    assert response.status == 413
    assert b"20 GiB" in response.read()


def test_an_abandoned_upload_leaves_nothing_behind(server, road):
    before = server.files()
    connection = begin_upload(server, 10**7)
    until(lambda: server.files() != before)
    connection.close()
    assert until(lambda: server.files() == before)


def test_damage_in_the_middle_fails_the_image_and_leaves_no_file(server, road, tmp_path):
    path = write(tmp_path / "a.tif", scene(), compress="deflate", **UTM)
    data = bytearray(path.read_bytes())
    data[50_000:70_000] = bytes(20_000)
    path.write_bytes(data)
    before = server.files()
    image = server.prepared(server.upload(path).json()["id"])
    assert image["status"] == "failed"
    assert "a.tif is cut off or damaged" in image["message"]
    assert server.files() == before


@pytest.mark.parametrize("name", ["../../out.tif", "C:\\x\\out.tif", "é" * 200 + ".tif", ".."])
def test_a_file_name_cannot_leave_the_images_folder(server, road, road_file, name):
    before = server.files()
    response = server.call("POST", "/api/images", files={"file": (name, road_file.read_bytes())})
    image = server.prepared(response.json()["id"])
    assert image["status"] == "ready"
    assert all(image["id"] in path.parts for path in server.files() - before)


def test_rename_and_delete(server, road, road_file):
    before = server.files()
    image = server.add_image(road_file)
    address, session = f"/api/images/{image['id']}", server.add_session(image)
    server.edit(session, "add_line", points=[[0, 0], [5, 5]])
    assert server.call("PATCH", address, json={"name": " <b>Été</b> "}).ok
    assert server.call("PATCH", address, json={"name": " "}).status_code == 400
    assert server.call("PATCH", f"/api/sessions/{session}", json={"name": "North"}).ok
    listed = server.get("/api/images").json()[0]
    assert listed["name"] == "<b>Été</b>"
    assert [(s["name"], s["line_count"]) for s in listed["sessions"]] == [("North", 1)]

    assert server.call("DELETE", address).status_code == 204
    for gone in (address, f"/api/sessions/{session}", f"/sessions/{session}"):
        assert server.call("GET", gone).status_code == 404
    assert server.call("POST", f"/api/bin/{listed['id']}/restore").ok
    assert len(server.lines(session)) == 1
    for place in (address, f"/api/bin/{listed['id']}"):
        assert server.call("DELETE", place).status_code == 204
    assert server.files() == before


def test_every_api_route_is_in_the_spec(server, tmp_path):
    app = create_server(Settings(tmp_path))
    app.close()
    routes = {
        (re.sub(r"<(?:\w+:)?(\w+)>", r"{\1}", rule.rule), method.lower())
        for rule in app.app.url_map.iter_rules()
        for method in rule.methods - {"HEAD", "OPTIONS"}
        if rule.rule.startswith("/api/") and rule.rule != "/api/openapi.json"
    }
    paths = server.get("/api/openapi.json").json()["paths"]
    assert routes == {(path, method) for path in paths for method in paths[path]}
