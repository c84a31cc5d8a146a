"""Services that fail, and manners towards them."""

import gzip
import json
import logging
import threading
import time
from collections import Counter
from email.utils import formatdate

import numpy as np
import pytest

from faintline.algorithms.errors import FetchFailed, ImageTooLarge, ServiceUnavailable
from tests.web.ground import encode
from tests.web.mock import MockServer, tile

# At zoom 16, the area has the columns 35498 and 35499, and the rows 19031 and 19032.
CORNER_TILE = "/tiles/16/35499/19031.png"
KEY = "s3cr3t-K3y"
S3_DENIAL = "<Error><Code>AccessDenied</Code><Message>Access Denied</Message></Error>"


@pytest.mark.parametrize("answer", [(404, ""), (204, ""), (403, S3_DENIAL)], ids=str)
def test_a_missing_tile_is_no_data_and_is_reported(web, fetch, answer):
    url = web.serve_tiles()
    web.on(CORNER_TILE, answer)
    fetched = fetch(url, 1.2)
    assert not fetched.has_data[0, -1]
    assert fetched.has_data[[0, -1, -1], [0, 0, -1]].all()
    assert f"incomplete: {1 - fetched.has_data.mean():.0%} of the area" in fetched.notes[0]
    assert fetched.tags["TIFFTAG_IMAGEDESCRIPTION"] == fetched.notes[0]


def test_holes_at_the_probed_places_do_not_lower_the_resolution(web, fetch):
    url = web.serve_tiles(zooms=range(14))
    web.on(
        r"/tiles/(1[456])/(\d+)/(\d+).png", lambda _, *zxy: tile(*zxy) if zxy[0] < "16" else None
    )
    web.on("/tiles/16/35498/19031.png", tile(16, 35498, 19031))
    assert fetch(url, 1.2).metres[0] == pytest.approx(1.2, abs=0.01)


@pytest.mark.parametrize(
    ("answer", "message"),
    [
        (
            f"<html><style>p {{}}</style><h1>Key {KEY} has expired</h1>",
            "error page.*“Key … has expired”",
        ),
        ((401, {"message": f"Bad token in http://a.b/c?k={KEY}"}), "wrong or expired.*Bad token"),
        ((403, S3_DENIAL), "refused access"),
        ((500, "Out of memory"), "error 500.*Out of memory"),
        ((429, "Quota", {"Retry-After": "86400"}), "quota is used up"),
        ((503, ""), "stays busy"),
        (tile(16, 35499, 19031)[:3000], "damaged"),
        ((200, b"\x89PNG", {"Content-Length": 9000}), "broke off"),
        ((302, "", {"Location": CORNER_TILE}), "redirects without end"),
        ((302, "", {"Location": "file:///etc/hostname"}), "must begin with http"),
    ],
    ids=lambda value: value[:20] if isinstance(value, str) else "",
)
def test_one_failing_tile_fails_the_fetch_and_no_key_is_shown(web, fetch, caplog, answer, message):
    caplog.set_level(logging.DEBUG)
    url = web.serve_tiles()
    web.on(CORNER_TILE, answer)
    with pytest.raises(FetchFailed, match=message) as raised:
        fetch(f"{url}?key={KEY}", 1.2)
    assert KEY not in str(raised.value) + caplog.text
    assert raised.value.__cause__ is None


@pytest.mark.parametrize(
    ("answer", "message"),
    [
        ((404, ""), "missing or blank"),
        (encode(np.zeros((4, 256, 256), "uint8")), "missing or blank"),
        (encode(np.full((3, 256, 256), 255, "uint8"), "JPEG"), "all of it is one colour"),
    ],
    ids=["missing", "transparent", "white"],
)
def test_an_area_that_is_all_blank_is_refused(web, fetch, answer, message):
    web.on(".*", answer)
    with pytest.raises(FetchFailed, match=message):
        fetch(web.url + "/{z}/{x}/{y}", 1.2)


def test_a_zoom_that_is_all_white_is_passed_over(web, fetch):
    url = web.serve_tiles()
    web.on(r"/tiles/1[789]/.*", encode(np.full((3, 256, 256), 255, "uint8")))
    assert fetch(url).check().metres[0] == pytest.approx(1.2, abs=0.01)


def test_a_compressed_description_is_read_and_its_credit_keeps_all_but_the_key(web, fetch):
    about = {"tiles": [web.serve_tiles()], "attribution": f"Aerial Survey, for {KEY}"}
    web.on(
        "/a.json", (200, gzip.compress(json.dumps(about).encode()), {"Content-Encoding": "gzip"})
    )
    assert fetch(f"{web.url}/a.json?set=aerial&token={KEY}").plan.credit == "Aerial Survey, for …"


def test_white_tiles_and_one_picture_for_every_tile_are_pointed_out(web, fetch):
    url = web.serve_tiles()
    web.on(r"/tiles/16/35498/.*", encode(np.full((3, 256, 256), 255, "uint8")))
    assert "plain white or black" in fetch(url, 1.2, area=(14.99, 59.997, 15.003, 60.003)).notes[0]
    web.on(".*", tile(1, 0, 0))
    assert "the same picture" in fetch(url, 1.2, area=(14.99, 59.995, 15.01, 60.005)).notes[0]


def test_a_map_of_another_size_than_was_asked_for_is_refused(web, fetch):
    web.on("/map", tile(1, 0, 0))
    with pytest.raises(FetchFailed, match="sent 256 × 256 pixels for a map of"):
        fetch(web.url + "/map?bbox={bbox}&width={width}&height={height}", 1)


def test_passing_faults_are_tried_again(web, fetch):
    url, faults = web.serve_tiles(), [(429, ""), (502, ""), (503, "")]
    web.on(CORNER_TILE, lambda _: faults.pop() if faults else None)
    assert fetch(url, 1.2).check().notes == []
    assert not faults


@pytest.mark.parametrize("as_date", [False, True])
def test_nothing_is_asked_until_retry_after_has_passed(web, fetch, as_date):
    url, allowed_from, early = web.serve_tiles(), int(time.time()) + 2, []
    allowed_from = allowed_from if as_date else time.time() + 1

    def refuse_early_requests(asked):
        if time.time() < allowed_from:
            early.append(asked)
            return 429, "", {"Retry-After": formatdate(allowed_from, usegmt=True) if as_date else 1}
        return None

    web.on(".*", refuse_early_requests)
    fetch(url, 1.2).check()
    assert len(early) <= 1


def test_four_connections_our_own_name_and_each_tile_once(web, fetch):
    url, four = web.serve_tiles(), threading.Event()

    def wait_for_company(_asked):
        if web.open == 4:
            four.set()
        if len(web.asked) > 1:
            assert four.wait(10)

    web.on(".*", wait_for_company)
    box = 14.97, 59.9995, 15.03, 60.0005  # which is wider than one chunk
    assert fetch(url, 1.2, area=box).check(box).width > 2048
    assert web.max_open == len({each.client_port for each in web.asked}) == 4
    assert all(each.headers["User-Agent"].startswith("faintline/") for each in web.asked)
    assert max(Counter(each.path for each in web.asked).values()) == 1


def test_too_large_an_area_is_refused_after_one_probe(web, fetch):
    with pytest.raises(ImageTooLarge, match="limit for one image is 1,000,000,000 pixels"):
        fetch(web.serve_tiles(), 1.2, area=(14, 59, 16, 61))
    assert len(web.asked) == 1


def test_headers_and_passwords_go_to_the_pasted_host_alone(web, fetch):
    with MockServer() as other:
        other.serve_tiles()
        web.on("(.*)", lambda _, path: (302, "", {"Location": other.url + path}))
        url = web.url.replace("//", "//me:p%40ss@") + "/tiles/{z}/{x}/{y}.png{header(X-Id,7)}"
        fetch(url, 1.2, headers={"X-Key": KEY}).check()
    secret = {"Authorization": "Basic bWU6cEBzcw==", "X-Key": KEY, "X-Id": "7"}
    assert all(secret.items() <= each.headers.items() for each in web.asked)
    assert not any(secret.keys() & each.headers.keys() for each in other.asked)


def test_a_server_that_is_not_there(fetch):
    with MockServer() as gone:
        url = gone.serve_tiles()
    with pytest.raises(ServiceUnavailable, match=r"127\.0\.0\.1 cannot be reached"):
        fetch(url)
