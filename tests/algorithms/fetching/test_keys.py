import pytest

from faintline.algorithms.fetching.http.address import Address


@pytest.mark.parametrize("key", ["pk.eyJ1Ijoi4bcDEF.ab12", "a1b2c3d4e5f6", "onlylettersinthiskey"])
def test_a_key_of_any_form_in_the_path_is_kept_out_of_a_complaint(key):
    address = Address.parse(f"https://tiles.example.org/{key}/{{z}}/{{x}}/{{y}}.png")
    assert address.redact(f"/{key}/1/2/3.png is forbidden") == "/…/1/2/3.png is forbidden"
