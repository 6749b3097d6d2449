"""The guard in a running server of our own, on loopback."""

import asyncio
import socket
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from http.client import HTTPConnection
from unittest import mock
from urllib.parse import urlsplit

import pytest

from pib_core.errors import InputError
from pib_view.settings import ViewSettings

viser = pytest.importorskip("viser")
GuardedServer = pytest.importorskip("pib_view.guarded").GuardedServer

UPGRADE = {
    "Connection": "Upgrade",
    "Upgrade": "websocket",
    "Sec-WebSocket-Version": "13",
    "Sec-WebSocket-Key": "A" * 22 + "==",
    "Sec-WebSocket-Protocol": f"viser-v{viser.__version__}",
}


@pytest.fixture(scope="module")
def server():
    running = GuardedServer(ViewSettings(view_port=0))
    yield running
    running.stop()


def get(server, path="/", **headers):
    with closing(HTTPConnection(urlsplit(server.url).netloc, timeout=30)) as connection:
        connection.request("GET", path, headers=headers)
        response = connection.getresponse()
        return response.status, response.headers, response.read()


def test_a_message_that_comes_as_the_sender_falls_asleep_is_sent(server):
    async def sent():
        loop = asyncio.get_running_loop()
        buffer, create_future = (
            viser.infra._infra.AsyncMessageBuffer(loop, True),
            loop.create_future,
        )
        message = viser._messages.SetGuiPanelLabelMessage("pib")
        pusher = threading.Thread(target=buffer.push, args=[message])

        def push_first():
            if not pusher.ident:
                pusher.start()
                pusher.join()
            return create_future()

        with mock.patch.object(loop, "create_future", push_first):
            window = asyncio.ensure_future(anext(buffer.window_generator(0)))
            await asyncio.sleep(0)
        return await asyncio.wait_for(window, 5) == [message]

    with ThreadPoolExecutor() as own_thread:  # Playwright may have left a loop running in this one.
        assert own_thread.submit(asyncio.run, sent()).result()


def test_it_listens_on_loopback(server):
    assert server.url.startswith("http://127.0.0.1:") and server.url.endswith("/")
    assert server.viser.get_port() == urlsplit(server.url).port


def test_the_page_cannot_be_framed_or_reach_other_servers(server):
    status, headers, body = get(server, **{"Accept-Encoding": "gzip"})
    assert status == 200
    assert b"<title>pib</title>" in body
    assert headers["X-Frame-Options"] == "DENY"
    assert "frame-ancestors 'none'" in headers["Content-Security-Policy"]
    assert "connect-src 'self'" in headers["Content-Security-Policy"]


def test_only_its_own_page_gets_a_websocket(server):
    assert get(server, Origin=server.url.rstrip("/"), **UPGRADE)[0] == 101
    assert get(server, Origin="http://site.invalid", **UPGRADE)[0] == 403


def test_a_name_that_was_rebound_to_us_gets_neither_page_nor_websocket(server):
    host = f"site.invalid:{urlsplit(server.url).port}"
    assert get(server, Host=host)[0] == 403
    assert get(server, Host=host, Origin=f"http://{host}", **UPGRADE)[0] == 403


@pytest.mark.parametrize("path", ["/?websocket=ws://site.invalid", "/?playbackPath=x", "/../a"])
def test_a_link_cannot_configure_the_page(server, path):
    status, headers, _ = get(server, path)
    assert (status, headers["Location"]) == (302, "/")


def test_beyond_loopback_page_and_websocket_need_the_secret(monkeypatch):
    monkeypatch.setattr("pib_core.listening.is_loopback", lambda address: False)
    server = GuardedServer(ViewSettings(view_port=0))
    try:
        link = urlsplit(server.url)
        for wrong in ({}, {"Cookie": "pib_secret=0"}):
            assert get(server, "/?secret=0", **wrong)[0] == 401
            assert get(server, **wrong, **UPGRADE)[0] == 401
        status, headers, _ = get(server, f"/?{link.query}")
        assert (status, headers["Location"]) == (302, "/")
        cookie = "other=1; " + headers["Set-Cookie"].partition(";")[0]
        assert get(server, Cookie=cookie)[0] == 200
        assert get(server, Cookie=cookie, **UPGRADE)[0] == 101
        assert get(server, Cookie=cookie, Origin="http://site.invalid", **UPGRADE)[0] == 403
    finally:
        server.stop()


def test_a_taken_port_leads_to_a_later_one(server):
    port = urlsplit(server.url).port
    second = GuardedServer(ViewSettings(view_port=port))
    try:
        assert urlsplit(second.url).port > port
        assert get(second)[0] == 200
    finally:
        second.stop()


def test_a_host_that_cannot_be_bound_is_named(monkeypatch):
    def refuse(*_, **__):
        raise socket.gaierror(socket.EAI_NONAME, "Name or service not known")

    monkeypatch.setattr(socket, "create_server", refuse)
    with pytest.raises(InputError, match=r"cannot listen on 'nowhere\.invalid'"):
        GuardedServer(ViewSettings(view_host="nowhere.invalid"))
