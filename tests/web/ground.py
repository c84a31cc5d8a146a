"""Imagery whose colours are a known function of the place, so that a shift can be measured."""

import io

import numpy as np
import PIL.Image
import rasterio
from pyproj import Geod, Transformer
from rasterio import Affine

CENTRE = 15.0, 60.0  # where a metre of Web Mercator is half a metre on the ground
BOX = 14.997, 59.9985, 15.003, 60.0015  # about 335 m a side
UTM = "EPSG:32633"
CORNER = 499_400, 6_652_000  # of the files, which are 1200 m a side
HALF_WORLD = 20_037_508.342789244


def colours_at(longitude, latitude):
    """Red has waves from west to east, and green from south to north. Blue has longer ones."""
    east = ((longitude - CENTRE[0] + 90) % 360 - 90) * 55_800
    north = (latitude - CENTRE[1]) * 111_400
    return 128 + 100 * np.sin([east / 9, north / 9, (east + 2 * north) / 170])


def degrees_of(crs, transform, columns, rows):
    to_degrees = Transformer.from_crs(crs, 4326, always_xy=True)
    return to_degrees.transform(*(transform @ (columns, rows)))


def draw(crs, transform, width, height):
    centres = np.meshgrid(np.arange(width) + 0.5, np.arange(height) + 0.5)
    return np.rint(colours_at(*degrees_of(crs, transform, *centres))).astype("uint8")


def draw_box(crs, box, width, height):
    left, bottom, right, top = box
    grid = Affine((right - left) / width, 0, left, 0, (bottom - top) / height, top)
    return draw(crs, grid, width, height)


def draw_tile(z, x, y, size=256):
    side = 2 * HALF_WORLD / 2**z
    left, top = x * side - HALF_WORLD, HALF_WORLD - y * side
    return draw_box(3857, (left, top - side, left + side, top), size, size)


def encode(pixels, kind="PNG"):
    PIL.Image.fromarray(np.dstack(pixels)).save(buffer := io.BytesIO(), kind, compress_level=1)
    return buffer.getvalue()


def write_cog(path, crs=UTM, grid=None, size=1200, edit=lambda pixels: pixels, **options):
    grid = grid or Affine(1, 0, CORNER[0], 0, -1, CORNER[1])
    pixels = edit(draw(crs, grid, size, size))
    profile = {"crs": crs, "transform": grid, "dtype": pixels.dtype, "compress": "deflate"}
    profile |= {"driver": "COG", "blocksize": 128, "overview_resampling": "average", **options}
    with rasterio.open(path, "w", width=size, height=size, count=len(pixels), **profile) as file:
        file.write(pixels)
    return path


def measure_shift(pixels, has_data, crs, transform):
    """Return how many pixels the picture lies from its true place. It must be the right picture."""
    rows, columns = (each[::7] + 0.5 for each in np.nonzero(has_data))
    true, right, below = (
        colours_at(*degrees_of(crs, transform, columns + dx, rows + dy)).ravel()
        for dx, dy in ((0, 0), (0.01, 0), (0, 0.01))
    )
    seen = pixels[:3, rows.astype(int), columns.astype(int)].ravel()
    gradients = np.column_stack([right - true, below - true]) / 0.01
    assert np.sqrt(np.mean((seen - true) ** 2)) < 6
    return float(np.hypot(*np.linalg.lstsq(gradients, seen - true)[0]))


class Fetched:
    """A GeoTIFF, as rasterio reads it."""

    def __init__(self, path):
        with rasterio.open(path) as file:
            self.pixels, self.has_data = file.read(), file.dataset_mask() > 0
            self.crs, self.transform, self.tags = file.crs, file.transform, file.tags()
        self.height, self.width = self.has_data.shape

    @property
    def shift_px(self):
        return measure_shift(self.pixels, self.has_data, self.crs, self.transform)

    @property
    def metres(self):
        """The width and the height of a pixel on the ground."""
        here, *beside = (degrees_of(self.crs, self.transform, *p) for p in ((0, 0), (1, 0), (0, 1)))
        return tuple(Geod(ellps="WGS84").inv(*here, *there)[2] for there in beside)

    def pixel_of(self, longitude, latitude):
        to_map = Transformer.from_crs(4326, self.crs, always_xy=True)
        return ~self.transform @ to_map.transform(longitude, latitude)

    def check(self, box=BOX, within_px=0.1):
        """Assert that the image is whole, is in its true place, and just covers the box."""
        assert self.has_data.all()
        assert self.shift_px < within_px
        xs, ys = np.transpose([self.pixel_of(x, y) for x in box[::2] for y in box[1::2]])
        margins = xs.min(), ys.min(), self.width - xs.max(), self.height - ys.max()
        assert all(-0.01 < each < 1.1 for each in margins), margins
        return self
