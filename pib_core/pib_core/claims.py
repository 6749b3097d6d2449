"""What runs on this machine: one executor for each robot, which `pib stop` must find, and views.

Claims are abstract sockets, which even kill -9 gives back.
"""

import hashlib
import re
import socket
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from pib_core.errors import UnavailableError


def _digest(text: str) -> str:
    return hashlib.sha256(text.encode()).hexdigest()[:12]


def _socket_name(address: str) -> str:
    return f"pib-robot-{_digest(address.lower())}"


def _view_name(domain: int, namespace: str) -> str:
    return f"pib-view-{domain}-{_digest(namespace)}"


def _sockets() -> str:
    return Path("/proc/net/unix").read_text(errors="replace")


@contextmanager
def robot_claim(address: str, domain: int, namespace: str) -> Iterator[None]:
    with socket.socket(socket.AF_UNIX) as claim, socket.socket(socket.AF_UNIX) as signpost:
        try:
            claim.bind(f"\0{_socket_name(address)}")
        except OSError:
            raise UnavailableError(
                f"{address} is being driven from this machine already; end that command, "
                "or use its nodes with --attach"
            ) from None
        with suppress(OSError):  # A socket's name is too short for some namespaces.
            signpost.bind(f"\0{_socket_name(address)}:{domain}:{namespace}")
        yield


def robot_executors(address: str = "") -> list[tuple[str, int]]:
    """Return the namespace and domain of the executor of that robot, or of each robot."""
    name = _socket_name(address) if address else r"pib-robot-\w+"
    found = re.findall(rf"@{name}:(\d+):(/[\w/]*)$", _sockets(), re.MULTILINE)
    return sorted((namespace, int(domain)) for domain, namespace in found)


def view_claim(domain: int, namespace: str) -> socket.socket:
    """Make a view known until the socket is closed. It does not keep a second view out."""
    claim = socket.socket(socket.AF_UNIX)
    with suppress(OSError):
        claim.bind(f"\0{_view_name(domain, namespace)}")
    return claim


def is_view_claimed(domain: int, namespace: str) -> bool:
    return f"@{_view_name(domain, namespace)}" in _sockets()
