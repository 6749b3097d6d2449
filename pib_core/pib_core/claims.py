"""What runs on this machine: one executor for each robot, which `pib stop` must find, and views.

Claims are abstract sockets, which even kill -9 gives back.
"""

import hashlib
import re
import socket
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from pib_core.address import robot_keys
from pib_core.errors import UnavailableError


@contextmanager
def robot_claim(address: str, domain: int, namespace: str) -> Iterator[None]:
    """Be the one executor of a robot on this machine, or raise UnavailableError."""
    with ExitStack() as stack:
        for name in _robot_names(address):
            try:
                stack.enter_context(socket.socket(socket.AF_UNIX)).bind(f"\0{name}")
            except OSError:
                raise _claimed(address) from None
            stack.enter_context(_announced(f"{name}:{domain}:{namespace}"))
        yield


def check_unclaimed(address: str) -> None:
    """Raise as `robot_claim` would, before nodes are started in vain."""
    if robot_executors(address):
        raise _claimed(address)


def robot_executors(address: str = "") -> list[tuple[str, int]]:
    """Return the namespace and domain of the executor of that robot, or of each robot."""
    names = "|".join(_robot_names(address)) if address else r"pib-robot-\w+"
    found = re.findall(rf"@(?:{names}):(\d+):(/[\w/]*)$", _sockets(), re.MULTILINE)
    return sorted({(namespace, int(domain)) for domain, namespace in found})


@contextmanager
def fleet_claim(domain: int) -> Iterator[None]:
    """Be the one fleet of a ROS domain on this machine, or raise UnavailableError."""
    with socket.socket(socket.AF_UNIX) as claim:
        try:
            claim.bind(f"\0pib-fleet-{domain}")
        except OSError:
            raise UnavailableError(
                f"a fleet is running in ROS domain {domain} already, and there is only one /clock; "
                "end it, or set another ROS_DOMAIN_ID"
            ) from None
        yield


def view_claim(domain: int, namespace: str) -> socket.socket:
    """Make a view known until the socket is closed. It does not keep a second one out."""
    return _announced(f"pib-view-{domain}-{_digest(namespace)}")


def is_view_claimed(domain: int, namespace: str) -> bool:
    """Whether a view runs on this machine. Unlike DDS discovery, this answers at once."""
    return f"@pib-view-{domain}-{_digest(namespace)}" in _sockets()


def _claimed(address: str) -> UnavailableError:
    return UnavailableError(
        f"{address} is being driven from this machine already; end that command, "
        "or use its nodes with --attach"
    )


def _announced(name: str) -> socket.socket:
    claim = socket.socket(socket.AF_UNIX)
    with suppress(OSError):  # The name may be taken, or too long for a socket.
        claim.bind(f"\0{name}")
    return claim


def _digest(text: str) -> str:
    return hashlib.sha256(text.encode()).hexdigest()[:12]


def _robot_names(address: str) -> list[str]:
    return sorted(f"pib-robot-{_digest(key)}" for key in robot_keys(address))


def _sockets() -> str:
    return Path("/proc/net/unix").read_text(errors="replace") if sys.platform == "linux" else ""
