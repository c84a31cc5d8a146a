"""Preparing an image on a disk that fills, and on the grid that an earlier release stored."""

import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest

from faintline.algorithms import open_image
from faintline.server.workers.image_preparation import ImageFolder, prepare
from tests.algorithms.imagery.test_deliveries import COLOUR, at, pixels_of
from tests.rasters import tiles, write

# A limit on the size of files fills the "disk" at a chosen byte, for this process alone.
FILLING = """
import resource, sys
from pathlib import Path
from faintline.server.workers.image_preparation import ImageFolder, prepare

source, folder = Path(sys.argv[1]), ImageFolder(Path(sys.argv[2]))
prepare(source, folder)
size = folder.tiled.stat().st_size
for limit in (size // 10, size // 2, size * 3 // 4, size * 9 // 10, size - 2000, size - 1):
    resource.setrlimit(resource.RLIMIT_FSIZE, (limit, resource.RLIM_INFINITY))
    try:
        prepare(source, folder)
    except Exception as error:
        print(type(error).__name__, folder.tiled.exists(), error)
"""


@pytest.mark.slow
@pytest.mark.parametrize("second_tile_at", [600, 20_000], ids=["dense", "sparse"])
def test_a_disk_that_fills_at_any_moment_is_reported_as_full(tmp_path, second_tile_at):
    source, folder = tmp_path / "source", tmp_path / "image"
    source.mkdir(), folder.mkdir()
    for x in (0, second_tile_at):
        write(source / f"{x}.tif", COLOUR, **at(x, 0))
    command = [sys.executable, "-c", FILLING, source, folder]
    lines = subprocess.run(command, capture_output=True, text=True, check=True).stdout.splitlines()
    assert len(lines) == 6
    assert all(each.startswith("NoSpace False") and "disk is full" in each for each in lines), lines


def test_a_copy_gets_the_stored_grid_where_files_are_now_joined_differently(tmp_path):
    tiles(tmp_path / "source", COLOUR, 2)
    with open_image(tmp_path / "source") as image:
        stored = replace(image.georeference, width=650, grid=[2, 0, 499_900, 0, -2, 0])
    prepare(tmp_path / "source", folder := ImageFolder(tmp_path), stored)
    with open_image(folder.tiled) as copy:
        values = pixels_of(copy)
    assert values[..., 50:].tolist() == COLOUR.tolist()
    assert np.ma.getmaskarray(values)[..., :50].all()
