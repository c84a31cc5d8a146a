"""Decide which hosts may be contacted, so that a server's own network stays closed."""

import socket
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from ipaddress import IPv4Address, IPv6Address, ip_address, ip_network
from typing import Literal

from ...errors import AddressRefused, FetchFailed, ServiceUnavailable

_GLOBAL_IPV6 = ip_network("2000::/3")
_NAT64 = ip_network("64:ff9b::/96")
# Python counts parts of the first as global. The second is Azure's platform address.
_ALSO_PRIVATE = ip_network("192.0.0.0/24"), ip_network("168.63.129.16/32")


def resolve(host: str, port: int) -> list[str]:
    """Return the host's IP addresses, in the order in which the system would try them."""
    found = socket.getaddrinfo(host, port, type=socket.SOCK_STREAM)
    return list(dict.fromkeys(str(each[4][0]) for each in found))


@dataclass(frozen=True)
class Policy:
    """Which hosts a client may contact."""

    reach: Literal["any", "public", "none"] = "any"
    # The exceptions to "public": each is a host, a host with its port, or a network.
    allowed: Sequence[str] = ()
    resolver: Callable[[str, int], list[str]] = resolve

    def check(self, host: str, port: int) -> list[str]:
        """Resolve a host, and return the IP addresses that a connection must use.

        A second look-up could give other addresses, so the caller must not connect by name.

        Raises:
            AddressRefused: one of the host's addresses is not allowed.
            ServiceUnavailable: the name is not known.
        """
        if self.reach == "none":
            raise AddressRefused("This server was started with --no-fetching, and fetches nothing.")
        try:
            addresses = self.resolver(host, port)
        except UnicodeError:
            raise FetchFailed("The address has no proper host name.") from None
        except OSError:
            raise ServiceUnavailable(
                f"The name {host} was not found. Check the address, and the connection."
            ) from None
        if self.reach == "public" and not self._is_named(host, port):
            for address in map(ip_address, addresses):
                if not is_public(address) and not self._is_in_allowed_network(address):
                    raise AddressRefused(
                        f"{host} is on a private network, from which a team's server does not "
                        "fetch. An administrator can allow that host with --fetch-hosts."
                    )
        return addresses

    def _is_named(self, host: str, port: int) -> bool:
        name = f"[{host}]" if ":" in host else host.lower().rstrip(".")
        return any(each.lower() in (name, f"{name}:{port}") for each in self.allowed)

    def _is_in_allowed_network(self, address: IPv4Address | IPv6Address) -> bool:
        for each in self.allowed:
            with suppress(ValueError):  # this entry is a name
                if address in ip_network(each, strict=False):
                    return True
        return False


def is_public(address: IPv4Address | IPv6Address) -> bool:
    """Whether the address is on the open internet, also if it is IPv4 carried inside IPv6."""
    if isinstance(address, IPv4Address):
        is_special = address.is_multicast or any(address in each for each in _ALSO_PRIVATE)
        return address.is_global and not is_special
    inner = address.ipv4_mapped or address.sixtofour
    if address in _NAT64:
        inner = IPv4Address(address.packed[-4:])
    return is_public(inner) if inner else address in _GLOBAL_IPV6 and address.is_global
