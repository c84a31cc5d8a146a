"""The spellings of tile templates, TileJSON, odd capabilities, and ArcGIS."""

import json
from urllib.parse import quote

import numpy as np
import pytest
from rasterio import Affine

from faintline.algorithms.errors import FetchFailed
from faintline.algorithms.fetching.area import Area
from tests.rasters import write
from tests.web.ground import BOX, CORNER, HALF_WORLD, UTM, draw, draw_box, draw_tile, encode
from tests.web.mock import tile

Z16 = 2 * HALF_WORLD / 256 / 2**16


def from_quadkey(_asked, key):
    x, y = (int("".join(str(int(digit) >> bit & 1) for digit in key), 2) for bit in (0, 1))
    return tile(len(key), x, y)


@pytest.mark.parametrize(
    "template",
    [
        "URL/tiles/{zoom}/{x}/{y}.png",
        "URL/tiles/%7Bz%7D/%7Bx%7D/%7By%7D{r}.png",
        "tms[3,16]:URL/tiles/${z}/${x}/${y}.png",
        "URL/south/{z}/{x}/{-y}",
        "URL/south/{z}/{x}/{ty}",
        "URL/offset/{zoom-2}/{x}/{y}",
        "URL/quad/{q}",
        "URL/quad/{u}",
        "URL/quad/{quadkey}",
        "type=xyz&url=ESCAPED/tiles/%7Bz%7D/%7Bx%7D/%7By%7D.png&zmax=16&zmin=0",
    ],
)
def test_every_spelling_of_a_template_gives_the_same_place(web, fetch, template):
    web.serve_tiles()
    web.on(r"/south/(\d+)/(\d+)/(\d+)", lambda _, z, x, y: tile(z, x, 2 ** int(z) - 1 - int(y)))
    web.on(r"/offset/(\d+)/(\d+)/(\d+)", lambda _, z, x, y: tile(int(z) + 2, x, y))
    web.on(r"/quad/(\d+)", from_quadkey)
    url = template.replace("URL", web.url).replace("ESCAPED", quote(web.url))
    assert fetch(url, 1.2).check(within_px=0.01).transform.a == pytest.approx(Z16)


@pytest.mark.parametrize("choice", ["{s}", "{a-c}", "{switch:a,b,c}"])
def test_subdomains_take_turns(web, fetch, choice):
    fetch(web.serve_tiles().replace("127.0.0.1", f"{choice}.localhost"), 1.2).check()
    assert {each.headers["Host"][0] for each in web.asked} == {"a", "b", "c"}


def test_tiles_of_512_pixels_are_noticed_and_a_zoom_lower_is_taken(web, fetch):
    fetched = fetch(web.serve_tiles(size=512), 1.2).check(within_px=0.01)
    assert fetched.transform.a == pytest.approx(Z16)
    assert web.asked[-1].path.startswith("/tiles/15/")


def test_the_pixels_are_the_tiles_own(web, fetch):
    fetched = fetch(web.serve_tiles(), 1.2)
    left, top = (round(each / Z16) for each in (fetched.transform.c, -fetched.transform.f))
    (x, column), (y, row) = (divmod(each + 2**23, 256) for each in (left, top))
    assert (fetched.pixels[:, :9, :9] == draw_tile(16, x, y)[:, row:, column:][:, :9, :9]).all()


def test_a_resolution_that_the_service_lacks_is_reported(web, fetch):
    fetched = fetch(web.serve_tiles(zooms=[15]), 0.5).check()
    assert fetched.notes == ["The finest that the service has here is 2.39 m."]


def test_an_area_across_the_antimeridian(web, fetch):
    fetched = fetch(web.serve_tiles(), 1.2, area=(179.998, 60, -179.998, 60.001))
    assert fetched.has_data.all()
    assert fetched.shift_px < 0.01
    assert fetched.width == pytest.approx(0.004 / 360 * 2**24, abs=2)


def test_polygons_are_cut_out_and_tiles_between_them_are_not_asked_for(web, fetch, tmp_path):
    def square(x, y, side):
        return [[x, y], [x + 2 * side, y], [x + 2 * side, y + side], [x, y + side], [x, y]]

    rings = [[square(15, 60, 0.001), square(15.0005, 60.00025, 0.0005)], [square(15.03, 60, 0.001)]]
    (path := tmp_path / "a.json").write_text(
        json.dumps({"type": "MultiPolygon", "coordinates": rings})
    )
    fetched = fetch(web.serve_tiles(), 1.2, area=Area.from_file(path, "a.json"))
    places = [15.0002, 15.001, 15.015, 15.031]  # in the first, in its hole, between, in the second
    pixels = [map(int, fetched.pixel_of(x, 60.0005)) for x in places]
    assert [fetched.has_data[y, x] for x, y in pixels] == [True, False, False, True]
    assert fetched.shift_px < 0.01
    assert len({each.path.split("/")[3] for each in web.asked}) <= 4  # of 7 columns
    assert fetched.notes == []


def test_tilejson_gives_the_scheme_the_zooms_the_bounds_and_the_credit(web, fetch):
    web.on(r"/south/(\d+)/(\d+)/(\d+)", lambda _, z, x, y: tile(z, x, 2 ** int(z) - 1 - int(y)))
    document = {"tilejson": "3.0.0", "tiles": ["/south/{z}/{x}/{y}"], "scheme": "tms"}
    document |= {"maxzoom": 15, "bounds": [14, 59, 16, 61], "name": "Town"}
    web.on("/a.json", document | {"attribution": "<a href='http://a?k=1'>&copy; Town</a>"})
    fetched = fetch(f"{web.url}/a.json?key=sesame").check(within_px=0.01)
    assert fetched.transform.a == pytest.approx(2 * Z16)
    assert (fetched.plan.name, fetched.tags["TIFFTAG_COPYRIGHT"]) == ("Town", "© Town")
    assert all(each.query == {"key": "sesame"} for each in web.asked)
    with pytest.raises(FetchFailed, match=r"no imagery in this area. It covers 14.0+,59"):
        fetch(f"{web.url}/a.json", area=(1, 1, 2, 2))


WMTS = """<Capabilities xmlns="http://www.opengis.net/wmts/1.0" xmlns:ows="urn:ows"><Contents>
<Layer><ows:Identifier>ortho</ows:Identifier><Style><ows:Identifier>plain</ows:Identifier></Style>
<ows:WGS84BoundingBox><ows:LowerCorner>14.99 59.99</ows:LowerCorner>
<ows:UpperCorner>15.01 60.01</ows:UpperCorner></ows:WGS84BoundingBox>
<Dimension><ows:Identifier>Time</ows:Identifier><Default>2020</Default></Dimension>
<TileMatrixSetLink><TileMatrixSet>set</TileMatrixSet></TileMatrixSetLink>
<ResourceURL resourceType="tile" format="image/png"
 template="/t/{{style}}/{{Time}}/{{TileMatrix}}/{{TileRow}}/{{TileCol}}"/></Layer>
<TileMatrixSet><ows:Identifier>set</ows:Identifier>
<ows:SupportedCRS>urn:ogc:def:crs:EPSG:{}</ows:SupportedCRS>
<TileMatrix><ows:Identifier>L:1</ows:Identifier><ScaleDenominator>{}</ScaleDenominator>
<TopLeftCorner>{}</TopLeftCorner><TileWidth>256</TileWidth><TileHeight>256</TileHeight>
<MatrixWidth>{count}</MatrixWidth><MatrixHeight>{count}</MatrixHeight></TileMatrix></TileMatrixSet>
</Contents></Capabilities>"""


def test_a_wmts_with_a_rounded_scale_is_not_shifted(web, fetch):
    web.on("/w.xml", WMTS.format("6.18.3:3857", "8530.92", "-20037508 20037508", count=2**16))
    web.on(r"/t/plain/2020/L:1/(\d+)/(\d+)", lambda _, y, x: tile(16, x, y))
    fetch(f"{web.url}/w.xml").check(within_px=0.01)


def test_a_wmts_that_puts_east_first_against_its_crs(web, fetch):
    web.on("/w.xml", WMTS.format(":3006", 1 / 0.00028, "499400 6652000", count=9))
    web.on(r"/t/plain/2020/L:1/(\d+)/(\d+)", lambda _, y, x: local_tile(x, y, 3006))
    fetch(f"{web.url}/w.xml").check(within_px=0.01)


def local_tile(x, y, crs=UTM):
    grid = Affine(1, 0, CORNER[0] + 256 * int(x), 0, -1, CORNER[1] - 256 * int(y))
    return encode(draw(crs, grid, 256, 256))


def arcgis_service(**more):
    reference = {"wkid": 32633}
    extent = {"xmin": 499_400.25, "ymin": 6_650_800, "xmax": 500_600, "ymax": 6_652_000.25}
    return {
        "spatialReference": reference,
        "fullExtent": extent | {"spatialReference": reference},
        "copyrightText": "County GIS",
        "maxImageWidth": 200,
        "maxImageHeight": 150,
        **more,
    }


def export(asked):
    """As ArcGIS does, widen the box until the pixels are square."""
    left, bottom, right, top = map(float, asked.query["bbox"].split(","))
    width, height = map(int, asked.query["size"].split(","))
    assert width <= 200
    assert height <= 150
    size = max((right - left) / width, (top - bottom) / height)
    middle, half = np.array([left + right, bottom + top]) / 2, size * np.array([width, height]) / 2
    return draw_box(int(asked.query["imagesr"]), (*middle - half, *middle + half), width, height)


def test_an_arcgis_cache(web, fetch):
    lods = [{"level": 3, "resolution": 2}, {"level": 4, "resolution": 1}]
    cache = {"rows": 256, "cols": 256, "origin": dict(zip("xy", CORNER, strict=True)), "lods": lods}
    web.on("/rest/Ortho/MapServer", arcgis_service(singleFusedMapCache=True, tileInfo=cache))
    web.on(r"/rest/Ortho/MapServer/tile/4/(\d+)/(\d+)", lambda _, y, x: local_tile(x, y))
    fetched = fetch(f"{web.url}/rest/Ortho/MapServer?token=sesame").check(within_px=0.01)
    assert fetched.tags["TIFFTAG_COPYRIGHT"] == "County GIS"
    assert web.asked[-1].query == {"token": "sesame", "blanktile": "false"}


@pytest.mark.parametrize("wkid", [32633, 4326])
def test_one_layer_of_an_arcgis_map_that_is_drawn_on_demand(web, fetch, wkid):
    layers = [{"id": 0, "name": "Roads"}, {"id": 7, "name": "Photo"}]
    web.on("/rest/A/MapServer", arcgis_service(layers=layers, spatialReference={"wkid": wkid}))
    web.on("/rest/A/MapServer/export", lambda asked: encode(export(asked)))
    fetch(f"{web.url}/rest/A/MapServer", 1.5, "photo").check(within_px=0.01)
    assert web.asked[-1].query["layers"] == "show:7"


def test_an_arcgis_image_service_keeps_its_grid_and_its_16_bits(web, fetch, tmp_path):
    def as_tiff(asked):
        return write(tmp_path / f"{id(asked)}.tif", export(asked).astype("uint16")).read_bytes()

    web.on("/rest/A/ImageServer", arcgis_service(pixelSizeX=1, pixelSizeY=1, pixelType="U16"))
    web.on("/rest/A/ImageServer/exportImage", as_tiff)
    fetched = fetch(f"{web.url}/rest/A/ImageServer/").check(BOX, within_px=0.01)
    assert (fetched.transform.a, fetched.transform.c % 1) == (1, 0.25)
    assert fetched.pixels.dtype == "uint16"


@pytest.mark.parametrize(
    ("path", "answer", "message"),
    [
        ("/{z}/{x}/{y}?key={apikey}", "", "has {apikey} in it"),
        ("/{z}/{x}.png", "", "needs {z}, {x} and {y}"),
        ("/lv95/{TileMatrix}/{TileRow}/{TileCol}", "", "address of the service's capabilities"),
        ("/a.json", {"tiles": ["/{z}/{x}/{y}.pbf"]}, "vector tiles"),
        ("/a.json", {"tiles": []}, "malformed"),
        ("/w.xml", WMTS.format(":3857", "none", "", count=1), "malformed"),
        ("/index", "<html><title>Our maps</title>", "not a tile template, TileJSON.*Our maps"),
        ("/A/MapServer", {"error": {"code": 498, "message": "Invalid token"}}, "Invalid token"),
    ],
    ids=lambda value: str(value)[:20],
)
def test_a_wrong_address_is_explained(web, fetch, path, answer, message):
    web.on(".*", answer)
    with pytest.raises(FetchFailed, match=message):
        fetch(web.url + path)


@pytest.mark.parametrize(
    ("code", "is_north_first"),
    [
        ("CRS:84", False),
        ("OGC:CRS84", False),
        ("urn:ogc:def:crs:OGC:1.3:CRS84", False),
        ("http://www.opengis.net/def/crs/OGC/1.3/CRS84", False),
        ("EPSG:4326", True),
        ("urn:ogc:def:crs:EPSG::4326", True),
    ],
)
def test_a_wms_in_degrees_gets_the_axes_in_the_order_of_its_code(web, fetch, code, is_north_first):
    def answer(asked):
        if asked.query.get("request") != "GetMap":
            layer = f"<Capability><Layer><Name>a</Name><CRS>{code}</CRS></Layer></Capability>"
            return f'<WMS_Capabilities version="1.3.0">{layer}</WMS_Capabilities>'
        corners = np.array(asked.query["bbox"].split(","), float).reshape(2, 2)
        box = (corners[:, ::-1] if is_north_first else corners).ravel()
        return encode(draw_box(4326, box, int(asked.query["width"]), int(asked.query["height"])))

    web.on("/wms", answer)
    fetch(f"{web.url}/wms", 2).check()
