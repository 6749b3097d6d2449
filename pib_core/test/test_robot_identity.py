import socket
import time
from uuid import uuid4

import pytest

from pib_core import InputError, UnavailableError, address
from pib_core.address import same_robot
from pib_core.claims import robot_claim, robot_executors
from pib_core.files import user_folder
from pib_core.stops import StopRecord, stopped_robots


@pytest.fixture(autouse=True)
def names(monkeypatch, tmp_path):
    """The hosts that resolve. No lookup leaves this process."""
    known = {"localhost": ["::1"], "pib.local": ["127.0.0.7"]}

    def look_up(host, port):
        if host == "off.local":
            time.sleep(5)
        if host not in known and not host.startswith(("127.", "::")):
            raise socket.gaierror
        return [(0, 0, 0, "", (number, 0)) for number in known.get(host, [host])]

    monkeypatch.setattr(socket, "getaddrinfo", look_up)
    monkeypatch.setenv("XDG_STATE_HOME", str(tmp_path))
    return known


@pytest.mark.parametrize(
    ("one", "other", "is_same"),
    [
        ("pib.local", "pib.local:9090", True),
        ("pib.local:9090:5000", "PIB.local.", True),
        ("pib.local", "127.0.0.7:4223", True),
        ("localhost", "127.0.0.1", True),
        ("[::1]:9091", "127.0.0.1:9091:5001", True),
        ("localhost:9091:5001", "localhost:4224:5001", True),
        ("localhost:9091", "localhost:9092", False),
        ("pib.local", "127.0.0.8", False),
        ("nowhere", "elsewhere", False),
        ("pib.local", "not an address", False),
    ],
)
def test_which_addresses_are_one_robot(one, other, is_same):
    assert same_robot(one, [other]) == [other] * is_same


def test_a_name_that_does_not_answer_still_stands_for_itself(monkeypatch):
    monkeypatch.setattr(address, "LOOKUP_TIMEOUT", 0.5)
    assert same_robot("off.local", ["off.local:9090", "pib.local"]) == ["off.local:9090"]


def test_a_robot_is_claimed_under_all_its_spellings():
    host = uuid4().hex
    with robot_claim(host, 7, "/anna"):
        assert robot_executors(f"{host}:9090") == [("/anna", 7)]
        with pytest.raises(UnavailableError, match="being driven"):
            robot_claim(f"{host}:4223", 8, "/").__enter__()
    assert not robot_executors(host)


def test_a_stop_holds_for_that_robot_alone_even_if_its_name_is_lost(names):
    StopRecord("pib.local").write()
    del names["pib.local"]
    assert [StopRecord(each).exists() for each in ("127.0.0.7", "127.0.0.8")] == [True, False]
    assert stopped_robots() == ["pib.local"]
    StopRecord("127.0.0.7:9090").remove()
    assert not StopRecord("pib.local").exists()


def test_a_damaged_stop_holds_until_a_release():
    StopRecord("pib.local").write()
    next((user_folder("state") / "stops").iterdir()).write_text("")
    assert StopRecord("127.0.0.7").exists()
    StopRecord("pib.local").remove()
    assert not stopped_robots()
    with pytest.raises(InputError, match="not a robot's address"):
        StopRecord("../pib")
