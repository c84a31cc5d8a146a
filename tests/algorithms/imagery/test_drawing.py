"""From every kind of pixel, through the tiled copy, to tiles."""

import io

import numpy as np
import PIL.Image
import pytest
from rasterio.enums import ColorInterp

from faintline.algorithms import open_image
from faintline.algorithms.imagery.tiled_copy import write_tiled_copy
from faintline.algorithms.imagery.tiles import Display, draw_tile, max_zoom, tile_window
from faintline.algorithms.training.synthetic.primitives import ground, speckled
from tests.rasters import ramp, scene, write

HOLE = np.zeros((40, 60), bool)
HOLE[:10, :10] = True
OPAQUE = np.where(HOLE, 0, 255).astype("uint8")


def holed(dtype, fill):
    return np.where(HOLE, fill, ramp(dtype=dtype)).astype(dtype)


def drawn(path, z=None, x=0, y=0, **display):
    copy = path.with_name("copy.tif")
    with open_image(path) as image:
        appearance = write_tiled_copy(image.raster, copy)
        with open_image(copy) as tiled:
            whole = (0, 0, image.width, image.height, 1, True)
            assert np.array_equal(tiled.planes(*whole), image.planes(*whole), equal_nan=True)
            z = max_zoom(image.width, image.height) if z is None else z
            window = tile_window(image.width, image.height, z, x, y)
            data = draw_tile(tiled.raster, appearance, Display(**display), z, window)
    return np.array(PIL.Image.open(io.BytesIO(data)).convert("RGBA")).astype(int), appearance


GREYS = {n: (n, n, n, 255) for n in range(256)}
KINDS = {
    "8-bit": (holed("uint8", 0), {"nodata": 0}),
    "16-bit": (holed("uint16", 65535), {"nodata": 65535}),
    "NaN": (holed("float32", np.nan), {}),
    "infinity": (holed("float64", -np.inf), {}),
    "tiny floats": (holed("float32", np.nan) * np.float32(1e-12), {}),
    "undeclared -9999": (holed("int16", -9999), {}),
    "undeclared lowest float": (holed("float32", np.finfo("float32").min), {}),
    "complex": (holed("complex64", 0) * np.complex64(1j), {}),
    "complex integers": (holed("complex64", 0), {"dtype": "complex_int16"}),
    "mask": (ramp(), {"edit": lambda file: file.write_mask(OPAQUE)}),
    "grey and alpha": ([ramp(), OPAQUE], {"driver": "PNG"}),
    "colour and alpha": ([ramp()] * 3 + [OPAQUE], {"driver": "PNG"}),
    "many bands": ([holed("uint16", 0)] * 9, {"nodata": 0}),
    "palette": (holed("uint8", 0), {"nodata": 0, "edit": lambda f: f.write_colormap(1, GREYS)}),
}


@pytest.mark.parametrize("kind", KINDS)
def test_data_is_stretched_and_no_data_is_transparent(tmp_path, kind):
    values, profile = KINDS[kind]
    tile, _ = drawn(write(tmp_path / "a", values, **profile))
    assert tile.shape == (256, 256, 4)
    assert np.array_equal(tile[:40, :60, 3], OPAQUE)
    assert not tile[40:, :, 3].any()
    assert not tile[:, 60:, 3].any()
    row = tile[20, :60, 0]
    assert (np.diff(row) > 0).all()
    assert row[-1] - row[0] >= 59


def test_a_palette_keeps_its_colours(tmp_path):
    colours = {0: (200, 10, 10, 255), 1: (0, 90, 250, 255)}
    path = write(
        tmp_path / "a.tif", HOLE.astype("uint8"), edit=lambda f: f.write_colormap(1, colours)
    )
    tile, _ = drawn(path)
    assert (tuple(tile[20, 20]), tuple(tile[0, 0])) == (colours[0], colours[1])


def test_pure_red_is_not_no_data(tmp_path):
    tile, _ = drawn(write(tmp_path / "a.tif", [ramp(), 0 * ramp(), 0 * ramp()], nodata=0))
    assert tile[:40, :60, 3].all()


def test_bands_that_are_marked_as_colours_are_shown_as_them(tmp_path):
    def mark(file):
        file.colorinterp = [ColorInterp[n] for n in ("undefined", "blue", "green", "red")]

    path = write(tmp_path / "a.tif", [ramp(dtype="uint16") * n for n in (1, 2, 3, 4)], edit=mark)
    assert drawn(path)[1].bands == (4, 3, 2)


def test_bands_and_gamma_can_be_chosen(tmp_path):
    path = write(tmp_path / "a.tif", [ramp(), 255 - ramp()])
    first, second, bright = (
        drawn(path, **d)[0][20, 20, 0] for d in ({}, {"bands": [2]}, {"gamma": 2})
    )
    assert first + second == pytest.approx(255, abs=1)
    assert bright == pytest.approx(255 * (first / 255) ** 0.5, abs=1)


def test_radar_is_shown_in_decibels_and_other_images_are_not(tmp_path):
    rng = np.random.default_rng(0)
    amplitude = speckled(rng, np.exp(ground(rng, (256, 256))), looks=2).astype("float32")
    tile, appearance = drawn(write(tmp_path / "a.tif", amplitude))
    assert appearance.decibels
    assert np.corrcoef(tile[..., 0].ravel(), np.log(amplitude).ravel())[0, 1] > 0.99
    for other in (20 * np.log10(amplitude), scene().astype("uint16") * 8):
        assert not drawn(write(tmp_path / "b.tif", other))[1].decibels


@pytest.mark.parametrize("value", [0, 7, np.nan])
def test_an_image_of_one_value_draws(tmp_path, value):
    tile, _ = drawn(write(tmp_path / "a.tif", np.full((1, 1), value, "float32")))
    assert tile[0, 0, 3] == (0 if np.isnan(value) else 255)


@pytest.mark.parametrize(("z", "x", "y"), [(3, 3, 2), (2, 1, 1), (1, 0, 0), (0, 0, 0)])
def test_a_mark_is_in_its_place_at_every_zoom(tmp_path, z, x, y):
    values = np.zeros((777, 1101), "uint8")
    values[640:672, 960:992] = 255
    tile, _ = drawn(write(tmp_path / "a.tif", values), z, x, y)
    rows, columns = np.nonzero((tile[..., 0] > 128) & (tile[..., 3] > 0))
    factor = 2 ** (3 - z)
    assert columns.mean() + 0.5 + 256 * x == pytest.approx(976 / factor, abs=0.6 * (z < 3))
    assert rows.mean() + 0.5 + 256 * y == pytest.approx(656 / factor, abs=0.6 * (z < 3))


def test_no_data_does_not_darken_its_neighbours_in_overviews(tmp_path):
    values = np.full((512, 512), 5000, "int16")
    values[400:] = 1000
    values[:300, 1::4] = -9999
    tile, _ = drawn(write(tmp_path / "a.tif", values), z=0)
    assert tile[:100, :, 0].min() > 245


@pytest.mark.parametrize(("side", "zoom"), [(1, 0), (256, 0), (257, 1), (512, 1), (40_000, 8)])
def test_one_tile_holds_the_image_at_zoom_zero(side, zoom):
    assert max_zoom(side, 1) == max_zoom(1, side) == zoom


@pytest.mark.parametrize("border", [0, 65535])
def test_a_border_that_is_not_declared_does_not_flatten_the_stretch(tmp_path, border):
    values = 10_000 + ramp(dtype="uint16")
    values[:, :10] = border
    assert np.ptp(drawn(write(tmp_path / "a.tif", values))[0][:40, 10:60, 0]) == 255


def test_a_pngs_transparent_colour_hides_that_colour_alone(tmp_path):
    colours = np.array([[(255, 0, 255), (255, 255, 255), (9, 0, 9)]], "uint8")
    PIL.Image.fromarray(colours).save(tmp_path / "a.png", transparency=(255, 0, 255))
    assert drawn(tmp_path / "a.png")[0][0, :3, 3].tolist() == [0, 255, 255]
