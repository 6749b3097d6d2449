"""How a client's node notices a server that has gone, and how it leaves the network itself."""

import threading
from concurrent.futures import ThreadPoolExecutor
from itertools import chain, repeat

import psutil
import pytest
from action_msgs.msg import GoalStatus, GoalStatusArray
from control_msgs.action import FollowJointTrajectory

from pib_bringup.nodes import SystemSettings
from pib_client.session import Session
from pib_core.errors import TimedOutError, UnavailableError
from pib_core.ros import calling
from pib_core.ros.calling import RosAction
from pib_core.ros.topics import LATCHED, Latest
from tests.executing import FOLLOW, move
from tests.support import wait_until

HEAD = "turn_head_motor"


@pytest.fixture(scope="module")
def session(isolation):
    with Session.start(SystemSettings(), ["executor"]) as session:
        yield session


def test_a_goal_outlives_a_moment_in_which_its_server_looks_absent(session, monkeypatch):
    goal = move(session, {HEAD: 0.2}, seconds=1.5)
    readiness = chain([False], repeat(True))
    monkeypatch.setattr(RosAction, "is_ready", lambda _: next(readiness))
    goal.result()
    assert session.joints()[HEAD] == pytest.approx(0.2)


def test_a_server_that_stays_absent_ends_the_wait(session, monkeypatch):
    goal = move(session, {HEAD: -0.2}, seconds=30)
    monkeypatch.setattr(RosAction, "is_ready", lambda _: False)
    with pytest.raises(UnavailableError, match="has stopped"):
        goal.result()
    goal.cancel()


@pytest.mark.parametrize("error", [TimedOutError("no answer"), KeyboardInterrupt()])
def test_a_goal_does_not_run_on_after_its_sender_gave_up(session, monkeypatch, error):
    def give_up(*_):
        raise error

    def newest_goal_is(status):
        return statuses.get(30).status_list[-1].status == status

    statuses = Latest(session.node, GoalStatusArray, f"{FOLLOW}/_action/status", LATCHED)
    move(session, {HEAD: 0.0}, seconds=0.5).result()
    wait_until(lambda: newest_goal_is(GoalStatus.STATUS_SUCCEEDED))
    monkeypatch.setattr(calling, "_await_reply", give_up)
    with pytest.raises(type(error)):
        move(session, {HEAD: 0.5}, seconds=120)
    wait_until(lambda: newest_goal_is(GoalStatus.STATUS_CANCELED))


def test_a_goal_is_sent_while_another_thread_first_loads_its_type(session, monkeypatch):
    action, part = type(FollowJointTrajectory), type(FollowJointTrajectory.Impl.SendGoalService)
    request = type(FollowJointTrajectory.Impl.SendGoalService.Request)
    load, loading, moved = part.__import_type_support__, threading.Event(), threading.Event()

    def load_slowly():
        loading.set()
        moved.wait(1)
        load()

    domain = int(session.variables["ROS_DOMAIN_ID"])
    with Session.attach(domain=domain) as first, Session.attach(domain=domain) as second:
        second.joints()
        for unloaded in (action, part, request):
            monkeypatch.setattr(unloaded, "_TYPE_SUPPORT", None)
        monkeypatch.setattr(request, "_CREATE_ROS_MESSAGE", None)
        monkeypatch.setattr(part, "__import_type_support__", load_slowly)
        with ThreadPoolExecutor(1) as other_thread:
            other_thread.submit(first.connect, FOLLOW)
            assert loading.wait(30)
            move(second, {HEAD: 0.1}, seconds=0.5).result()
            moved.set()
    assert session.joints()[HEAD] == pytest.approx(0.1)


def test_a_closed_session_has_left_the_network(session):
    def sockets():
        return {connection.laddr for connection in psutil.Process().net_connections("udp")}

    before = sockets()
    with Session.attach(domain=int(session.variables["ROS_DOMAIN_ID"])) as guest:
        move(guest, {HEAD: 0.0}, seconds=0.5).result()
        assert sockets() - before
    assert sockets() <= before
