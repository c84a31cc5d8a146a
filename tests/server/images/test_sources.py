"""Images of several files, layers, and the bands in view, through the server and the shell."""

import io
import json
import shutil
import subprocess

import numpy as np
import PIL.Image
import pytest
import rasterio

from tests.algorithms.georeference.test_registrations import in_degrees, points, tab
from tests.algorithms.imagery.test_deliveries import vrt
from tests.algorithms.imagery.test_overlays import box, kml
from tests.backups import copy_by_backup
from tests.rasters import DEGREES, ROAD, UTM, distances, scene, seed_on, tiles, write
from tests.running import FAINTLINE, RunningServer, Socket, until

BLANK = scene(contrast=0)


def tile_of(server, image, query=""):
    content = server.get(f"/api/images/{image['id']}/tiles/0/0/0{query}").content
    return np.array(PIL.Image.open(io.BytesIO(content)).convert("LA"))


def reach(server, session, **view):
    with Socket(server) as socket:
        socket.track(session, seed_on(ROAD), **view)
        steps, halt = socket.until_halt()
    return halt["message"] if halt["reason"] == "refused" else max([s["x"] for s in steps] or [0])


def add_layer(caller, image, other):
    return caller.call("POST", f"/api/images/{image['id']}/layers", json={"image_id": other["id"]})


def test_a_folder_an_archive_and_a_sparse_mosaic_come_back_from_a_backup(own_server, tmp_path):
    server, paths = own_server, tiles(tmp_path / "survey", scene(), 2)
    files = [("file", (f"survey/{n}/tile.tif", path.read_bytes())) for n, path in enumerate(paths)]
    folder = server.prepared(server.call("POST", "/api/images", files=files).json()["id"])
    archive = server.add_image(
        tmp_path / shutil.make_archive(tmp_path / "all", "zip", paths[0].parent)
    )
    far = {**UTM, "transform": UTM["transform"] @ rasterio.Affine.translation(9000, 9000)}
    sparse = server.add_image(paths[0], write(tmp_path / "tile_far.tif", scene(), **far))
    images = folder, archive, sparse
    assert [(each["name"], each["width"]) for each in images] == [
        ("survey", 600),
        ("all.zip", 600),
        ("tile (2 files)", 9600),
    ]
    assert reach(server, server.add_session(folder)) > 595
    before = [tile_of(server, each) for each in images]
    assert (before[2][0, 0, 1], before[2][70, 70, 1], before[2][144, 144, 1]) == (255, 0, 255)

    copy_by_backup(server.data, data := tmp_path / "restored")
    with RunningServer(data) as restored:
        assert len(restored.files()) == len(server.files())
        assert all(
            (tile_of(restored, i) == tile).all() for i, tile in zip(images, before, strict=True)
        )


@pytest.mark.slow
def test_everything_works_on_the_layer_and_the_bands_in_view(server, tmp_path):
    image = server.add_image(write(tmp_path / "a.tif", [BLANK, scene()], **UTM))
    moved = {**UTM, "transform": UTM["transform"] @ rasterio.Affine.translation(-100, 0)}
    other = server.add_image(
        write(tmp_path / "b.tif", np.hstack([BLANK[:, :100], scene()]), **moved)
    )
    layer, session = (
        server.prepared(add_layer(server, image, other).json()["id"]),
        server.add_session(image),
    )
    assert (layer["width"], layer["name"]) == (600, "b.tif")
    assert layer["id"] not in server.get("/api/images").text
    assert reach(server, session) < 200
    assert "from 1 to 2" in reach(server, session, bands=[3])
    assert "no such layer" in reach(server, session, layer=other["id"])

    server.edit(session, "add_line", points=(ROAD[::40] + np.array([0, 6])).tolist())
    for view in ({"bands": [2]}, {"layer": layer["id"]}):
        assert reach(server, session, **view) > 595
        click = {"x": ROAD[200, 0], "y": ROAD[200, 1], **view}
        seed = server.call("POST", f"/api/images/{image['id']}/seed", json=click).json()["points"]
        assert distances(seed, ROAD).max() < 1
        body = {"reach_px": 12, **view}
        [line] = server.call("POST", f"/api/sessions/{session}/alignment", json=body).json()[
            "moved"
        ]
        assert np.median(distances(line["points"], ROAD)) < 1.5
    jobs = f"/api/sessions/{(empty := server.add_session(image))}/jobs"
    server.call("POST", jobs, json={"kind": "link", "layer": layer["id"]}).raise_for_status()
    until(lambda: server.get(jobs).json()[0]["status"] == "done")
    [found] = server.get(f"/api/sessions/{empty}/suggestions").json()
    assert distances(found["line"]["points"], ROAD).max() < 2

    server.call("DELETE", f"/api/images/{image['id']}").raise_for_status()
    server.call("DELETE", f"/api/bin/{image['id']}").raise_for_status()
    assert not (server.data / "images" / layer["id"]).exists()


@pytest.mark.slow
def test_a_layer_is_seen_by_those_who_see_its_image_and_needs_its_original(team, road_file):
    owner, viewer = team.people["owner"], team.people["viewer"]
    team.shared_session(image := team.admin.add_image(road_file))
    assert add_layer(owner, image, team.admin.add_image(road_file)).status_code == 404
    layer = owner.prepared(add_layer(owner, image, owner.add_image(road_file)).json()["id"])
    tile = f"/api/images/{layer['id']}/tiles/0/0/0"
    assert (viewer.call("GET", tile).ok, team.newcomer().call("GET", tile).ok) == (True, False)
    owner.call("DELETE", f"/api/images/{image['id']}/layers/{layer['id']}").raise_for_status()
    assert viewer.get(f"/api/images/{image['id']}/layers").json() == []


def test_a_stretch_to_a_dark_corner_spreads_it_from_black_to_white(server, tmp_path):
    values = scene().astype("uint16") * 100
    values[:, :200] //= 50
    image = server.add_image(write(tmp_path / "a.tif", values, **DEGREES))
    ranges = server.get(f"/api/images/{image['id']}/stretch?box=0,0,200,400").json()["ranges"]
    stretched = tile_of(server, image, f"?ranges={','.join(map(str, ranges))}")
    assert np.ptp(tile_of(server, image)[:95, :40, 0]) < 15 < 200 < np.ptp(stretched[:95, :40, 0])
    for wrong in ("1,2", "5,5,1", "1,2,0", "1,nan,1"):
        assert (
            server.call("GET", f"/api/images/{image['id']}/tiles/0/0/0?ranges={wrong}").status_code
            == 400
        )


@pytest.mark.slow
def test_a_command_takes_a_folder_and_bands(tmp_path):
    tiles(tmp_path / "survey", [BLANK, scene()], 2)
    seed = [part for x, y in seed_on(ROAD) for part in ("--seed", f"{x},{y}")]
    command = [FAINTLINE, "track", tmp_path / "survey", *seed, "--bands", "2"]
    [feature] = json.loads(subprocess.run(command, capture_output=True, check=True).stdout)[
        "features"
    ]
    assert feature["geometry"]["coordinates"][-1][0] == pytest.approx(15 + 1200 / 111_275, abs=1e-4)


def test_an_upload_is_placed_by_a_sidecar_or_a_kml_file_that_names_it(server, tmp_path):
    picture = write(tmp_path / "a.png", np.zeros((40, 60), "uint8"), "PNG").read_bytes()
    overlay = kml({"files/a.png": box(20, 39.96, 20.06, 40)})
    for name, text in {
        "a.tab": tab("a.png", in_degrees, "Earth Projection 1, 104"),
        "sheet.tab": tab("a.png", in_degrees, "Earth Projection 1, 104"),
        "a.png.points": points(),
        "doc.kml": overlay,
    }.items():
        files = [("file", ("a.png", picture)), ("file", (name, text))]
        image = server.prepared(server.call("POST", "/api/images", files=files).json()["id"])
        ground = server.get(f"/api/images/{image['id']}/ground?x=20&y=10").json()
        assert (image["name"], image["georeference"]["source"]) == ("a.png", name)
        assert (ground["longitude"], ground["latitude"]) == pytest.approx((20.02, 39.99))
        assert bool(image["georeference"]["error_px"]) == name.endswith(".points")


def test_files_that_are_sent_one_by_one_each_stand_for_one_of_a_vrts_names(server, tmp_path):
    def sent(names, *paths):
        files = [("file", (p.name, p.read_bytes())) for p in (vrt(tmp_path, *names), *paths)]
        return server.call("POST", "/api/images", files=files).json()

    paths = tiles(tmp_path / "survey", scene(), 2, name="{column}.tif")
    image = server.prepared(sent(["survey/0.tif", "survey/1.tif"], *paths)["id"])
    assert (image["status"], image["width"]) == ("ready", 600)
    assert "survey/0.tif" in image["georeference"]["notes"][0]
    assert "one of them is missing" in sent(["west/0.tif", "east/0.tif"], paths[0])["message"]
