"""The WebSocket server, and whom it lets in."""

import logging
import socket
import threading
from http import HTTPStatus
from urllib.parse import parse_qs
from weakref import WeakSet

from websockets.http11 import Request, Response
from websockets.sync.server import ServerConnection, serve

from pib_bridge.connection import ACTION_NAMES, Connection
from pib_bridge.settings import BridgeSettings
from pib_core.files import MAX_FILE_BYTES
from pib_core.guard import refusal
from pib_core.listening import Port, Secret
from pib_core.ros.bridged import NAMESPACE_HEADER
from pib_core.ros.client import Client
from pib_core.ros.names import SERVICES
from pib_core.ros.transport import Transport

MAX_MESSAGE_BYTES = MAX_FILE_BYTES * 3 // 2  # the largest file in base64, with its request
MAX_CONNECTIONS = 64
SEND_TIMEOUT = 30_000  # ms after which a client that takes nothing counts as gone


class Bridge:
    """Serves at once. Only a program on this machine that is no web page needs no secret."""

    def __init__(self, transport: Transport, settings: BridgeSettings) -> None:
        self._client, self._secret = Client(transport), Secret()
        self._client.connect(*SERVICES, *ACTION_NAMES)  # A stop must not wait for discovery.
        self.connections = WeakSet[Connection]()  # those with goals outlive their socket
        self._port = port = Port("bridge", settings.bridge_host, settings.bridge_port)
        port.socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_USER_TIMEOUT, SEND_TIMEOUT)
        logger = logging.getLogger(__name__)
        logger.setLevel(logging.CRITICAL)  # Or each laptop that is closed leaves a traceback.
        self._server = serve(
            self._serve,
            sock=port.socket,
            process_request=self._admit,
            process_response=self._greet,
            max_size=MAX_MESSAGE_BYTES,
            max_queue=1,
            compression=None,
            logger=logger,
        )
        threading.Thread(target=self._server.serve_forever, daemon=True).start()

    @property
    def url(self) -> str:
        """What `Robot(url=...)` takes."""
        return f"{self._port.url('ws')}?secret={self._secret.text}"

    def close(self) -> None:
        """Take no more connections, and treat all as lost."""
        self._server.shutdown()
        for connection in list(self.connections):
            connection.close()

    def _admit(self, link: ServerConnection, request: Request) -> Response | None:
        hosts, origins = (request.headers.get_all(name) for name in ("Host", "Origin"))
        is_local = self._port.is_loopback and not refusal(hosts, origins, self._port.names)
        given = parse_qs(request.path.partition("?")[2]).get("secret", [])
        if not (is_local or self._secret.matches(*given)):
            return link.respond(HTTPStatus.UNAUTHORIZED, "This URL needs its ?secret=.\n")
        if sum(connection.is_open for connection in list(self.connections)) >= MAX_CONNECTIONS:
            return link.respond(HTTPStatus.SERVICE_UNAVAILABLE, "Too many clients.\n")
        return None

    def _greet(self, link: ServerConnection, request: Request, response: Response) -> None:
        response.headers[NAMESPACE_HEADER] = self._client.transport.namespace

    def _serve(self, link: ServerConnection) -> None:
        self.connections.add(connection := Connection(self._client, link))
        connection.run()
