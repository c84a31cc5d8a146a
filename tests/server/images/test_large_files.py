"""Files that need no copy, and what an interruption leaves."""

import http.client
import io
import shutil
from contextlib import ExitStack, closing
from unittest.mock import patch

import numpy as np
import PIL.Image
import pytest
import rasterio.shutil

from faintline.algorithms.fetching.http.policy import Policy
from faintline.server.errors import Failed
from faintline.server.images.catalogue import Catalogue
from faintline.server.images.preparation_queue import PreparationQueue
from faintline.server.maintenance import backup
from faintline.server.settings import MAX_UPLOADS, Settings
from faintline.server.store.database import Database
from faintline.server.workers.image_preparation import ImageFolder, prepare
from tests.rasters import DEGREES, ROAD, scene, seed_on, write
from tests.running import RunningServer, Socket, until


@pytest.fixture
def cog(road_file, tmp_path):
    rasterio.shutil.copy(road_file, tmp_path / "cog.tif", "COG", blocksize=256)
    return tmp_path / "cog.tif"


def tile(server, image, place="2/1/0"):
    content = server.get(f"/api/images/{image['id']}/tiles/{place}").content
    return np.array(PIL.Image.open(io.BytesIO(content)).convert("L"), int)


def steps(server, image):
    with Socket(server) as socket:
        socket.track(server.add_session(image), seed_on(ROAD))
        return socket.until_halt()[0]


@pytest.mark.slow
def test_a_tiled_upload_is_ready_at_once_with_no_copy_and_is_the_same_image(server, road, cog):
    image = server.upload(cog).json()
    assert image["status"] == "ready"
    files = (server.data / "images" / image["id"]).rglob("*.tif")
    assert [each.name for each in files] == ["cog.tif"]
    assert np.abs(tile(server, image) - tile(server, road)).max() <= 2
    assert steps(server, image) == steps(server, road)


@pytest.mark.slow
def test_a_file_that_is_read_where_it_lies_is_backed_up_and_never_taken_for_another(cog, tmp_path):
    with RunningServer(tmp_path / "data", cog) as server:
        image = server.prepared(server.get("/api/images").json()[0]["id"])
        assert list(server.data.rglob("*.tif")) == []
        backup.back_up(Settings(server.data), tmp_path / "all.zip")
        original = cog.read_bytes()
        other = write(tmp_path / "other.tif", scene(seed=1), **DEGREES)
        rasterio.shutil.copy(other, cog, "COG", blocksize=256)
        answer = server.call("GET", f"/api/images/{image['id']}/tiles/0/0/0")
        assert (answer.status_code, "moved or changed" in answer.text) == (409, True)
    backup.restore(Settings(tmp_path / "new"), tmp_path / "all.zip")
    assert (tmp_path / "new" / "images" / image["id"] / "tiled.tif").read_bytes() == original


def test_a_tile_can_be_kept_by_the_browser(server, road):
    url = f"/api/images/{road['id']}/tiles/0/0/0"
    headers = server.get(url).headers
    assert "max-age" in headers["Cache-Control"]
    assert server.get(url, headers={"If-None-Match": headers["ETag"]}).status_code == 304


def begin_upload(server):
    connection = http.client.HTTPConnection(server.url.removeprefix("http://"))
    head = b'--edge\r\nContent-Disposition: form-data; name="file"; filename="a.tif"\r\n\r\n'
    headers = {"Content-Type": "multipart/form-data; boundary=edge", "Content-Length": 10**7}
    connection.request("POST", "/api/images", head + bytes(10**6), headers)
    return closing(connection)


def test_uploads_past_the_limit_are_refused_and_interrupted_ones_leave_nothing(
    own_server, road_file
):
    with ExitStack() as uploads:
        for _ in range(MAX_UPLOADS):
            uploads.enter_context(begin_upload(own_server))
        until(lambda: len(list(own_server.data.rglob("a.tif"))) == MAX_UPLOADS)
        assert own_server.upload(road_file).status_code == 429
    until(lambda: not own_server.files())

    with begin_upload(own_server):
        until(lambda: list(own_server.data.rglob("a.tif")))
        own_server.kill()
    own_server.start()
    until(lambda: not own_server.files())


def test_a_preparation_that_is_killed_is_done_again_and_leaves_no_part(own_server, tmp_path):
    path = write(tmp_path / "large.tif", np.tile(scene(), (12, 12)))
    image = own_server.upload(path).json()
    until(lambda: list(own_server.data.rglob("*.part")))
    for worker in own_server.workers():
        worker.kill()
    assert own_server.prepared(image["id"])["status"] == "ready"
    until(
        lambda: (
            {each.name for each in own_server.files()}
            == {"large.tif", "tiled.tif", "thumbnail.webp"}
        )
    )


def test_resuming_leaves_a_new_image_to_its_upload(cog, tmp_path):
    with closing(Database(Settings(tmp_path).database_url)) as database:
        catalogue, take = Catalogue(tmp_path, database), Catalogue.take
        preparations = PreparationQueue(database, catalogue, executor=None, policy=Policy("none"))

        def take_and_be_overtaken(*arguments):
            row = take(*arguments)
            preparations.resume()
            assert not catalogue.folder(row.id).pointer.exists()

        with patch.object(Catalogue, "take", take_and_be_overtaken), catalogue.staging() as staging:
            image_id = preparations.add(shutil.copy(cog, staging / "a.tif"), "a.tif", None)
        assert catalogue.folder(image_id).pointer.exists()


def test_a_worker_says_that_it_cannot_see_or_write_the_data_folder(road_file, tmp_path):
    with pytest.raises(Failed, match=r"cannot see .*unmounted"):
        prepare(road_file, ImageFolder(tmp_path / "unmounted"))
    with (
        patch("pathlib.Path.touch", side_effect=PermissionError),  # root may write anywhere
        pytest.raises(Failed, match="may not write"),
    ):
        prepare(road_file, ImageFolder(tmp_path))
