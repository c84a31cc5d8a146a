"""Uncached tiles, beside rio-tiler: `pip install rio-tiler; python -m tests.benchmarks.tiles`.

Both read one tiled GeoTIFF with overviews, newly opened, around its centre. Both stretch it, and
write WebP with the same settings.
"""

import statistics
import tempfile
import time
from itertools import product
from pathlib import Path

import rasterio.shutil
from rio_tiler.io import Reader

from faintline.algorithms import open_image
from faintline.algorithms.imagery.cog import sampled_appearance
from faintline.algorithms.imagery.tiles import Display, draw_tile, max_zoom, tile_window
from tests.benchmarks.large import write_scene

SIDE = 8192
LOSSLESS = {"lossless": True, "quality": 1, "method": 0}  # GDAL's least; ours is 0
_CELL_M = 2.388657133911758  # of Web Mercator's zoom 16, where rio-tiler need not reproject
PLACES = {
    "UTM": {"crs": "EPSG:32633", "transform": rasterio.Affine(1, 0, 500_000, 0, -1, 5_000_000)},
    "Web Mercator": {"crs": "EPSG:3857", "transform": rasterio.Affine.scale(_CELL_M, -_CELL_M)},
}
LOSSY = {"quality": 90, "method": 0}


def median_ms(draw):
    waits = []
    for x, y in product(range(-3, 3), repeat=2):
        started = time.perf_counter()
        draw(x, y)
        waits.append(time.perf_counter() - started)
    return 1000 * statistics.median(waits)


def compare(path, zooms_out):
    with open_image(path) as image:
        appearance, [centre] = sampled_appearance(image), image.to_lonlat([(SIDE / 2, SIDE / 2)])
    z, ranges = max_zoom(SIDE, SIDE) - zooms_out, [each[:2] for each in appearance.ranges]

    def ours(x, y):
        window = tile_window(SIDE, SIDE, z, 2 ** (z - 1) + x, 2 ** (z - 1) + y)
        draw_tile(image.raster, appearance, Display(), z, window)

    def theirs(x, y):
        tile = reader.tile(middle.x + x, middle.y + y, middle.z).rescale(ranges)
        tile.render(img_format="WEBP", **(LOSSY if zooms_out else LOSSLESS))

    with open_image(path) as image:
        own = median_ms(ours)
    with rasterio.Env(GDAL_DISABLE_READDIR_ON_OPEN="EMPTY_DIR"), Reader(str(path)) as reader:
        middle = reader.tms.tile(*centre, reader.maxzoom - zooms_out)
        return own, median_ms(theirs)


def main():
    for (grid, place), bands in product(PLACES.items(), (1, 3)):
        with tempfile.TemporaryDirectory() as folder:
            source = write_scene(Path(folder, "striped.tif"), SIDE, bands, place)
            path = Path(folder, "tiled.tif")
            rasterio.shutil.copy(source, path, "COG", blocksize=256, compress="zstd", level=1)
            for zooms_out, name in ((0, "1:1, lossless"), (2, "1:4, lossy")):
                ours, theirs = compare(path, zooms_out)
                times = f"{ours:.1f} ms against {theirs:.1f}, {theirs / ours:.1f} times as fast"
                print(f"{grid}, {bands} bands, {name}: {times}")


if __name__ == "__main__":
    main()
