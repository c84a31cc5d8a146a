"""Positions, against MapServer and MapProxy."""

import pytest

from faintline.algorithms.errors import FetchFailed
from tests.web.ground import UTM
from tests.web.mock import MockServer
from tests.web.real_servers import serve_with_mapproxy, serve_with_mapserver

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def real(tmp_path_factory):
    folder = tmp_path_factory.mktemp("servers")
    with MockServer() as server:
        serve_with_mapserver(server, folder)
        serve_with_mapproxy(server, folder)
        yield server


def test_a_wms_is_read_on_its_own_grid_and_within_its_largest_size(real, fetch):
    fetched = fetch(f"{real.url}/mapserver", 1).check(within_px=0.02)
    assert fetched.crs == UTM
    assert (fetched.transform.a, fetched.transform.c % 1, fetched.transform.f % 1) == (1, 0, 0)
    assert fetched.width > 200
    assert fetched.tags["TIFFTAG_COPYRIGHT"] == "© Test Survey"
    assert fetched.notes == []


@pytest.mark.parametrize(
    ("version", "crs"),
    [("1.3.0", 4326), ("1.1.1", 4326), ("1.3.0", 3006), ("1.1.1", 3006), ("1.3.0", 3857)],
)
def test_each_wms_version_has_its_axis_order_and_metres_are_on_the_ground(
    real, fetch, version, crs
):
    query = f"SERVICE=WMS&REQUEST=GetMap&VERSION={version}&SRS=EPSG:{crs}&LAYERS=ortho"
    fetched = fetch(f"{real.url}/mapserver?{query}", 1.8).check()
    assert fetched.crs.to_epsg() == crs
    assert fetched.metres == pytest.approx((1.8, 1.8), rel=0.005)
    assert real.asked[-1].query["version"] == version


def test_a_wms_template_from_josm(real, fetch):
    query = "SERVICE=WMS&REQUEST=GetMap&VERSION=1.3.0&LAYERS=ortho&STYLES=&FORMAT=image/png"
    places = "CRS={proj}&WIDTH={width}&HEIGHT={height}&BBOX={bbox}"
    fetch(f"wms:{real.url}/mapserver?{query}&{places}", 2).check()


def test_a_wms_exception_with_status_200_is_quoted(real, fetch):
    query = "SERVICE=WMS&REQUEST=GetMap&VERSION=1.1.1&LAYERS=gone&STYLES=&FORMAT=image/png"
    with pytest.raises(FetchFailed, match=r"not an image.*Invalid layer"):
        fetch(f"{real.url}/mapserver?{query}&SRS={{proj}}&WIDTH=1&HEIGHT=1&BBOX={{bbox}}", 2)


def test_an_area_that_a_wms_covers_in_part_says_so(real, fetch):
    # The file ends 600 m east of 15 E, which is 0.01075 degrees.
    fetched = fetch(f"{real.url}/mapserver", 4, area=(15.00575, 59.999, 15.01575, 60.001))
    assert fetched.has_data.mean() == pytest.approx(0.5, abs=0.01)
    assert "incomplete: 50%" in fetched.notes[0]


@pytest.mark.parametrize(
    "path", ["wmts/1.0.0/WMTSCapabilities.xml", "service?SERVICE=WMTS&REQUEST=GetCapabilities"]
)
@pytest.mark.parametrize(
    ("layer", "crs", "size"),
    [
        ("mercator", 3857, 2.388657133911758),
        ("degrees", 4326, 360 / 256 / 2**17),
        ("utm", 32633, 1),
        ("sweref", 3006, 1),
    ],
)
def test_a_wmts_keeps_the_grid_of_its_tiles(real, fetch, path, layer, crs, size):
    fetched = fetch(f"{real.url}/mapproxy/{path}", 1.2, layer).check()
    assert fetched.crs.to_epsg() == crs
    assert fetched.transform.a == pytest.approx(size, rel=1e-9)


@pytest.mark.parametrize(
    "path", ["tiles/mercator/mercator/{z}/{x}/{y}.png", "wmts/mercator/mercator/{zoom}/{x}/{y}.png"]
)
def test_a_template_finds_the_finest_zoom_that_there_is(real, fetch, path):
    fetched = fetch(f"{real.url}/mapproxy/{path}").check()
    assert fetched.metres[0] == pytest.approx(1.197, abs=0.002)


def test_mapproxy_as_a_wms_with_several_layers(real, fetch):
    with pytest.raises(FetchFailed, match="Choose one of: mercator, degrees, utm, sweref"):
        fetch(f"{real.url}/mapproxy/service")
    assert fetch(f"{real.url}/mapproxy/service", 1, "utm").check().crs == UTM
