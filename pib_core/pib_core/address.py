"""Where a physical pib is on the network, and whether two addresses mean the same one."""

import os
import re
import socket
import struct
import sys
import threading
import time
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass

from pib_core.errors import InputError, UnavailableError

REST_PORT = 5000
BRIDGE_PORT = 9091  # of our bridge node; pib's own rosbridge has 9090
HIGHEST_PORT = 65535
STANDARD_PORTS = (9090, 4223)  # of rosbridge and the Brick Daemon, which drive the same motors
LOOKUP_TIMEOUT = 2.0  # s; the lookup of a pib that is switched off takes far longer to fail


@dataclass(frozen=True)
class Address:
    """A host, the port that drives the robot, and the port that serves its motor settings."""

    host: str
    port: int
    rest_port: int = REST_PORT

    @classmethod
    def parse(cls, text: str, default_port: int) -> "Address":
        """Read HOST, HOST:PORT or HOST:PORT:REST_PORT. An IPv6 host stands in brackets."""
        pattern = r"(?:([\w.-]+)|\[([\w:.%]+)\])(?::(\d{1,5}))?(?::(\d{1,5}))?"
        if match := re.fullmatch(pattern, text.strip(), re.ASCII):
            ports = int(match[3] or default_port), int(match[4] or REST_PORT)
            if all(0 < port <= HIGHEST_PORT for port in ports):
                return cls(match[1] or match[2], *ports)
        raise InputError(
            f"{text!r} is not a robot's address; give its name or IP address, as HOST or HOST:PORT"
        )

    def __str__(self) -> str:
        return f"[{self.host}]:{self.port}" if ":" in self.host else f"{self.host}:{self.port}"

    @property
    def lost(self) -> str:
        """What to tell the user when a connection to this address breaks."""
        return f"lost the connection to pib at {self}; check its power and the network"

    def unreachable(self, what: str, error: Exception) -> UnavailableError:
        """Return the error for a failed attempt to reach the program `what` at this address."""
        if isinstance(error, socket.gaierror | UnicodeError):
            cause = "no machine has that name; check the spelling, or give pib's IP address"
        elif isinstance(error, ConnectionRefusedError):
            cause = "nothing listens on that port; check the address and that pib has started up"
        elif isinstance(error, OSError):
            cause = f"{error.strerror or error}; check that pib is on and in the same network"
        else:
            cause = "something else answers there; check the address and the port"
        return UnavailableError(f"cannot reach {what} at {self}: {cause}")


def drop_unsent_on_close(connection: socket.socket) -> None:
    """Otherwise the system keeps resending old commands, and pib obeys once the network is back."""
    linger = struct.pack("HH" if sys.platform == "win32" else "ii", 1, 0)
    connection.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, linger)


def robot_keys(address: str) -> set[str]:
    """Return keys that any two spellings of one robot's address have some of in common.

    An arm under ros2_control has its controller's ROS name for an address, in the present domain.
    """
    if address.startswith("/"):
        return {f"{os.environ.get('ROS_DOMAIN_ID') or 0}:{address}"}
    Address.parse(address, STANDARD_PORTS[0])
    return _keys_of([address])[address]


def same_robot(address: str, others: Iterable[str]) -> list[str]:
    """Return those of `others` that mean the same robot. A text that is no address does not."""
    others = list(others)
    keys = _keys_of([address, *others]) if others else {}
    return [other for other in others if keys[other] & keys[address]]


def _keys_of(addresses: Iterable[str]) -> dict[str, set[str]]:
    """A key is a name or a number of the host with a port. All hosts are looked up at once."""
    keys: dict[str, set[str]] = {address: set() for address in addresses}

    def look_up(address: str) -> None:
        if address.startswith("/"):
            keys[address] = robot_keys(address)
        with suppress(InputError, OSError, UnicodeError):
            where = Address.parse(address, STANDARD_PORTS[0])
            ports = {STANDARD_PORTS[0] if where.port in STANDARD_PORTS else where.port}
            ports |= {where.rest_port} - {REST_PORT}
            keys[address] = {f"{where.host.lower().rstrip('.')}:{port}" for port in ports}
            found = {entry[4][0] for entry in socket.getaddrinfo(where.host, None)}
            hosts = {"127.0.0.1" if host == "::1" else host for host in found}
            keys[address] = keys[address] | {f"{host}:{port}" for host in hosts for port in ports}

    lookups = [threading.Thread(target=look_up, args=(each,), daemon=True) for each in keys]
    for lookup in lookups:
        lookup.start()
    deadline = time.monotonic() + LOOKUP_TIMEOUT
    for lookup in lookups:
        lookup.join(deadline - time.monotonic())
    return dict(keys)
