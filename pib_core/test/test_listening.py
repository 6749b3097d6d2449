"""Secrets, and the address in a link."""

import stat
from concurrent.futures import ThreadPoolExecutor
from types import SimpleNamespace

import ifaddr
import pytest

from pib_core.errors import InputError
from pib_core.listening import Secret, network_address


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_STATE_HOME", str(tmp_path))
    return tmp_path / "pib" / "secrets"


def test_nodes_that_start_together_get_one_secret_that_only_its_owner_can_read(folder):
    with ThreadPoolExecutor(8) as pool:
        (text,) = set(pool.map(lambda _: Secret().text, range(8)))
    (file,) = folder.iterdir()
    assert stat.S_IMODE(file.stat().st_mode) == 0o600
    assert Secret().matches("other", text)
    assert not Secret().matches("", text[:-1], "\udcff", Secret("pupils").text)
    file.unlink()
    assert not Secret().matches(text)


@pytest.mark.parametrize("content", ["", '{"format": "pib-secret", "version": 1, "secret": ""}'])
def test_a_spoilt_secret_opens_nothing(folder, content):
    folder.mkdir(parents=True)
    (folder / "control.json").write_text(content)
    with pytest.raises(InputError, match="delete it"):
        Secret()


@pytest.mark.parametrize(
    ("adapters", "chosen"),
    [
        ({"lo": "127.0.0.1", "docker0": "172.17.0.1", "wlan0": "10.1.2.3"}, "10.1.2.3"),
        ({"br-5e1f": "172.18.0.1", "eth0": "169.254.1.1", "wlan0": "192.168.0.7"}, "192.168.0.7"),
        ({"Hyper-V Virtual Ethernet Adapter": "172.20.0.1", "Wi-Fi": "10.1.2.3"}, "10.1.2.3"),
        ({"lo": "127.0.0.1"}, "127.0.0.1"),
    ],
)
def test_a_link_names_the_address_that_a_phone_can_reach(monkeypatch, adapters, chosen):
    found = [
        SimpleNamespace(nice_name=name, ips=[ifaddr.IP(address, 24, name)])
        for name, address in adapters.items()
    ]
    monkeypatch.setattr(ifaddr, "get_adapters", lambda: found)
    assert network_address() == chosen
