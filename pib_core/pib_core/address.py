"""Where a physical pib is on the network."""

import re
import socket
import struct
from dataclasses import dataclass

from pib_core.errors import InputError, UnavailableError

REST_PORT = 5000
HIGHEST_PORT = 65535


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
    connection.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, struct.pack("ii", 1, 0))
