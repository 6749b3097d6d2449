"""The bridge, with roslibpy and a bare WebSocket as its clients. No nodes run behind it."""

import base64
import json
import queue
from contextlib import closing, contextmanager

import pytest
import roslibpy
import websocket

from pib_bridge.connection import MAX_REQUESTS
from pib_bridge.server import Bridge
from pib_bridge.settings import BridgeSettings
from pib_bringup import SystemSettings
from pib_client import Robot
from pib_client.session import LocalSession, Session
from pib_core import InputError, UnavailableError
from pib_core.ros.interfaces import JobStatus
from tests.support import EXAMPLES, complaint_of, run_pib, wait_until

HEAD = "turn_head_motor"
SLOW_TURN = {"target": {"joint_names": [HEAD], "positions": [1.0]}, "speed": 0.01}


@pytest.fixture(scope="module")
def pib(isolation):
    with LocalSession(SystemSettings(), ("executor", "sketch", "ik", "draw"), {}) as session:
        yield session


@pytest.fixture(scope="module")
def url(pib):
    with closing(Bridge(pib.transport, BridgeSettings(bridge_port=0))) as bridge:
        yield bridge.url


@pytest.fixture(scope="module")
def ros(url):
    client = roslibpy.Ros(url)
    client.run()
    yield client
    client.terminate()


@contextmanager
def bare(url, **options):
    with closing(websocket.create_connection(url, 60, http_no_proxy=["*"], **options)) as link:

        def ask(message, replies=1):
            link.send(message if isinstance(message, str) else json.dumps(message))
            return json.loads(link.recv()) if replies else None

        yield ask


def status_of(url, **options):
    try:
        with bare(url, **options):
            return 101
    except websocket.WebSocketBadStatusException as refusal:
        return refusal.status_code


def cut_all(bridge):
    for connection in list(bridge.connections):
        connection.close()


def test_roslibpy_lists_calls_and_subscribes(ros):
    assert {"/stop", "/file_to_sketch"} <= set(ros.get_services())
    assert "/joint_states" in ros.get_topics()
    data = base64.b64encode((EXAMPLES / "balloon.svg").read_bytes()).decode()
    service = roslibpy.Service(ros, "/file_to_sketch", "pib_interfaces/srv/FileToSketch")
    answer = service.call(roslibpy.ServiceRequest({"data": data}), timeout=60)
    assert answer["success"] and len(answer["sketch"]["strokes"]["lengths"]) > 5
    for name, kind, key in (
        ("/joint_states", "sensor_msgs/JointState", "position"),
        ("/profile", "std_msgs/String", "data"),  # published long before
    ):
        topic, heard = roslibpy.Topic(ros, name, kind), queue.SimpleQueue()
        topic.subscribe(heard.put)
        assert heard.get(timeout=60)[key]
        topic.unsubscribe()


def test_roslibpy_runs_and_cancels_a_goal(ros, pib):
    action = roslibpy.ActionClient(ros, "/move_to", "pib_interfaces/action/MoveTo")
    endings, feedback = queue.SimpleQueue(), queue.SimpleQueue()
    goal = action.send_goal(roslibpy.Goal(SLOW_TURN), endings.put, feedback.put, endings.put)
    while feedback.get(timeout=60)["state"] != "moving":
        continue
    action.cancel_goal(goal)
    assert endings.get(timeout=60)["status"] == roslibpy.GoalStatus.CANCELED
    home = {"target": {"joint_names": [HEAD], "positions": [0.1]}}
    action.send_goal(roslibpy.Goal(home), endings.put, feedback.put, endings.put)
    assert endings.get(timeout=60)["status"] == roslibpy.GoalStatus.SUCCEEDED
    assert pib.joints()[HEAD] == pytest.approx(0.1)


def test_only_a_local_program_needs_no_secret(pib, url, monkeypatch):
    plain = url.partition("?")[0]
    assert status_of(plain) == 101
    assert status_of(plain, origin="http://site.invalid") == 401
    assert status_of(plain, host="site.invalid", origin="http://site.invalid") == 401
    assert status_of(url, origin="http://site.invalid") == 101
    monkeypatch.setattr("pib_core.listening.is_loopback", lambda address: False)
    with closing(Bridge(pib.transport, BridgeSettings(bridge_port=0))) as open_to_all:
        assert status_of(open_to_all.url) == 101
        for wrong in (open_to_all.url.partition("?")[0], open_to_all.url[:-1]):
            assert "wants its secret" in complaint_of("stop", "--url", wrong)


@pytest.mark.parametrize(
    ("message", "words"),
    [
        ("{", "not a rosbridge request"),
        ("7", "not a rosbridge request"),
        ({"op": ["x"]}, "not a rosbridge request"),
        ({"op": "publish", "topic": "/executor/joint_trajectory"}, "the op must be one of"),
        ({"op": "subscribe", "topic": "/nothing"}, "has no /nothing; it has"),
        ({"op": "call_service"}, "'service'"),
        ({"op": "call_service", "service": "executor/set_speed", "args": {"speed": []}}, "double"),
        ({"op": "send_action_goal", "action": "executor/follow_joint_trajectory"}, "has no"),
    ],
)
def test_a_bad_request_is_answered_and_the_connection_lives_on(url, message, words):
    with bare(url) as ask:
        answer = ask(message)
        assert words in answer.get("msg", answer.get("values"))
        assert ask({"op": "call_service", "service": "/release", "args": []})["values"]["success"]


def test_a_stop_is_taken_when_no_other_request_is(pib, url):
    with bare(url) as ask:
        for number in range(MAX_REQUESTS):
            ask({"op": "send_action_goal", "id": number, "action": "move_to", "args": SLOW_TURN}, 0)
        assert "are under way" in ask({"op": "call_service", "service": "pause"})["values"]
        ask({"op": "call_service", "service": "stop"})
    assert pib.topic("stopped").get().data
    pib.release()
    wait_until(lambda: not pib.service("get_queue").call(part="head").motions)


def test_a_motion_ends_with_its_sender_and_a_drawing_goes_on(pib):
    with (
        closing(Bridge(pib.transport, BridgeSettings(bridge_port=0))) as bridge,
        Robot(url=bridge.url) as robot,
    ):
        shares = []
        drawing = robot.start(robot.draw, text="-", paper="40x30", progress=shares.append)
        turning = robot.start(robot.set_joint, HEAD, -1, "rad", speed=0.01)
        wait_until(lambda: shares and pib.service("get_queue").call(part="head").motions)
        pib.pause()
        cut_all(bridge)
        for task in (drawing, turning):
            with pytest.raises(UnavailableError, match="lost the connection"):
                task.wait(60)
        wait_until(lambda: not pib.service("get_queue").call(part="head").motions)
        wait_until(lambda: pib.topic("job_status").get().state == JobStatus.PAUSED)
        robot.resume()
        assert robot.wait_for_drawing().report()["inked_percent"] == 100
        assert robot.get_joint(HEAD, "rad") > -0.9


def test_a_reply_does_not_overtake_the_state_that_it_has_changed(url):
    with Session.at(url) as session:
        stopped = session.topic("stopped")
        for _ in range(10):
            session.stop()
            assert stopped.get().data
            session.release()
            assert not stopped.get().data


def test_commands_take_the_url(pib, url):
    assert "Stopped" in run_pib("stop", "--url", url).stdout
    assert "stopped" in complaint_of("joints", f"{HEAD}=55", "--url", url)
    released = run_pib("release", "--url", url).stdout
    assert "55.0" in run_pib("joints", f"{HEAD}=55", "--url", url).stdout
    assert "cup" in run_pib("move", "--box", "cup", 900, 0, 0, 9, 9, 9, "--url", url).stdout
    assert "none" in run_pib("move", "--box", "cup", "--url", url).stdout
    assert "nothing to pause" in complaint_of("pause", "--url", url)
    assert "cannot change" in complaint_of("draw", "--text", "a", "--url", url, "--sim", "physics")
    assert "secret" not in released


@pytest.mark.parametrize(
    "url", ["", "pib.local", "http://pib:8080/?secret=ab", "ws://pib:x/", "ws://["]
)
def test_a_bad_url_is_named_without_being_repeated(url):
    with pytest.raises(InputError, match="must look like ws://") as refusal:
        Session.at(url)
    assert "=ab" not in str(refusal.value)
