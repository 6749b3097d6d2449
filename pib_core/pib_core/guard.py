"""Which requests our servers answer, so that no other web site can drive the arm through one."""

import ipaddress
import socket
from collections.abc import Collection, Sequence
from urllib.parse import urlsplit


def is_loopback(address: str) -> bool:
    """Whether only this machine can reach an IP address."""
    return ipaddress.ip_address(address).is_loopback


def own_names(host: str, address: str) -> set[str]:
    """Return the names by which people may call a server told `host` and bound to `address`."""
    names = {"localhost", host}
    if not is_loopback(address):
        machine = socket.gethostname()
        names |= {machine, f"{machine.partition('.')[0]}.local"}
    return {name.lower() for name in names}


def refusal(hosts: Sequence[str], origins: Sequence[str], names: Collection[str]) -> str:
    """Return why a request with these Host and Origin headers is refused, or "" if it is not.

    Browsers send an Origin with every WebSocket request, so one without comes from no web site.
    """
    if len(hosts) != 1 or not _is_own_host(hosts[0], names):
        return "open this page by the address that pib printed, or tell pib to listen on this name"
    if any(origin.lower() != f"http://{hosts[0].lower()}" for origin in origins):
        return "other web sites may not use this page"
    return ""


def _is_own_host(host: str, names: Collection[str]) -> bool:
    """Any site can make its own name resolve to us (DNS rebinding), but it cannot own a number."""
    try:
        parts = urlsplit(f"//{host}")
        if parts.netloc != host or parts.username is not None:
            return False
        if parts.hostname not in names:
            ipaddress.ip_address(parts.hostname or "")
    except ValueError:
        return False
    return True
