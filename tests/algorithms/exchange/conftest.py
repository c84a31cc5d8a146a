import pytest
from pyproj import CRS

from faintline.algorithms.exchange.importing import read_lines
from faintline.algorithms.georeference.georeference import Georeference

IMAGE = Georeference(600, 400, (1e-4, 0, 10, 0, -1e-4, 50), crs=CRS(4326).to_wkt())


@pytest.fixture
def read(tmp_path):
    def from_bytes(data, **options):
        (tmp_path / "in").write_bytes(data)
        return read_lines(tmp_path / "in", "roads", IMAGE, **options)

    return from_bytes
