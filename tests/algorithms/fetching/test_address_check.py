"""A team's server keeps its own network closed.

The check itself is tested with made-up look-ups and no connection. Whatever is sent goes to a mock
on loopback.
"""

import ssl
import subprocess

import pytest

from faintline.algorithms.errors import AddressRefused, FetchFailed
from faintline.algorithms.fetching.http import transport
from faintline.algorithms.fetching.http.policy import Policy
from tests.web.mock import MockServer

PRIVATE = """
    127.0.0.1 127.8.9.10 0.0.0.0 10.1.2.3 172.16.0.1 192.168.1.1 169.254.1.1 100.64.0.1 192.0.0.8
    198.18.0.1 224.0.0.1 240.0.0.1 255.255.255.255 :: ::1 fe80::1 fe80::1%eth0 fc00::1 fec0::1
    ff02::1
    ::ffff:127.0.0.1 ::ffff:10.0.0.1 ::10.0.0.1 64:ff9b::10.0.0.1 64:ff9b:1::1 2002:7f00:1:: 2001::1
"""


def check(addresses, host="imagery.example", port=443, allowed=()):
    return Policy("public", allowed, lambda *_: addresses).check(host, port)


@pytest.mark.parametrize("address", PRIVATE.split())
def test_a_name_with_any_private_address_is_refused(address):
    with pytest.raises(AddressRefused, match="--fetch-hosts"):
        check(["11.22.33.44", address])


@pytest.mark.parametrize("address", ["11.22.33.44", "2a00::1", "64:ff9b::11.22.33.44"])
def test_a_public_address_passes(address):
    assert check([address]) == [address]


def test_an_administrator_allows_a_host_a_port_or_a_network():
    for entry in ("Imagery.example", "imagery.example:443", "10.1.0.0/16", "10.1.2.3"):
        assert check(["10.1.2.3"], allowed=["other.example", entry]) == ["10.1.2.3"]
    for entry in ("example", "imagery.example:80", "10.2.0.0/16", "imagery.example.org"):
        with pytest.raises(AddressRefused):
            check(["10.1.2.3"], allowed=[entry])


def test_with_fetching_off_no_name_is_looked_up():
    with pytest.raises(AddressRefused, match="--no-fetching"):
        Policy("none", resolver=None).check("imagery.example", 443)


def only(server, host="127.0.0.1"):
    return Policy("public", [f"{host}:{server.server_port}"], lambda *_: ["127.0.0.1"])


WMS = """<WMS_Capabilities version="1.3.0"><Capability><Request><GetMap><DCPType><HTTP><Get>
<OnlineResource href="INNER"/></Get></HTTP></DCPType></GetMap></Request>
<Layer><Name>a</Name><CRS>CRS:84</CRS></Layer></Capability></WMS_Capabilities>"""
WAYS_IN = {
    "WMS": WMS,
    "TileJSON": '{"tiles": ["INNER/{z}/{x}/{y}"]}',
    "STAC item": '{"type": "Feature", "assets": {"visual": {"href": "INNER/a.tif"}}}',
    "STAC API": '{"stac_version": "1", "id": "a", "links": [{"rel": "search", "href": "INNER"}]}',
    "redirect": None,
}


@pytest.mark.parametrize("way", WAYS_IN)
def test_an_allowed_service_cannot_lead_to_another_private_one(web, fetch, way):
    with MockServer() as inner:
        redirect = 302, "", {"Location": inner.url}
        web.on("/", WAYS_IN[way].replace("INNER", inner.url) if WAYS_IN[way] else redirect)
        with pytest.raises(AddressRefused):
            fetch(web.url, policy=only(web))
    assert web.asked
    assert inner.asked == []


def test_the_connection_goes_to_the_checked_address_and_through_no_proxy(web, fetch, monkeypatch):
    def look_up(host, *arguments):
        assert host == "127.0.0.1"
        return real_look_up(host, *arguments)

    real_look_up = transport.socket.getaddrinfo
    monkeypatch.setattr("socket.getaddrinfo", look_up)
    with MockServer() as proxy:
        monkeypatch.setattr("urllib.request.getproxies", lambda: {"http": proxy.url})
        url = web.serve_tiles().replace("127.0.0.1", "imagery.example")
        fetch(url, 1.2, policy=only(web, "imagery.example")).check()
        assert web.asked[0].headers["Host"] == f"imagery.example:{web.server_port}"
        assert proxy.asked == []
        # Somebody who works alone does use the system's proxy, except for this machine.
        fetch(web.serve_tiles(), 1.2)
        assert proxy.asked == []
        proxy.serve_tiles()
        fetch(url, 1.2).check()
        assert proxy.asked


@pytest.mark.slow
def test_a_certificate_must_be_that_of_the_name(fetch, tmp_path, monkeypatch):
    pem = tmp_path / "own.pem"
    options = "-x509 -newkey ec -pkeyopt ec_paramgen_curve:prime256v1 -nodes -subj /CN=test -addext"
    name = "subjectAltName=DNS:imagery.example"
    command = ["openssl", "req", *options.split(), name, "-keyout", pem, "-out", pem]
    subprocess.run(command, check=True, capture_output=True)
    (context := ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)).load_cert_chain(pem)
    with MockServer(context) as server:
        url = server.serve_tiles().replace("http://127.0.0.1", "https://imagery.example")
        with pytest.raises(FetchFailed, match=r"not trusted: self.signed"):
            fetch(url, 1.2)
        monkeypatch.setattr(
            transport, "_tls_context", lambda: ssl.create_default_context(cafile=pem)
        )
        fetch(url, 1.2).check()
        with pytest.raises(FetchFailed, match="not trusted: Hostname mismatch"):
            fetch(url.replace("imagery", "other"), 1.2)
