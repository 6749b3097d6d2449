"""A ROS domain that no other run on this machine is using."""

import random
import socket
from collections.abc import Iterator
from contextlib import contextmanager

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
