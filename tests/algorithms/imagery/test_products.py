"""The best set of a delivery's files, tiles that must be made to agree, and a VRT's sources."""

import numpy as np
import pytest
import rasterio
from pyproj import CRS, Transformer
from rasterio.enums import ColorInterp

from faintline.algorithms import UnreadableImage, open_image
from tests.algorithms.imagery.test_deliveries import COLOUR, at, pixels_of, vrt
from tests.rasters import UTM, ramp, terrain, tiles, write

SMALL = COLOUR[:, :64, :96]
BAND = SMALL[0].astype("uint16") * 20
MASK = (SMALL[0] > 110).astype("uint8")
US_FOOT = 1200 / 3937


def delivered(folder, files):
    """Each file covers the same ground, at whatever size, unless it has a profile of its own."""
    for name, content in files.items():
        values, profile = content if isinstance(content, tuple) else (content, None)
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        size = 2 * 96 / np.shape(values)[-1]
        write(folder / name, values, **(at(0, 0, size) if profile is None else profile))
    return open_image(folder)


def bands(pattern, labels, values=BAND):
    return {pattern.format(label): values for label in labels.split()}


L7, ARD = "LE07_L1TP_190026_20220310_20220405_02_T1_", "LC08_CU_003008_20210927_20211001_02_"


@pytest.mark.parametrize(
    ("kept", "passed_over", "shown"),
    [
        (bands(L7 + "{}.TIF", "B1 B2 B3 B4"), bands(L7 + "GM_{}.TIF", "B1 B2", MASK), "B3 B2 B1"),
        (bands(ARD + "SR_{}.TIF", "B1 B2 B3 B4 B5"), {ARD + "QA_PIXEL.TIF": BAND}, "B4 B3 B2"),
        (
            bands("{}.tif", "B02 B03 B04 B08"),
            {
                "TCI.tif": SMALL,
                "WVP.tif": BAND,
                "SCL.tif": MASK,
                "L2A_PVI.tif": SMALL[:, ::32, ::32],
            },
            "B04 B03 B02",
        ),
        (bands("{}.tif", "red green blue nir08 swir16"), {"visual.tif": SMALL}, "Red Green Blue"),
        (bands("rtc_{}.tif", "VV VH"), {"rtc_rgb.tif": SMALL, "rtc_dem.tif": BAND}, "VV"),
        # No list knows these names.
        (
            bands("k3_{}.tif", "B2 B3 B4"),
            {**bands("k_{}.tif", "B2 B3", MASK), "k3_zz.tif": BAND, "k3.tif": (SMALL, {})},
            "B4 B3 B2",
        ),
        (bands("may/{}.tif", "B02 B03 B04"), bands("apr/{}.tif", "B02 B05"), "B04 B03 B02"),
    ],
    ids=["Landsat 7", "ARD", "COGs", "words", "radar", "unknown", "two dates"],
)
def test_a_product_gives_its_bands_and_names_the_rest(tmp_path, kept, passed_over, shown):
    with delivered(tmp_path, kept | passed_over) as image:
        assert set(image.sources) == {tmp_path / name for name in kept}
        assert [image.raster.descriptions[band - 1] for band in image.bands] == shown.split()
        notes = " ".join(image.georeference.notes)
    assert all(name.split("/")[-1] in notes for name in passed_over)


@pytest.mark.parametrize(
    ("best", "others"),
    [
        ({"z_picture.tif": [BAND] * 4}, {"a.tif": [MASK] * 8, "b.tif": SMALL[:, ::8, ::8]}),
        ({"z_picture.tif": SMALL[0]}, {"a.tif": MASK}),
        ({"ortho.tif": SMALL}, {"dsm.tif": BAND * 1.5, "dtm.tif": BAND * 1.4}),
        ({"scan.tif": (COLOUR, {})}, {"stamp.tif": (SMALL, {})}),
        (
            {"a.tif": (SMALL, at(0, 0)), "cloud_peak.tif": (SMALL, at(192, 0))},
            {"c.tif": (SMALL[0], at(384, 0)), "d.tif": (SMALL, at(0, 2e6)), "e.tif": (SMALL, {})},
        ),
    ],
    ids=["a mask with bands", "a grey mask", "a drone's", "no places", "stray tiles"],
)
def test_the_best_set_is_found_without_the_help_of_names(tmp_path, best, others):
    with delivered(tmp_path, best | others) as image:
        assert [each.name for each in image.sources] == list(best)
        assert all(name in " ".join(image.georeference.notes) for name in others)


@pytest.mark.parametrize("names", ["A01 A02 B01 B02", "B1 B2", "Red_Hill Oak Green_Lake"])
def test_sheets_whose_names_look_like_bands_are_all_kept(tmp_path, names):
    sheets = {f"{name}.tif": (BAND, at(192 * n, 0)) for n, name in enumerate(names.split())}
    with delivered(tmp_path, sheets) as image:
        assert pixels_of(image).tolist() == [np.tile(BAND, len(sheets)).tolist()]


def test_a_damaged_mask_does_not_stop_a_product(tmp_path):
    (tmp_path / "mask.tif").write_bytes(b"II*\0")
    with delivered(tmp_path, bands("{}.tif", "B02 B03")) as image:
        assert "cannot be read): mask.tif" in image.georeference.notes[0]


def test_two_pictures_with_no_place_are_not_chosen_between(tmp_path):
    with pytest.raises(UnreadableImage, match="Add one image at a time"):
        delivered(tmp_path, {"a.tif": (SMALL, {}), "b.tif": (SMALL[:, 1:], {})})


def test_planets_scene_is_in_true_colour_even_from_a_list(tmp_path):
    files = {"1_3B_AnalyticMS_SR_clip.tif": [BAND] * 4, "1_3B_udm2_clip.tif": [MASK] * 8}
    delivered(tmp_path, files).close()
    with open_image(sorted(tmp_path.iterdir())) as image:
        assert (image.bands, image.raster.band_count) == ((3, 2, 1), 4)


@pytest.mark.parametrize(
    ("crs", "size", "turn"), [(32632, 2, 0), (4326, 2e-5, 0), (25833, 2, 0), (32633, 2, 25)]
)
def test_a_tile_in_another_crs_or_turned_lands_on_its_own_ground(tmp_path, crs, size, turn):
    def tile(name, crs, size, turn, corner):
        """Its values are the longitude and the latitude of each pixel, in millionths."""
        x, y = Transformer.from_crs(4326, crs, always_xy=True).transform(*corner)
        grid = rasterio.Affine(size, 0, x, 0, -size, y) @ rasterio.Affine.rotation(turn)
        rows, columns = np.indices((80, 80)) + 0.5
        lon, lat = Transformer.from_crs(crs, 4326, always_xy=True).transform(
            *grid @ (columns, rows)
        )
        write(tmp_path / name, np.array([lon - 12, lat - 48]) * 1e6, crs=crs, transform=grid)
        return [(lon[n, n], lat[n, n]) for n in (3, 40, 76)]

    places = tile("a.tif", 32633, 2, 0, (12, 48)) + tile("b.tif", crs, size, turn, (12.002, 48))
    with open_image(tmp_path) as image:
        values = pixels_of(image)
        for x, y in np.array(image.from_lonlat(places)).astype(int):
            wanted = (np.array(image.to_lonlat([(x + 0.5, y + 0.5)])[0]) - (12, 48)) * 1e6
            assert values[:, y, x].tolist() == pytest.approx(wanted, abs=2)  # a tenth of a pixel


def labelled(**labels):
    return lambda file: [setattr(file, name, value) for name, value in labels.items()]


def halves(folder, west, east, **labels):
    write(folder / "a.tif", west, edit=labelled(**labels.pop("first", {})), **at(0, 0))
    write(folder / "b.tif", east, edit=labelled(**labels), **at(600, 0))
    return open_image(folder)


@pytest.mark.parametrize(
    ("east", "labels"),
    [
        (lambda h: h / 0.3048, {"units": ["ft"]}),
        (lambda h: h / US_FOOT, {"units": ["US survey foot"]}),
        (lambda h: np.rint((h - 300) * 100).astype("int16"), {"scales": [0.01], "offsets": [300]}),
    ],
)
def test_heights_have_no_step_at_a_seam(tmp_path, east, labels):
    heights = terrain()
    with halves(tmp_path, heights[:, :300], east(heights[:, 300:]), **labels) as image:
        assert np.abs(pixels_of(image)[0] - heights).max() < 0.006


def test_bands_are_matched_by_their_colours_or_their_names(tmp_path):
    west, east = COLOUR[..., :300], COLOUR[::-1, :, 300:]
    colours = [ColorInterp.blue, ColorInterp.green, ColorInterp.red]
    with halves(tmp_path, west, east, colorinterp=colours) as image:
        assert (pixels_of(image)[np.array(image.bands) - 1] == COLOUR).all()
    first = {"descriptions": ["VV", "VH"]}
    with halves(tmp_path, west[:2], east[1:], descriptions=["VH", "VV"], first=first) as image:
        assert (pixels_of(image)[image.raster.descriptions.index("VV")] == COLOUR[0]).all()


def test_sentinel_2_products_of_two_baselines_have_the_same_values(tmp_path):
    offset = '<a><BOA_ADD_OFFSET band_id="3">-1000</BOA_ADD_OFFSET></a>'
    for number, (added, text) in enumerate([(0, "<a/>"), (1000, offset)]):
        (folder := tmp_path / f"{number}.SAFE" / "IMG_DATA").mkdir(parents=True)
        (folder.parent / "MTD_MSIL2A.xml").write_text(text)
        for band in ("B03", "B04"):
            write(folder / f"T33UWP_2022_{band}.tif", BAND + added, **at(192 * number, 0))
    with open_image(tmp_path) as image:
        assert (pixels_of(image) == np.hstack([BAND, BAND])).all()


def slope_of(image):
    return float(np.ma.median(pixels_of(image)[2, 20:100]))


@pytest.mark.parametrize(
    ("crs", "unit", "metres", "said"),
    [
        ("EPSG:2264", "", US_FOOT, "US survey feet, like the map's"),
        ("EPSG:2264", "metre", 1, None),
        ("EPSG:2264+5703", "", 1, None),
        ("EPSG:26917+6360", "", US_FOOT, "US survey feet"),
        ("EPSG:26917", "Foot_US", US_FOOT, "US survey feet, as the file states"),
        ("EPSG:26917", "", 1, "taken as metres"),
    ],
)
def test_heights_take_the_unit_of_the_band_or_the_crs(tmp_path, crs, unit, metres, said):
    side = 2 / CRS(crs).axis_info[0].unit_conversion_factor
    place = {"crs": crs, "transform": rasterio.Affine(side, 0, 5e5, 0, -side, 7e5)}
    edit = labelled(units=[unit]) if unit else None
    with open_image(write(tmp_path / "a.tif", terrain() / metres, edit=edit, **place)) as image:
        assert slope_of(image) == pytest.approx(np.degrees(np.arctan(0.25)), abs=0.5)
        assert [said in note for note in image.georeference.notes] == [True] * bool(said)


def test_a_terrain_model_in_degrees_has_its_slope_before_it_has_its_crs(tmp_path):
    grid = rasterio.Affine(2e-5, 0, 10, 0, -2e-5, 45)
    path = write(tmp_path / "a.asc", terrain(), "AAIGrid", transform=grid)
    with open_image(path) as bare, open_image(path, crs="EPSG:4326") as placed:
        assert slope_of(bare) == slope_of(placed) == pytest.approx(12.9, abs=0.5)
        assert bare.georeference.status == "needs_crs"
    local = rasterio.Affine(0.5, 0, 0, 0, -0.1, 50)  # a site's own grid, in metres
    with open_image(write(tmp_path / "b.tif", terrain() / 20, transform=local)) as site:
        assert slope_of(site) == pytest.approx(14, abs=0.5)


@pytest.mark.parametrize(
    "name",
    ["../2019/a.tif", "east/a.tif", "east/west/a.tif", "/nowhere/2019/a.tif", r"D:\2019\a.tif"],
)
def test_a_vrt_never_reads_a_namesake(tmp_path, name):
    (tmp_path / "2024" / "west").mkdir(parents=True)
    for namesake in ("2024/a.tif", "2024/west/a.tif"):
        write(tmp_path / namesake, ramp(), **UTM)
    for named in (vrt(tmp_path / "2024", name), tmp_path / "2024"):
        with pytest.raises(UnreadableImage, match=r"a\.tif, which is missing") as refusal:
            open_image(named)
        assert name in str(refusal.value)


def test_a_vrt_reads_each_of_two_files_of_one_name(tmp_path):
    for year, half in (("2019", COLOUR[0, :, :300]), ("2024", COLOUR[0, :, 300:])):
        tiles(tmp_path / year, half, 1, name="a.tif")
    vrt(tmp_path / "2024", r"..\2019\A.TIF", "a.tif")
    with open_image(tmp_path) as image:
        assert (pixels_of(image) == COLOUR[0]).all()
