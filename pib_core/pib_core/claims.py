"""One executor for each robot on a machine, and a way for `pib stop` to find it.

Claims are abstract sockets, which even kill -9 gives back.
"""

import hashlib
import re
import socket
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from pib_core.errors import UnavailableError


def _socket_name(address: str) -> str:
    return f"pib-robot-{hashlib.sha256(address.lower().encode()).hexdigest()[:12]}"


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
    sockets = Path("/proc/net/unix").read_text(errors="replace")
    found = re.findall(rf"@{name}:(\d+):(/[\w/]*)$", sockets, re.MULTILINE)
    return sorted((namespace, int(domain)) for domain, namespace in found)
