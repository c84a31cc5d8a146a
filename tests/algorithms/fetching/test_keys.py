import pytest

from faintline.algorithms.fetching.http.address import Address
from tests.web.mock import ranged


@pytest.mark.parametrize("key", ["pk.eyJ1Ijoi4bcDEF.ab12", "a1b2c3d4e5f6", "onlylettersinthiskey"])
def test_a_key_of_any_form_in_the_path_is_kept_out_of_a_complaint(key):
    address = Address.parse(f"https://tiles.example.org/{key}/{{z}}/{{x}}/{{y}}.png")
    assert address.redact(f"/{key}/1/2/3.png is forbidden") == "/…/1/2/3.png is forbidden"


@pytest.mark.parametrize(
    ("last_part", "name"),
    [("Old%20town.TIFF?key=a1b2", "Old town"), ("a1b2c3d4", "127.0.0.1"), ("pk.a1b2", "127.0.0.1")],
)
def test_a_geotiff_is_named_for_its_file_and_never_for_a_key(web, fetch, cog, last_part, name):
    web.on("/download/.*", lambda asked: ranged(cog.read_bytes(), asked))
    assert fetch(f"{web.url}/download/{last_part}", 4).plan.name == name
