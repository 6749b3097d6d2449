"""A viser server that listens where it is told and puts every request past the guard."""

import contextlib
import errno
import io
import socket
from collections.abc import Callable, Collection
from http import HTTPStatus
from typing import Any
from unittest.mock import patch

import viser
import websockets.asyncio.server
from websockets.asyncio.server import ServerConnection
from websockets.http11 import Request, Response

from pib_core.errors import InputError, UnavailableError
from pib_view.guard import SECURITY_HEADERS, own_names, refusal
from pib_view.page import customised
from pib_view.settings import ViewSettings

PORTS_TO_TRY = 100
Responder = Callable[[ServerConnection, Request], Response | None]


class GuardedServer:
    """`viser` is the running server, `address` where it listens and `url` how to open it."""

    def __init__(self, settings: ViewSettings) -> None:
        listener = _listen(settings.view_host, settings.view_port)
        self.address, port = listener.getsockname()[:2]
        self.viser = _start_viser(listener, own_names(settings.view_host, self.address))
        self.url = f"http://{_host_in_url(settings.view_host, self.address)}:{port}/"

    def stop(self) -> None:
        """Close the port and all connections."""
        with contextlib.redirect_stdout(io.StringIO()):
            self.viser.stop()


def _listen(host: str, first_port: int) -> socket.socket:
    for port in range(first_port, min(first_port + PORTS_TO_TRY, 2**16)):
        try:
            family = socket.AF_INET6 if ":" in host else socket.AF_INET
            # To a socket, an empty host means every network.
            return socket.create_server((host or ViewSettings.view_host, port), family=family)
        except (OSError, TypeError) as error:
            if getattr(error, "errno", None) != errno.EADDRINUSE:
                raise InputError(
                    f"the view cannot listen on {host!r}, port {port} ({error}); give an address "
                    "of this machine as view_host, and a view_port above 1023"
                ) from None
    raise UnavailableError(f"all ports from {first_port} on are taken; give another view_port")


def _host_in_url(host: str, address: str) -> str:
    if address in ("0.0.0.0", "::"):
        return socket.gethostname()
    return f"[{host}]" if ":" in host else host or address


def _start_viser(listener: socket.socket, names: Collection[str]) -> viser.ViserServer:
    """viser has no hook for checking requests, so we step into its one call of `serve`."""
    serve = websockets.asyncio.server.serve

    def serve_guarded(handler: Any, *_address: Any, process_request: Responder, **rest: Any) -> Any:
        return serve(
            handler, sock=listener, process_request=_guarded(process_request, names), **rest
        )

    with (
        patch.object(websockets.asyncio.server, "serve", side_effect=serve_guarded) as hook,
        contextlib.redirect_stdout(io.StringIO()),  # its banner
    ):
        server = viser.ViserServer(host=ViewSettings.view_host, port=0, verbose=False)
    if not hook.called:
        server.stop()
        raise UnavailableError(
            f"viser {viser.__version__} cannot be guarded against other web sites; "
            "run: pip install 'viser==1.1.*'"
        )
    return server


def _guarded(respond: Responder, names: Collection[str]) -> Responder:
    def respond_guarded(connection: ServerConnection, request: Request) -> Response | None:
        headers = request.headers
        if reason := refusal(headers.get_all("Host"), headers.get_all("Origin"), names):
            return _secured(connection.respond(HTTPStatus.FORBIDDEN, f"Refused: {reason}.\n"))
        if request.path != "/":
            # With a query in a link, viser's page would take orders from another server.
            redirect = connection.respond(HTTPStatus.FOUND, "")
            redirect.headers["Location"] = "/"
            return _secured(redirect)
        if "Accept-Encoding" in headers:
            del headers["Accept-Encoding"]
        page = respond(connection, request)
        if page is None:
            return None  # a WebSocket, which is now accepted
        response = connection.respond(HTTPStatus.OK, customised(bytes(page.body).decode()))
        del response.headers["Content-Type"]
        response.headers["Content-Type"] = "text/html; charset=utf-8"
        return _secured(response)

    return respond_guarded


def _secured(response: Response) -> Response:
    response.headers.update(SECURITY_HEADERS)
    return response
