import pytest

from faintline.algorithms.fetching.area import Area
from faintline.algorithms.fetching.download import download
from faintline.algorithms.fetching.http.address import Address
from faintline.algorithms.fetching.http.client import Client, Patience
from faintline.algorithms.fetching.http.policy import Policy
from faintline.algorithms.fetching.plan import make_plan
from faintline.algorithms.fetching.services.discovery import choose_layer, list_layers
from faintline.algorithms.fetching.sources.protocol import Request
from tests.web.ground import BOX, Fetched, write_cog
from tests.web.mock import MockServer


def resolve_to_loopback(host, _port):
    """No name is ever looked up: every one is this machine."""
    return ["127.0.0.1"]


@pytest.fixture(autouse=True)
def _no_proxies(monkeypatch):
    monkeypatch.setattr("urllib.request.getproxies", dict)


@pytest.fixture
def web():
    with MockServer() as server:
        yield server


@pytest.fixture(scope="package")
def cog(tmp_path_factory):
    return write_cog(tmp_path_factory.mktemp("cog") / "scene.tif")


@pytest.fixture
def fetch(tmp_path):
    def run(url, metres=None, layer=None, area=BOX, headers=None, policy=None, **choices):
        policy = policy or Policy(resolver=resolve_to_loopback)
        area = area if isinstance(area, Area) else Area.from_box(area)
        patience = Patience(first_wait_seconds=0.001)
        with Client(Address.parse(url, headers), policy, patience=patience) as client:
            chosen = choose_layer(list_layers(client), layer)
            plan = make_plan(client, chosen, Request(area, metres, **choices))
            plan.check_size()
            notes = download(client, plan, tmp_path / "fetched.tif")
        result = Fetched(tmp_path / "fetched.tif")
        result.plan, result.notes = plan, notes
        return result

    return run
