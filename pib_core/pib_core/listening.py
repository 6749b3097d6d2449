"""Where our servers listen, the links that lead there, and the secrets in those links."""

import errno
import ipaddress
import os
import re
import secrets
import socket
import tempfile
from contextlib import suppress
from pathlib import Path

from pib_core.errors import InputError, UnavailableError
from pib_core.files import check_format, parse_json, read_bytes, reading, user_folder
from pib_core.guard import is_loopback, own_names

LOOPBACK, EVERYWHERE = "127.0.0.1", "0.0.0.0"
PORTS_TO_TRY = 100
FORMAT, VERSION = "pib-secret", 1
SECRET_BYTES = 16
VIRTUAL_ADAPTERS = re.compile(r"docker|br-|veth|virbr|vmnet|vmware|virtual|utun|tun|bridge", re.I)


class Port:
    """A listening `socket` for the server whose settings are `name`_host and `name`_port."""

    def __init__(self, name: str, host: str, first_port: int) -> None:
        self._host = host or LOOPBACK  # To a socket, an empty host means every network.
        self.socket = _listen(name, self._host, first_port)
        self.address, self.number = self.socket.getsockname()[:2]
        self.is_loopback = is_loopback(self.address)
        self.names = own_names(self._host, self.address)

    def url(self, scheme: str) -> str:
        """Return how to reach the port at this moment, ending with a slash."""
        everywhere = ipaddress.ip_address(self.address).is_unspecified
        host = network_address() if everywhere else self._host
        return f"{scheme}://{f'[{host}]' if ':' in host else host}:{self.number}/"


def network_address() -> str:
    """Return the address by which a phone in the same room most likely reaches this machine."""
    import ifaddr

    found = [
        (bool(VIRTUAL_ADAPTERS.search(adapter.nice_name)), not address.is_private, str(address))
        for adapter in ifaddr.get_adapters()
        for address in (ipaddress.ip_address(str(each.ip)) for each in adapter.ips if each.is_IPv4)
        if not (address.is_loopback or address.is_link_local)
    ]
    return min(found, key=lambda each: each[:2])[2] if found else LOOPBACK


class Secret:
    """Made on first use and kept for this user alone. Deleting its file makes a new one.

    The role "control" may move the robot; "pupils" may only join the classroom's queue.
    """

    def __init__(self, role: str = "control") -> None:
        file = user_folder("state") / "secrets" / f"{role}.json"
        if not file.exists():
            _make_secret(file)
        data = read_bytes(file)
        with reading(f"{file} (delete it to get a new secret)"):
            check_format(document := parse_json(data), FORMAT, VERSION)
            if not re.fullmatch(r"[\w-]{16,}", document["secret"], re.ASCII):
                raise InputError("a secret needs 16 or more letters and digits")
        self.text: str = document["secret"]

    def matches(self, *given: str) -> bool:
        """Whether one of the texts is the secret. The time taken tells nothing about it."""
        ours = self.text.encode()
        return any(secrets.compare_digest(text.encode(errors="replace"), ours) for text in given)


def _make_secret(file: Path) -> None:
    """Of several nodes that start together, the first to link its draft wins."""
    secret = secrets.token_hex(SECRET_BYTES)
    try:
        file.parent.mkdir(0o700, parents=True, exist_ok=True)
        with tempfile.NamedTemporaryFile("w", dir=file.parent) as draft:
            draft.write(f'{{"format": "{FORMAT}", "version": {VERSION}, "secret": "{secret}"}}\n')
            draft.flush()
            os.fsync(draft.fileno())
            with suppress(FileExistsError):
                os.link(draft.name, file)
    except OSError as error:
        raise InputError(f"cannot keep a secret in {file.parent}: {error.strerror}") from None


def _listen(name: str, host: str, first_port: int) -> socket.socket:
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    for port in range(first_port, min(first_port + PORTS_TO_TRY, 2**16)):
        try:
            return socket.create_server((host, port), family=family)
        except (OSError, TypeError) as error:
            if getattr(error, "errno", None) != errno.EADDRINUSE:
                raise InputError(
                    f"the {name} cannot listen on {host!r}, port {port} ({error}); give an address "
                    f"of this machine as {name}_host, and a {name}_port above 1023"
                ) from None
    raise UnavailableError(f"all ports from {first_port} on are taken; give another {name}_port")
