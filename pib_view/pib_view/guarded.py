"""A viser server that listens where it is told and puts every request past the guard."""

import contextlib
import io
import re
from collections.abc import Callable, Collection
from http import HTTPStatus
from typing import Any
from unittest.mock import patch
from urllib.parse import parse_qs

import viser
import websockets.asyncio.server
from websockets.asyncio.server import ServerConnection
from websockets.http11 import Request, Response

from pib_core.errors import UnavailableError
from pib_core.guard import refusal
from pib_core.listening import LOOPBACK, Port, Secret
from pib_view.page import customised
from pib_view.settings import ViewSettings
from pib_view.wake_up import mend_wake_up

# viser's page is one file that unpacks its own scripts, styles and fonts. Nothing else may load.
SECURITY_HEADERS = {
    "Content-Security-Policy": (
        "default-src 'unsafe-inline' 'unsafe-eval' blob: data:; connect-src 'self' blob: data:; "
        "frame-ancestors 'none'; base-uri 'none'; form-action 'none'"
    ),
    "X-Frame-Options": "DENY",
    "X-Content-Type-Options": "nosniff",
    "Cache-Control": "no-store",
}
COOKIE = "pib_secret"
Responder = Callable[[ServerConnection, Request], Response | None]


class GuardedServer:
    """`viser` is the running server. Beyond loopback, it serves only those who have the secret."""

    def __init__(self, settings: ViewSettings) -> None:
        self._port = Port("view", settings.view_host, settings.view_port)
        self._secret = None if self._port.is_loopback else Secret()
        self.viser = _start_viser(self._port, self._secret)

    @property
    def url(self) -> str:
        """The link that opens the page."""
        return self._port.url("http") + (f"?secret={self._secret.text}" if self._secret else "")

    def stop(self) -> None:
        """Close the port and all connections."""
        with contextlib.redirect_stdout(io.StringIO()):
            self.viser.stop()


def _start_viser(port: Port, secret: Secret | None) -> viser.ViserServer:
    """viser has no hook for checking requests, so we step into its one call of `serve`."""
    mend_wake_up()
    serve = websockets.asyncio.server.serve

    def serve_guarded(handler: Any, *_address: Any, process_request: Responder, **rest: Any) -> Any:
        guarded = _guarded(process_request, port.names, secret)
        return serve(handler, sock=port.socket, process_request=guarded, **rest)

    with (
        patch.object(websockets.asyncio.server, "serve", side_effect=serve_guarded) as hook,
        contextlib.redirect_stdout(io.StringIO()),  # its banner
    ):
        server = viser.ViserServer(host=LOOPBACK, port=0, verbose=False)
    if not hook.called:
        server.stop()
        raise UnavailableError(
            f"viser {viser.__version__} cannot be guarded against other web sites; "
            "run: pip install 'viser==1.1.*'"
        )
    return server


def _guarded(respond: Responder, names: Collection[str], secret: Secret | None) -> Responder:
    def respond_guarded(connection: ServerConnection, request: Request) -> Response | None:
        headers = request.headers
        if reason := refusal(headers.get_all("Host"), headers.get_all("Origin"), names):
            return _secured(connection.respond(HTTPStatus.FORBIDDEN, f"Refused: {reason}.\n"))
        in_link = parse_qs(request.path.partition("?")[2]).get("secret", [])
        in_cookies = re.findall(rf"\b{COOKIE}=([\w-]+)", " ".join(headers.get_all("Cookie")))
        if secret and not secret.matches(*in_link, *in_cookies):
            reason = "Refused: open the whole link that pib printed, with its secret.\n"
            return _secured(connection.respond(HTTPStatus.UNAUTHORIZED, reason))
        if request.path != "/":
            # With a query in a link, viser's page would take orders from another server.
            redirect = connection.respond(HTTPStatus.FOUND, "")
            redirect.headers["Location"] = "/"
            if secret:
                redirect.headers["Set-Cookie"] = (
                    f"{COOKIE}={secret.text}; Path=/; HttpOnly; SameSite=Lax"
                )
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
