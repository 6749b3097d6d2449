"""The rosbridge client, against the stand-in server."""

import queue
import threading
from concurrent.futures import ThreadPoolExecutor

import pytest

from pib_core.address import Address
from pib_core.errors import InputError, RobotError, TimedOutError, UnavailableError
from pib_core.rosbridge import Rosbridge
from tests.stand_ins.network import LOOPBACK, Listener
from tests.stand_ins.rosbridge import RosbridgeStandIn


@pytest.fixture
def server():
    with RosbridgeStandIn() as server:
        server.add_service("/double", {"x": 0}, lambda request: {"y": 2 * request["x"]})
        yield server


@pytest.mark.parametrize(
    ("text", "address"),
    [
        ("pib.local", Address("pib.local", 9090, 5000)),
        (" 10.0.0.7:91 ", Address("10.0.0.7", 91, 5000)),
        ("[::1]:91:92", Address("::1", 91, 92)),
    ],
)
def test_addresses(text, address):
    assert Address.parse(text, 9090) == address


@pytest.mark.parametrize("text", ["", "pib:0", "pib:70000", "pib:x", "a b", "http://pib/"])
def test_bad_addresses(text):
    with pytest.raises(InputError, match="HOST:PORT"):
        Address.parse(text, 9090)


def test_threads_get_their_own_answers(server):
    with Rosbridge(server.address) as client, ThreadPoolExecutor(4) as pool:
        answers = pool.map(lambda x: client.call("/double", {"x": x})["y"], range(40))
        assert list(answers) == list(range(0, 80, 2))


def test_a_failed_call_says_why_and_leaves_the_connection_usable(server):
    with Rosbridge(server.address) as client:
        with pytest.raises(RobotError, match="/missing does not exist"):
            client.call("/missing")
        with pytest.raises(RobotError, match="field z"):
            client.call("/double", {"z": 1})
        assert client.call("/double") == {"y": 0}


def test_a_late_answer_times_out_and_is_not_taken_for_the_next(server):
    go = threading.Event()
    server.add_service("/slow", {}, lambda _: {"y": go.wait()})
    with Rosbridge(server.address) as client:
        with pytest.raises(TimedOutError, match="/slow"):
            client.call("/slow", timeout=0.05)
        go.set()
        assert client.call("/double", {"x": 2}) == {"y": 4}


def test_topics_both_ways(server):
    received = queue.SimpleQueue()
    with Rosbridge(server.address) as client:
        client.subscribe("/in", "std_msgs/String", received.put)
        client.publish("/out", "std_msgs/String", {"data": "Grüße"})
        client.call("/double")
        server.publish("/in", {"data": "é"})
        assert received.get(timeout=10) == {"data": "é"}
        assert server.published["/out"] == [{"data": "Grüße"}]
        client.unsubscribe("/in")
        client.call("/double")
        assert not server.has_subscriber("/in")


@pytest.mark.parametrize("silently", [False, True])
def test_a_lost_connection_ends_calls(server, silently):
    with Rosbridge(server.address, ping_timeout=0.3) as client:
        server.network.cut(silently)
        with pytest.raises(UnavailableError, match="check its power"):
            client.call("/double", timeout=30)
        assert "lost the connection" in client.fault


def test_a_proxy_in_the_environment_is_not_used(server, monkeypatch):
    visits = []
    proxy = Listener(visits.append)
    monkeypatch.setenv("http_proxy", f"http://{LOOPBACK}:{proxy.port}")
    monkeypatch.setenv("no_proxy", "nothing.invalid")
    with Rosbridge(server.address) as client:
        assert client.call("/double", {"x": 1}) == {"y": 2}
    proxy.close()
    assert not visits


def test_another_kind_of_server_is_named_as_such():
    def refuse(connection):
        connection.recv(4096)
        connection.sendall(b"HTTP/1.1 404 Not Found\r\n\r\n")

    other = Listener(refuse)
    with pytest.raises(UnavailableError, match="something else answers"):
        Rosbridge(f"{LOOPBACK}:{other.port}")
    other.close()
