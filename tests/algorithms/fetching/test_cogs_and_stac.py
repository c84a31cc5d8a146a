"""GeoTIFFs by ranges, and the STAC items and searches that lead to them."""

from datetime import date

import numpy as np
import pytest
import rasterio
import shapely
from pyproj import Transformer
from rasterio import Affine

from faintline.algorithms.errors import FetchFailed
from tests.web.ground import BOX, CENTRE, CORNER, write_cog
from tests.web.mock import ranged

COG = "image/tiff; application=geotiff; profile=cloud-optimized"
TURNED = Affine.translation(500_000, 6_651_411) @ Affine.rotation(20) @ Affine.scale(1, -1)


def test_only_the_blocks_under_the_area_are_fetched_and_nothing_is_resampled(web, fetch, cog):
    fetched = fetch(web.serve_file(cog)).check(within_px=0.01)
    left, top = round(fetched.transform.c - CORNER[0]), round(CORNER[1] - fetched.transform.f)
    with rasterio.open(cog) as file:
        assert (file.read()[:, top:, left:][:, :300, :300] == fetched.pixels[:, :300, :300]).all()
        rows, columns = range(top // 128, (top + 336) // 128 + 1), range(left // 128, 7)
        needed = sum(file.block_size(1, row, column) for row in rows for column in columns)
    assert sum(each.sent_bytes for each in web.asked) < needed + 2**15 + 1000
    assert len(web.asked) <= 1 + len(rows)


@pytest.mark.parametrize(
    ("options", "metres", "size"),
    [
        ({}, 2.5, 2),
        ({"overviews": "none"}, 3, 3),
        ({"driver": "GTiff", "interleave": "band"}, None, 1),  # in strips
        ({"compress": "jpeg", "quality": 95}, None, 1),
        ({"grid": TURNED @ Affine.translation(-300, -300)}, None, 1),
    ],
    ids=["an overview", "no overviews", "no tiles", "JPEG", "rotated"],
)
def test_other_kinds_of_geotiff(web, fetch, tmp_path, options, metres, size):
    if "grid" not in options:
        options |= {"grid": Affine(1, 0, 499_700, 0, -1, 6_651_700)}
    fetched = fetch(web.serve_file(write_cog(tmp_path / "a.tif", size=600, **options)), metres)
    assert fetched.check(within_px=0.03).metres[0] == pytest.approx(size, rel=0.001)


def test_no_data_and_ground_beyond_the_file_are_masked_and_reported(web, fetch, tmp_path):
    def with_a_hole(pixels):
        pixels[:, 100:150, 20:120] = 0
        return pixels.astype("uint16")

    grid = Affine(1, 0, 500_000, 0, -1, 6_651_600)
    path = write_cog(tmp_path / "a.tif", grid=grid, size=400, edit=with_a_hole, nodata=0)
    fetched = fetch(web.serve_file(path))
    assert fetched.has_data.sum() == fetched.width // 2 * fetched.height - 5000
    assert fetched.pixels.dtype == "uint16"
    assert "incomplete: 54%" in fetched.notes[0]


def test_a_small_file_is_taken_whole_from_a_server_that_knows_no_ranges(web, fetch, cog):
    web.on("/a.tif", cog.read_bytes())
    fetch(f"{web.url}/a.tif").check()
    assert len(web.asked) == 1


def test_a_file_that_is_replaced_meanwhile_is_not_mixed_with_the_old_one(web, fetch, cog):
    web.on("/a.tif", lambda asked: ranged(cog.read_bytes(), asked, ETag=len(web.asked) > 1))
    with pytest.raises(FetchFailed, match="has changed"):
        fetch(f"{web.url}/a.tif")


def test_a_cut_off_file_is_not_taken_for_no_data(web, fetch, cog):
    data = cog.read_bytes()
    web.on("/a.tif", lambda asked: ranged(data[: len(data) // 2], asked))
    with pytest.raises(FetchFailed, match="cut off or damaged"):
        fetch(f"{web.url}/a.tif")


def test_gdal_does_not_follow_a_reference_in_the_file(web, fetch, tmp_path):
    path = write_cog(tmp_path / "a.tif", size=64, driver="GTiff")
    with rasterio.open(path, "r+") as file:
        file.update_tags(ns="OVERVIEWS", OVERVIEW_FILE=f"/vsicurl/{web.url}/other.tif")
    with pytest.raises(FetchFailed, match="refers to another file"):
        fetch(web.serve_file(path), 5)
    assert {each.path for each in web.asked} == {"/files/a.tif"}


def item(name, assets, day="2024-06-01", cloud=0, box=(14.98, 59.99, 15.02, 60.01)):
    facts = {"datetime": f"{day}T10:00:00Z", "eo:cloud_cover": cloud}
    return {
        "type": "Feature",
        "stac_version": "1.0.0",
        "id": name,
        "bbox": box,
        "geometry": shapely.box(*box).__geo_interface__,
        "properties": facts | {"providers": [{"name": "Space Agency"}], "license": "CC-BY-4.0"},
        "assets": {key: {"type": COG, **each} for key, each in assets.items()},
    }


def test_an_item_gives_its_visual_asset_by_a_relative_link(web, fetch, cog):
    web.serve_file(cog)
    assets = {
        "nir": {"href": "gone.tif"},
        "photo": {"href": "../files/scene.tif", "roles": ["visual"]},
    }
    web.on("/items/a.json", item("a", assets))
    fetched = fetch(f"{web.url}/items/a.json").check()
    assert fetched.tags["TIFFTAG_COPYRIGHT"] == "Space Agency, CC-BY-4.0"
    with pytest.raises(FetchFailed, match="error 404"):
        fetch(f"{web.url}/items/a.json", layer="nir")


def test_an_item_with_a_file_for_each_colour(web, fetch, tmp_path):
    assets = {}
    for band, colour in reversed(list(enumerate(["red", "green", "blue"]))):
        size = 2 if colour == "blue" else 1
        grid, edit = Affine(size, 0, 499_800, 0, -size, 6_651_600), lambda p, n=band: p[n : n + 1]
        path = write_cog(tmp_path / f"{band}.tif", grid=grid, size=400, edit=edit)
        assets[f"B{band}"] = {"href": web.serve_file(path), "eo:bands": [{"common_name": colour}]}
    web.on("/a.json", item("a", assets))
    fetch(f"{web.url}/a.json").check(within_px=0.02)


@pytest.fixture
def scenes(web, tmp_path, cog):
    """The two clear scenes of June each show half the area, and are in different UTM zones."""
    west = write_cog(tmp_path / "w.tif", grid=Affine(1, 0, 499_620, 0, -1, 6_651_600), size=400)
    x, y = Transformer.from_crs(4326, 32634, always_xy=True).transform(*CENTRE)
    east = write_cog(tmp_path / "e.tif", "EPSG:32634", Affine(1, 0, x - 50, 0, -1, y + 200), 400)
    whole, west, east = ({"visual": {"href": web.serve_file(each)}} for each in (cog, west, east))
    return [
        item("cloudy", {"visual": {"href": "/cloudy.tif"}}, "2024-06-20", cloud=60),
        item("old", whole, "2019-05-05"),
        item("west", west, "2024-06-09", box=(14.99, 59.99, 15.0003, 60.01)),
        item("east", east, "2024-06-02", cloud=3, box=(14.9995, 59.99, 15.01, 60.01)),
    ]


@pytest.mark.parametrize("method", ["GET", "POST"])
def test_a_search_pages_and_covers_the_area_with_clear_scenes(web, fetch, scenes, method):
    def search(asked):
        if "page" in (asked.body or asked.query):
            return {"features": scenes[2:]}
        post = {"href": "/search", "method": "POST", "body": {"page": 2}, "merge": True}
        following = {"href": "/search?page=2"} if method == "GET" else post
        return {"features": scenes[:2], "links": [{"rel": "next", **following}]}

    links = [{"rel": "search", "href": "/search", "method": method}, {"rel": "data", "href": "/c"}]
    web.on("/", {"type": "Catalog", "stac_version": "1.0.0", "id": "api", "links": links})
    web.on("/c", {"collections": [{"id": "s2", "providers": [{"name": "ESA"}]}, {"id": "dem"}]})
    web.on("/search", search)
    fetched = fetch(web.url, layer="s2", start=date(2024, 1, 1), max_cloud=20).check()
    assert (fetched.plan.name, fetched.plan.credit) == ("s2 2024-06-02 to 2024-06-09", "ESA")
    first, second = (each for each in web.asked if each.path == "/search")
    sent = first.body or first.query
    assert sent["datetime"] == "2024-01-01T00:00:00Z/.."
    assert sent["collections"] in ("s2", ["s2"])
    assert sent["bbox"] in (list(BOX), ",".join(map(str, BOX)))
    assert second.body == (first.body and first.body | {"page": 2})
    with pytest.raises(FetchFailed, match="No scene"):
        fetch(web.url, layer="s2", start=date(2024, 6, 10), max_cloud=20)


def test_a_static_catalogue_is_searched_by_date(web, fetch, scenes):
    links = [{"rel": "item", "href": f"./{n}.json"} for n in range(len(scenes))]
    web.on("/c.json", {"type": "Catalog", "stac_version": "1.1.0", "id": "c", "links": links})
    web.on(r"/(\d).json", lambda _, number: scenes[int(number)])
    fetched = fetch(f"{web.url}/c.json", end=date(2020, 1, 1)).check(within_px=0.01)
    assert fetched.plan.name == "c 2019-05-05"
    assert np.isin([each.path for each in web.asked], ["/files/w.tif", "/cloudy.tif"]).sum() == 0
