"""Several files as one image."""

import io
import pickle
import shutil
import tarfile
import zipfile
from contextlib import closing

import numpy as np
import pytest
import rasterio
from rasterio.control import GroundControlPoint
from rasterio.windows import Window

from faintline.algorithms import BadParameter, ImageTooLarge, UnreadableImage, open_image, track
from faintline.algorithms.imagery.deliveries import archives
from faintline.algorithms.imagery.sparse_overviews import open_copy
from faintline.algorithms.imagery.tiled_copy import write_tiled_copy
from tests.rasters import DEGREES, ROAD, UTM, distances, ramp, scene, seed_on, tiles, write

COLOUR = np.stack([scene(seed=seed) for seed in range(3)])


def pixels_of(image):
    return image.raster.read(Window(0, 0, image.width, image.height))


def at(x, y, size=2):
    return {"crs": UTM["crs"], "transform": rasterio.Affine(size, 0, 500_000 + x, 0, -size, -y)}


def vrt(folder, *names, more=""):
    sources = "".join(
        f"<SimpleSource><SourceFilename>{name}</SourceFilename>"
        f'<DstRect xOff="{300 * number}" yOff="0" xSize="300" ySize="400"/></SimpleSource>'
        for number, name in enumerate(names)
    )
    (path := folder / "all.vrt").write_text(
        '<VRTDataset rasterXSize="600" rasterYSize="400"><SRS>EPSG:32633</SRS>'
        "<GeoTransform>500000,2,0,0,0,-2</GeoTransform>"
        f"<VRTRasterBand {more}>{sources}</VRTRasterBand></VRTDataset>"
    )
    return path


@pytest.mark.slow
@pytest.mark.parametrize("form", ["list", "folder", "zip", "gztar"])
def test_tiles_give_the_pixels_the_place_and_the_run_of_the_whole(tmp_path, form):
    paths = tiles(folder := tmp_path / "survey", COLOUR, 3, 2)
    for junk in ("readme.txt", "._tile_0_0.tif", "index.shp"):
        (folder / junk).write_text("Not an image")
    named = {"list": paths[::-1], "folder": folder}.get(form)
    with (
        open_image(
            named or shutil.make_archive(tmp_path / "all", form, tmp_path, "survey")
        ) as image,
        open_image(write(tmp_path / "whole.tif", COLOUR, **UTM)) as whole,
    ):
        assert (pixels_of(image) == COLOUR).all()
        assert image.to_lonlat([(5, 7)]) == whole.to_lonlat([(5, 7)])
        assert list(track(image, seed_on(ROAD), "ridge")) == list(
            track(whole, seed_on(ROAD), "ridge")
        )
        assert pickle.loads(pickle.dumps(image)).width == 600
        sources = image.sources
    assert sources[0].exists() == bool(named)  # what was unpacked is gone


def test_where_tiles_overlap_data_shows_through_no_data_and_a_hole_stays_one(tmp_path):
    collared = np.full((10, 10), 200, "uint8")
    collared[:, :3] = 0
    paths = [
        write(tmp_path / "a.tif", np.full((10, 10), 100, "uint8"), **at(0, 0)),
        write(tmp_path / "b.tif", collared, nodata=0, **at(10, 4)),
    ]
    with open_image(paths) as image:
        [values] = pixels_of(image)
        assert values[5].tolist() == [100] * 8 + [200] * 7
        assert values[0].tolist() == [100] * 10 + [None] * 5


@pytest.mark.parametrize(
    ("name", "bands", "shown"),
    [
        ("T33TWK_20240101T100000_{}_10m.tif", ["B02", "B03", "B04", "B08"], ["B04", "B03", "B02"]),
        ("LC09_L2SP_190027_SR_{}.TIF", ["B2", "B3", "B4", "B10"], ["B4", "B3", "B2"]),
        ("LT05_L1TP_190027_{}.TIF", ["B1", "B2", "B3", "B4"], ["B3", "B2", "B1"]),
        ("{}.tif", ["B03", "B04", "B08"], ["B08", "B04", "B03"]),
        ("scene_{}.tif", ["Blue", "Green", "Red", "NIR"], ["Red", "Green", "Blue"]),
    ],
)
def test_band_files_are_named_and_in_the_right_colours(tmp_path, name, bands, shown):
    paths = [write(tmp_path / name.format(b), ramp() + n, **UTM) for n, b in enumerate(bands)]
    with open_image(paths[::-1]) as image:
        assert list(image.raster.descriptions) == bands
        assert [bands[band - 1] for band in image.bands] == shown
        assert pixels_of(image)[:, 0, 0].tolist() == list(range(20, 20 + len(bands)))


def test_a_product_gives_its_finest_bands_and_names_a_missing_one(tmp_path):
    fine, start = np.tile(np.arange(1, 61, dtype="uint16") * 20, (40, 1)), "T33TWK_20240101T1000"
    (folder := tmp_path / "S2A.SAFE" / "IMG_DATA").mkdir(parents=True)
    write(folder / f"{start}_B04_10m.tif", fine, **UTM)
    write(folder / f"{start}_B04_20m.tif", fine[::2, ::2] * 0 + 7, **at(0, 0, 4))
    write(folder / f"{start}_B11_20m.tif", fine[::2, ::2] + 10, **at(0, 0, 4))  # each pair's mean
    write(folder / f"{start}_SCL_20m.tif", ramp(), **UTM)
    write(folder / "MSK_QUALIT_B04.tif", ramp(), **UTM)
    listed = "".join(f"<F>IMG_DATA/{start}_{band}</F>" for band in ("B04_10m", "B08_10m"))
    (folder.parent / "MTD_MSIL2A.xml").write_text(f"<List>{listed}</List>")
    with open_image(folder.parent) as image:
        assert list(image.raster.descriptions) == ["B04", "B11"]
        assert (pixels_of(image)[:, :, 1:-1] == fine[:, 1:-1]).all()
        assert f"missing: {start}_B08_10m." in image.georeference.notes[0]


def test_sentinel_1_has_both_polarisations_and_its_control_points(tmp_path):
    gcps = [GroundControlPoint(y, x, 15 + x / 1e3, 45 - y / 1e3) for x in (0, 60) for y in (0, 40)]
    with zipfile.ZipFile(tmp_path / "S1A.zip", "w") as archive:
        archive.write(write(tmp_path / "q.png", ramp(), "PNG"), "S1A.SAFE/preview/quick-look.png")
        for number, name in enumerate(("vh", "vv")):
            path = write(tmp_path / "a.tif", ramp(dtype="uint16") + number, gcps=gcps, crs=4326)
            archive.write(path, f"S1A.SAFE/measurement/s1a-iw-grd-{name}-00{number}.tiff")
    with open_image(tmp_path / "S1A.zip") as image:
        assert (list(image.raster.descriptions), image.is_radar) == (["VV", "VH"], True)
        assert pixels_of(image)[:, 0, 0].tolist() == [21, 20]
        assert image.to_lonlat([(30, 20)])[0] == pytest.approx((15.03, 44.98))


@pytest.mark.parametrize(
    ("values", "profile", "cause"),
    [
        (COLOUR, DEGREES, "pixels apart"),
        (COLOUR, {"transform": at(1200, 0)["transform"]}, "only one of them has a CRS"),
        (COLOUR, {}, "b.tif has no georeference"),
        (COLOUR[0], at(1200, 0), "they have . and . bands"),
        (COLOUR.astype("uint16"), at(1200, 0), "uint8"),
        (COLOUR, at(0, 0), "same ground"),
        (COLOUR, at(0, 900_000), "pixels apart"),
    ],
)
def test_files_that_do_not_belong_together_are_told_why(tmp_path, values, profile, cause):
    paths = [write(tmp_path / "a.tif", COLOUR, **UTM), write(tmp_path / "b.tif", values, **profile)]
    with pytest.raises(UnreadableImage, match=f"a.tif and b.tif do not belong together: .*{cause}"):
        open_image(paths)


def test_a_damaged_member_is_named(tmp_path):
    first, second = tiles(tmp_path / "survey", COLOUR, 2)
    second.write_bytes(second.read_bytes()[:5000])
    with pytest.raises(UnreadableImage, match=f"{second.name} is cut off"):
        open_image(first.parent)


def test_a_vrt_finds_its_files_wherever_it_was_made(tmp_path):
    tiles(tmp_path / "tiles", COLOUR[0], 2)
    path = vrt(tmp_path, "tiles/tile_0_0.tif", r"D:\survey\tiles\tile_0_1.tif")
    for named in (path, tmp_path):
        with open_image(named) as image:
            assert (pixels_of(image) == COLOUR[0]).all()
            assert image.to_lonlat([(0, 0)]) == [pytest.approx((15, 0))]


@pytest.mark.parametrize("name", ["../outside.tif", "{outside}", "/vsizip/{outside}", "all.vrt"])
def test_a_vrt_reaches_nothing_else(tmp_path, name):
    outside = write(tmp_path / "outside.tif", COLOUR[0], **UTM)
    (folder := tmp_path / "upload").mkdir()
    for named in (vrt(folder, name.format(outside=outside)), folder):
        with pytest.raises(UnreadableImage, match=r"outside.tif, which is missing|all.vrt is XML"):
            open_image(named)


def test_a_vrt_that_computes_or_reads_raw_bytes_is_refused(tmp_path):
    with pytest.raises(UnreadableImage, match="VRTRawRasterBand"):
        open_image(vrt(tmp_path, "a.tif", more='subClass="VRTRawRasterBand"'))


def test_an_archive_writes_only_plain_files_inside_its_folder(tmp_path):
    outside = write(tmp_path / "outside.tif", ramp())
    with tarfile.open(tmp_path / "a.tar", "w") as archive:
        for kind in (tarfile.SYMTYPE, tarfile.LNKTYPE):
            link = tarfile.TarInfo("link.tif")
            link.type, link.linkname = kind, str(outside)
            archive.addfile(link)
        for name in ("../../up.tif", "/root.tif"):
            (entry := tarfile.TarInfo(name)).size = 1
            archive.addfile(entry, io.BytesIO(b"x"))
    (folder := tmp_path / "in" / "here").mkdir(parents=True)
    archives.unpack([tmp_path / "a.tar"], folder)
    written = {path for path in tmp_path.rglob("*.tif") if path != outside}
    assert written == {folder / "1" / "up.tif", folder / "1" / "root.tif"}


def test_an_archive_past_its_limits_is_refused_before_it_is_unpacked(tmp_path):
    with zipfile.ZipFile(tmp_path / "many.zip", "w") as archive:
        for number in range(archives.MAX_FILES + 1):
            archive.writestr(f"{number}.tif", b"")
    (entry := tarfile.TarInfo("huge.tif")).size = 2**31
    (tmp_path / "huge.tar").write_bytes(entry.tobuf() + bytes(1024))
    for name, cause in (("many.zip", "20,000 entries"), ("huge.tar", "times its own size")):
        with pytest.raises(ImageTooLarge, match=cause):
            open_image(tmp_path / name)


def test_a_sparse_mosaic_is_copied_without_reading_its_empty_ground(tmp_path):
    flat = np.full((512, 512), 90, "uint8")
    paths = [write(tmp_path / f"{n}.tif", flat + n, **at(n * 163_840, n * 163_840)) for n in (0, 1)]
    with open_image(paths) as image:
        areas, read = [], image.raster.read
        image.raster.read = lambda w, *rest: areas.append(w.width * w.height) or read(w, *rest)
        write_tiled_copy(image.raster, tmp_path / "copy.tif")
    assert sum(areas) < 1.1 * 2 * flat.size
    with closing(open_copy(tmp_path / "copy.tif", "copy")) as copy:
        [overview] = copy.read(Window(0, 0, 82_432, 82_432), shape=(322, 322))
    assert overview.compressed().tolist() == [90] * 4 + [91] * 4
    assert (overview[0, 0], overview[-1, -1]) == (90, 91)


def test_trackers_see_the_bands_that_are_chosen(tmp_path):
    path = write(tmp_path / "a.tif", [*[scene(contrast=0)] * 3, scene()], photometric="minisblack")
    with open_image(path) as usual, open_image(path, bands=[4]) as infrared:
        assert len(list(track(usual, seed_on(ROAD)))) < 10
        steps = [(s.x, s.y) for s in track(pickle.loads(pickle.dumps(infrared)), seed_on(ROAD))]
    assert steps[-1][0] > 595
    assert distances(steps, ROAD).max() < 2
    for bands in ([0], [5], [1, 2], "4", 4, [1.5], [True]):
        with pytest.raises(BadParameter, match="from 1 to 4"):
            open_image(path, bands=bands)
