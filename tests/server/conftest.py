import pytest

from tests.rasters import DEGREES, scene, write


@pytest.fixture(scope="session")
def road_file(tmp_path_factory):
    return write(tmp_path_factory.mktemp("road") / "road.tif", scene(), **DEGREES)


@pytest.fixture(scope="session")
def road(server, road_file):
    return server.add_image(road_file)


@pytest.fixture
def session(server, road):
    return server.add_session(road)
