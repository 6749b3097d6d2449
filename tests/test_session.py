"""How a client's node notices a server that has gone, and how it leaves the network itself."""

from itertools import chain, repeat

import psutil
import pytest
from action_msgs.msg import GoalStatus, GoalStatusArray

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


def test_a_closed_session_has_left_the_network(session):
    def sockets():
        return {connection.laddr for connection in psutil.Process().net_connections("udp")}

    before = sockets()
    with Session.attach(domain=int(session.variables["ROS_DOMAIN_ID"])) as guest:
        move(guest, {HEAD: 0.0}, seconds=0.5).result()
        assert sockets() - before
    assert sockets() <= before
