"""`faintline fetch` beside gdalwarp on a slow server, and its memory as the area grows.

    python -m tests.benchmarks.fetching [speed | memory]

gdalwarp comes with Debian's gdal-bin. Both programs write a tiled GeoTIFF with DEFLATE.
"""

import os
import subprocess
import sys
import tempfile
import time
from functools import cache
from pathlib import Path

import numpy as np
import psutil
import rasterio
from pyproj import Transformer
from rasterio import Affine

from tests.rasters import scene, write
from tests.running import FAINTLINE
from tests.web.ground import HALF_WORLD, encode
from tests.web.mock import MockServer

DELAY_SECONDS = 0.5  # before each answer
SIDE_PX = 4000
MEMORY_SIDES_PX = 6000, 12_000
PIXEL = 2 * HALF_WORLD / 256 / 2**17
LEFT, TOP = 100 * PIXEL, -100 * PIXEL  # at the equator, and on no tile's edge

TILES_FOR_GDAL = f"""<GDAL_WMS><Service name="TMS"><ServerUrl>URL/t/${{z}}/${{x}}/${{y}}</ServerUrl>
</Service><DataWindow><UpperLeftX>{-HALF_WORLD}</UpperLeftX><UpperLeftY>{HALF_WORLD}</UpperLeftY>
<LowerRightX>{HALF_WORLD}</LowerRightX><LowerRightY>{-HALF_WORLD}</LowerRightY>
<TileLevel>17</TileLevel><TileCountX>1</TileCountX><TileCountY>1</TileCountY><YOrigin>top</YOrigin>
</DataWindow><Projection>EPSG:3857</Projection><BlockSizeX>256</BlockSizeX>
<BlockSizeY>256</BlockSizeY></GDAL_WMS>"""
MAP = "URL/wms?SERVICE=WMS&VERSION=1.1.1&REQUEST=GetMap&LAYERS=a&SRS=EPSG:3857&FORMAT=image/jpeg"
ADDRESSES = {  # for faintline, and for gdalwarp
    "tiles": ("URL/t/{z}/{x}/{y}", TILES_FOR_GDAL),
    "WMS": (
        MAP + "&BBOX={bbox}&WIDTH={width}&HEIGHT={height}",
        f"WMS:{MAP}&BBOX=0,{-(2**15) * PIXEL},{2**15 * PIXEL},0&MINRESOLUTION={PIXEL}",
    ),
    "COG": ("URL/files/scene.tif", "/vsicurl/URL/files/scene.tif"),
}


@cache
def ground():
    return np.array([scene(shape=(1024, 1024), seed=band) for band in range(3)])


@cache
def picture(width, height):
    return encode(np.tile(ground(), (1, 2, 2))[:, :height, :width], "JPEG")


def serve(server, folder):
    server.on("/t/.*", picture(256, 256))
    server.on("/wms", lambda asked: picture(int(asked.query["width"]), int(asked.query["height"])))
    place = {"crs": "EPSG:3857", "transform": Affine.scale(PIXEL, -PIXEL), "compress": "jpeg"}
    server.serve_file(write(folder / "scene.tif", np.tile(ground(), (1, 6, 6)), "COG", **place))


def run(command):
    """Return the seconds on the clock, and the peak memory in MB."""
    direct = {name: value for name, value in os.environ.items() if "proxy" not in name.lower()}
    started = time.monotonic()
    process, peak = psutil.Popen(list(map(str, command)), env=direct, stderr=subprocess.DEVNULL), 0
    while process.poll() is None:
        peak = max(peak, process.memory_info().rss)
        time.sleep(0.02)
    assert process.returncode == 0, command
    return time.monotonic() - started, peak / 2**20


def extent(side):
    return LEFT, TOP - side * PIXEL, LEFT + side * PIXEL, TOP


def faintline(url, side, output):
    box = Transformer.from_crs(3857, 4326, always_xy=True).transform_bounds(*extent(side))
    options = "--bbox", ",".join(map(str, box)), "--resolution", PIXEL, "-o", output
    return run([FAINTLINE, "fetch", url, *options])


def gdalwarp(source, side, output):
    options = "-q -overwrite -co TILED=YES -co COMPRESS=DEFLATE -co ZLEVEL=1 -co PREDICTOR=2"
    grid = "-te", *extent(side), "-ts", side, side
    return run(["gdalwarp", *options.split(), *grid, source, output])


def compare_speed(server, folder):
    server.on(".*", lambda _: time.sleep(DELAY_SECONDS))
    for kind, addresses in ADDRESSES.items():
        seconds = []
        for program, address in zip((faintline, gdalwarp), addresses, strict=True):
            server.asked.clear()
            server.max_open = 0
            taken, _ = program(address.replace("URL", server.url), SIDE_PX, folder / "out.tif")
            with rasterio.open(folder / "out.tif") as result:
                assert abs(result.width - SIDE_PX) <= 2
            megabytes = sum(each.sent_bytes for each in server.asked) / 1e6
            traffic = f"{len(server.asked)} requests, {server.max_open} at once, {megabytes:.1f} MB"
            print(f"{kind}, {program.__name__}: {taken:.1f} s, {traffic}", flush=True)
            seconds.append(taken)
        print(f"{kind}: {seconds[0] / seconds[1]:.2f} of gdalwarp's time")


def measure_memory(server, folder):
    url, first = ADDRESSES["tiles"][0].replace("URL", server.url), None
    for side in MEMORY_SIDES_PX:
        _, peak = faintline(url, side, folder / "out.tif")
        first = first or peak
        print(f"{side:,} pixels a side: {peak:.0f} MB, {peak / first:.2f} of the first", flush=True)


def main(parts):
    with MockServer() as server, tempfile.TemporaryDirectory() as folder:
        serve(server, Path(folder))
        if "memory" in parts:
            measure_memory(server, Path(folder))
        if "speed" in parts:
            compare_speed(server, Path(folder))


if __name__ == "__main__":
    main(sys.argv[1:] or ["memory", "speed"])
