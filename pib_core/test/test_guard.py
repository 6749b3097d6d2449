import socket

import pytest

from pib_core.guard import own_names, refusal

NAMES = own_names("127.0.0.1", "127.0.0.1")


@pytest.mark.parametrize("host", ["localhost:8080", "LocalHost", "127.0.0.1:8080", "[::1]:9000"])
def test_the_page_itself_is_served(host):
    assert not refusal([host], [], NAMES)
    assert not refusal([host], [f"http://{host}"], NAMES)


@pytest.mark.parametrize(
    "origin",
    ["http://site.invalid", "http://localhost:8081", "https://localhost:8080", "null", ""],
)
def test_other_origins_are_refused(origin):
    assert "other web sites" in refusal(["localhost:8080"], [origin], NAMES)


@pytest.mark.parametrize(
    "host",
    [
        "site.invalid:8080",
        "localhost.site.invalid",
        "127.0.0.1.site.invalid",
        "site.invalid@localhost",
        "localhost/site.invalid",
        "[::1",
        "",
    ],
)
def test_a_foreign_name_is_refused_even_if_the_origin_agrees(host):
    assert "address that pib printed" in refusal([host], [f"http://{host}"], NAMES)


def test_a_request_needs_exactly_one_host():
    assert refusal([], [], NAMES)
    assert refusal(["localhost", "localhost"], [], NAMES)


def test_the_machines_name_counts_only_when_the_network_is_served(monkeypatch):
    monkeypatch.setattr(socket, "gethostname", lambda: "Pib")
    assert refusal(["pib.local:8080"], [], own_names("localhost", "127.0.0.1"))
    assert not refusal(["pib.local:8080"], [], own_names("0.0.0.0", "0.0.0.0"))
