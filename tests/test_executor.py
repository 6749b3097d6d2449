"""The executor node, as other ROS programs meet it."""

import os
import signal
import socket
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest
from control_msgs.action import FollowJointTrajectory
from control_msgs.msg import JointTolerance
from diagnostic_msgs.msg import DiagnosticStatus
from trajectory_msgs.msg import JointTrajectory

from pib_bringup.nodes import SystemSettings
from pib_client.session import Session
from pib_core import CancelledError, InputError, Profile, RobotError, UnavailableError
from pib_core.joints import HOME, PARTS
from pib_core.model import RobotModel
from pib_core.profile import MotorSetup
from pib_core.ros.messages import paper_to_msg, seconds_of, strokes_from_msg, tool_to_msg
from pib_core.ros.topics import LATCHED
from pib_interfaces.msg import JobStatus
from tests.executing import move, point, send, straight_to
from tests.support import ROOT, wait_until

Result = FollowJointTrajectory.Result
ELBOW, HEAD = "elbow_right", "turn_head_motor"
SETUP = Profile().drawing_setup()
ON_THE_SHEET = dict(zip(PARTS["left_arm"], np.radians([46, -42, -61, 59, 60, 21]), strict=True))
FOREVER = 1e6  # s, even for a simulator that runs free


@pytest.fixture(scope="module")
def profile_file(tmp_path_factory):
    return tmp_path_factory.mktemp("profiles") / "new" / "pib.json"


@pytest.fixture(scope="module")
def system(profile_file):
    settings = SystemSettings(real_time=False, namespace="lab/one", profile=str(profile_file))
    with Session.start(settings, ["executor"]) as session:
        assert session.joints(timeout=60) == HOME
        yield session


@pytest.fixture
def session(system):
    move(system, HOME, 5).result()
    return system


def under_way(session, angles):
    feedback = []
    goal = move(session, angles, FOREVER, feedback.append)
    wait_until(lambda: feedback and seconds_of(feedback[-1].desired.time_from_start))
    return goal, feedback


def set_pen(session, lift, **fields):
    pen = {"tool": tool_to_msg(SETUP.tool), "paper": paper_to_msg(SETUP.paper), **fields}
    session.service("executor/set_pen").call(lift=lift, **pen)


def pen_height(joints):
    return SETUP.paper.from_base(SETUP.tool.tip_in_base(joints))[2]


def diagnosis(session):
    (status,) = session.topic("/diagnostics").get(60, fresh=True).status
    return status


def test_a_partial_goal_in_any_order_moves_only_its_joints(session):
    state = session.topic("executor/controller_state")
    tolerances = [JointTolerance(name=ELBOW, position=0.01)]
    trajectory = straight_to({ELBOW: 0.5, HEAD: -0.25})
    result = send(
        session, trajectory, path_tolerance=tolerances, goal_tolerance=tolerances
    ).result()
    assert result.error_code == Result.SUCCESSFUL
    assert session.joints() == pytest.approx({**HOME, ELBOW: 0.5, HEAD: -0.25})
    assert session.topic("joint_states").get(60).header.frame_id == "commanded"
    wait_until(lambda: state.get(60).reference.positions[0] == pytest.approx(-0.25))


@pytest.mark.parametrize(
    ("names", "points", "code", "reason"),
    [
        ([], [point(1, [])], Result.INVALID_JOINTS, "names no joints"),
        (["elbow"], [point(1, [0])], Result.INVALID_JOINTS, "try elbow_left"),
        ([ELBOW, ELBOW], [point(1, [0, 0])], Result.INVALID_JOINTS, "named twice"),
        ([ELBOW], [], Result.INVALID_GOAL, "no points"),
        ([ELBOW], [point(1, [])], Result.INVALID_GOAL, "point 0 has 0 positions"),
        ([ELBOW], [point(1, [1], velocities=[0.0, 0.0])], Result.INVALID_GOAL, "2 velocities"),
        ([ELBOW], [point(1, [np.nan])], Result.INVALID_GOAL, "finite"),
        ([ELBOW], [point(1, [1], effort=[1.0])], Result.INVALID_GOAL, "leave effort empty"),
        ([ELBOW], [point(1, [1]), point(9, [2])], Result.INVALID_GOAL, "position limits"),
        ([ELBOW], [point(0.1, [1])], Result.INVALID_GOAL, "speed limit"),
    ],
)
def test_the_reason_for_a_refusal_reaches_the_caller(session, names, points, code, reason):
    goal = send(session, JointTrajectory(joint_names=names, points=points))
    with pytest.raises(RobotError, match=reason):
        goal.result()
    assert goal.wait().error_code == code
    assert session.joints() == pytest.approx(HOME)


def test_a_stamp_is_read_on_the_nodes_clock(session):
    trajectory = straight_to({ELBOW: 1}, 50)
    trajectory.header.stamp = session.node.get_clock().now().to_msg()
    send(session, trajectory).result()
    trajectory.header.stamp.sec -= 100
    assert send(session, trajectory).wait().error_code == Result.OLD_HEADER_TIMESTAMP


def test_cancel_holds_the_place_that_the_last_feedback_names(session):
    goal, feedback = under_way(session, {ELBOW: 1})
    goal.cancel()
    with pytest.raises(CancelledError):
        goal.result()
    assert goal.wait().error_code == Result.SUCCESSFUL
    held = session.joints()[ELBOW]
    wait_until(lambda: feedback[-1].actual.positions[0] == pytest.approx(held, abs=1e-12))
    assert seconds_of(feedback[-1].desired.time_from_start) == pytest.approx(held * FOREVER)


def test_the_topic_replaces_a_goal_and_leaves_others_running(session):
    topic = session.node.create_publisher(JointTrajectory, "executor/joint_trajectory", 10)
    (replaced, _), (other, _) = under_way(session, {ELBOW: 1}), under_way(session, {HEAD: 1})
    wait_until(topic.get_subscription_count)
    topic.publish(straight_to({ELBOW: 9}))
    topic.publish(straight_to({ELBOW: -0.5}))
    assert "replaced" in replaced.wait().error_string
    wait_until(lambda: session.joints()[ELBOW] == pytest.approx(-0.5))
    assert not other.done


def test_stop_holds_until_released(session):
    stopped = session.topic("stopped")
    goal, _ = under_way(session, {ELBOW: 1})
    session.stop()
    try:
        assert "pib release" in goal.wait().error_string
        held = session.joints()
        assert "pib release" in move(session, {HEAD: 1}).wait().error_string
        wait_until(
            lambda: diagnosis(session).level == DiagnosticStatus.WARN and stopped.get(60).data
        )
        assert session.joints() == held
    finally:
        session.release()
    move(session, {HEAD: 1}).result()
    wait_until(lambda: not stopped.get(60).data)


def test_bad_requests_are_refused_by_name(session):
    with pytest.raises(InputError, match="at most 1"):
        session.service("executor/set_speed").call(speed=2.0)
    with pytest.raises(InputError, match="lift must be"):
        set_pen(session, float("nan"))
    with pytest.raises(InputError, match="no motor moves base_link"):
        set_pen(session, 0.01, tool=tool_to_msg(replace(SETUP.tool, link="base_link")))
    with pytest.raises(InputError, match="not valid JSON"):
        session.service("set_profile").call(profile="{")


def test_the_profile_is_saved_and_its_motors_stay_as_they_are_while_moving(session, profile_file):
    reversed_elbow = Profile(arm="right", motors={ELBOW: MotorSetup(sign=-1)})
    goal, _ = under_way(session, {HEAD: 1})
    with pytest.raises(RobotError, match="while the robot moves"):
        session.save_profile(reversed_elbow)
    assert not profile_file.exists()
    goal.cancel()
    goal.wait()
    session.save_profile(reversed_elbow)
    assert Profile.load(profile_file) == reversed_elbow
    wait_until(lambda: session.profile() == reversed_elbow)
    description = session.topic("robot_description")
    wait_until(lambda: RobotModel(description.get(60).data).links["pen_fist_right"].visuals)


def test_the_pen_is_lifted_when_the_heartbeat_ends(session):
    move(session, ON_THE_SHEET, 5).result()
    down = pen_height(session.joints())
    heart, beats = session.node.create_publisher(JobStatus, "job_status", LATCHED), []
    wait_until(heart.get_subscription_count)
    timer = session.node.create_timer(0.1, lambda: beats.append(heart.publish(JobStatus())))
    set_pen(session, 0.015, new_sheet=True)
    goal, _ = under_way(session, {HEAD: 1})
    wait_until(lambda: len(beats) > 20)
    assert not goal.done
    timer.cancel()
    assert "pib resume" in goal.wait().error_string
    wait_until(lambda: pen_height(session.joints()) == pytest.approx(down + 0.015, abs=1e-5))
    (dot,) = strokes_from_msg(session.service("executor/get_ink").call().ink)
    assert len(dot) == 1


SENDER = """
import sys
from pib_client.session import Session
from pib_core.ros.lifeline import hold_lifeline
from tests.executing import move
from tests.support import wait_until
with Session.attach(sys.argv[1]) as session:
    hold_lifeline(session.node)
    feedback = []
    move(session, {"wrist_left": 0.5}, 1e6, feedback.append)
    wait_until(lambda: len(feedback) > 30)
    print(flush=True)
    sys.stdin.read()
"""


def start_sender(session):
    command = [sys.executable, "-c", SENDER, session.node.get_namespace()]
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    sender = subprocess.Popen(command, cwd=ROOT, env={**os.environ, **session.variables}, **pipes)
    assert sender.stdout.readline()
    return sender


def test_the_robot_stops_when_a_node_is_killed(session):
    goal, _ = under_way(session, {HEAD: 1})
    with start_sender(session) as sender:
        sender.kill()
    assert "has died" in goal.wait().error_string


def test_a_goal_stops_when_its_sender_leaves_and_sigterm_lifts_the_pen():
    with Session.start(SystemSettings(), ["executor"]) as session:
        states = session.topic("joint_states")
        start_sender(session).communicate()
        wait_until(lambda: diagnosis(session).message == "ready")

        move(session, ON_THE_SHEET, 0.7).result()
        down, executor = pen_height(session.joints()), session.processes.processes["executor"]
        goal, _ = under_way(session, {HEAD: 1})
        set_pen(session, 0.01)
        executor.send_signal(signal.SIGTERM)
        assert "shutting down" in goal.wait().error_string
        assert executor.wait(60) == 0
        last = states.get()
    height = pen_height(dict(zip(last.name, last.position, strict=True)))
    assert height == pytest.approx(down + 0.01, abs=1e-4)


def test_without_its_robot_it_says_why_and_makes_nothing_up():
    with socket.socket() as unanswered:
        unanswered.bind(("127.0.0.1", 0))
        port = unanswered.getsockname()[1]
        settings = SystemSettings(backend="rosbridge", robot=f"127.0.0.1:{port}:{port}")
        with Session.start(settings, ["executor"]) as session:
            states = session.topic("joint_states")
            status = diagnosis(session)
            assert status.level == DiagnosticStatus.ERROR
            assert "127.0.0.1" in status.message
            assert move(session, {HEAD: 0.1}).wait().error_string == status.message
            with pytest.raises(UnavailableError, match=r"127\.0\.0\.1"):
                set_pen(session, 0.01)
            assert not states.has_message
