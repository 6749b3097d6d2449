"""Claims on ROS domains and on robots, by which the runs on one machine keep apart."""

import hashlib
import random
import re
import socket
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from pib_core.errors import UnavailableError

# People pick low ids by hand; above 101, DDS ports meet Linux's ephemeral ones.
PRIVATE_DOMAINS = range(50, 102)


def _has_participants(domain: int) -> bool:
    first_unicast_port = 7410 + 250 * domain  # by the RTPS standard
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as probe:
        try:
            probe.bind(("127.0.0.1", first_unicast_port))
        except OSError:
            return True
    return False


@contextmanager
def private_domain() -> Iterator[int]:
    """Claim a domain. The claim is an abstract socket, which even kill -9 gives back."""
    for domain in random.SystemRandom().sample(PRIVATE_DOMAINS, len(PRIVATE_DOMAINS)):
        with socket.socket(socket.AF_UNIX) as claim:
            try:
                claim.bind(f"\0pib-ros-domain-{domain}")
            except OSError:
                continue
            if not _has_participants(domain):
                yield domain
                return
    raise UnavailableError("all private ROS domains are in use; end some other pib commands")


def _robot_name(address: str) -> str:
    return f"pib-ros-robot-{hashlib.sha256(address.lower().encode()).hexdigest()[:16]}"


@contextmanager
def robot_claim(address: str, domain: int) -> Iterator[None]:
    """Be the only run that drives this robot, and let `pib stop` find the run's domain."""
    with socket.socket(socket.AF_UNIX) as claim, socket.socket(socket.AF_UNIX) as signpost:
        try:
            claim.bind(f"\0{_robot_name(address)}")
        except OSError:
            raise UnavailableError(
                f"another pib command is driving {address}; wait for it or end it"
            ) from None
        signpost.bind(f"\0{_robot_name(address)}-in-{domain}")
        yield


def robot_domains(address: str = "") -> list[int]:
    """Return the private domains from which that robot, or any robot, is being driven."""
    name = _robot_name(address) if address else r"pib-ros-robot-\w+"
    sockets = Path("/proc/net/unix").read_text(errors="replace")
    return sorted({int(found) for found in re.findall(rf"@{name}-in-(\d+)$", sockets, re.M)})
