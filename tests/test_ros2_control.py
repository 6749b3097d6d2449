"""The ros2_control backend, in the real executor node, before a stand-in arm."""

import time
from contextlib import ExitStack, contextmanager

import numpy as np
import pytest
from scipy.spatial import cKDTree

from pib_bringup import system_settings
from pib_client.session import Session
from pib_core import InputError, Paper, Trajectory
from pib_core.catalogue import load_model
from pib_core.errors import STOPPED, CancelledError, RobotError
from pib_core.paper import default_tool
from pib_core.ros.messages import joint_trajectory_msg, set_seconds
from pib_sim import IdealSimulator
from tests.executing import move, point, send, straight_to
from tests.stand_ins.ros2_control import StandInArm
from tests.support import complaint_of, read_until, run_pib, running_pib, usually, wait_until

JOINTS = [f"panda_joint{number}" for number in range(1, 8)]
START = dict(zip(JOINTS, [0.1, -0.5, 0.0, -2.2, 0.0, 1.7, 0.6], strict=True))
FINGER = "panda_finger_joint1"
FLAGS = ("--model", "panda", "--controller", "/arm_controller")


@contextmanager
def driving(arm, model="panda"):
    given = {"model": model, "controller": f"{arm.name}/follow_joint_trajectory"}
    with Session.start(system_settings(given), ["executor"]) as session:
        yield session


@pytest.fixture(scope="class")
def rig():
    with StandInArm(START, {FINGER: 0.02}) as arm, driving(arm) as session:
        session.joints()
        yield arm, session


def loop(session, seconds=1.5, radius=0.15):
    """Return a circle in two joints, from rest to rest, which no straight shortcut follows."""
    names, phase = JOINTS[:2], np.linspace(0, 1, 41)
    turn, rate = 2 * np.pi * phase**2 * (3 - 2 * phase), 12 * np.pi * phase * (1 - phase) / seconds
    start = [session.commanded_joints()[name] for name in names]
    positions = start + radius * np.column_stack([np.sin(turn), 1 - np.cos(turn)])
    velocities = radius * rate[:, None] * np.column_stack([np.cos(turn), np.sin(turn)])
    return Trajectory(names, seconds * phase, positions, velocities)


def off_path(trajectory, rows):
    """Return the farthest (deg) that these rows of the first two joints are from a path."""
    path = trajectory.sample(np.linspace(0, trajectory.duration, 20000))[0]
    return np.degrees(cKDTree(path).query(np.atleast_2d(rows)[:, :2])[0].max())


def under_way(arm, session, trajectory):
    goal = send(session, joint_trajectory_msg(trajectory))
    wait_until(lambda: arm.angles[0] > trajectory.positions[0, 0] + 0.05)
    return goal


def commanded(session):
    return np.array([session.commanded_joints()[name] for name in JOINTS])


class TestOneArm:
    def test_it_starts_from_where_the_arm_is_and_moves_nothing(self, rig):
        arm, session = rig
        assert session.commanded_joints() == pytest.approx({**START, FINGER: 0.02})
        assert session.motors().physical
        assert not session.unknown_joints()
        assert not arm.goals

    def test_the_robots_own_topics_are_left_alone(self, rig):
        node = rig[0].node
        assert node.count_publishers("/joint_states") == 1
        assert node.count_publishers("/robot_description") == 0

    def test_a_goal_for_some_joints_goes_out_whole_and_as_one(self, rig):
        arm, session = rig
        trajectory, goals, cycles = loop(session), len(arm.goals), len(arm.commands)
        elapsed = []
        session.follow(trajectory, lambda seconds: bool(elapsed.append(seconds)))
        assert len(arm.goals) == goals + 1
        assert len(arm.goals[-1].trajectory.points) == len(trajectory.times) + 1
        commands = np.array(arm.commands[cycles:])
        assert off_path(trajectory, commands) < 0.01
        assert np.ptp(commands[:, 0]) == pytest.approx(0.3, abs=1e-3)
        assert np.ptp(commands[:, 2:], axis=0).max() < 1e-6
        assert any(0 < seconds < trajectory.duration for seconds in elapsed)

    def test_the_arm_stands_still_until_a_goals_stamp(self, rig):
        arm, session = rig
        trajectory, start, cycles = straight_to({JOINTS[4]: 0}), arm.angles[4], len(arm.commands)
        trajectory.points = [point(t, [start + t / 2], velocities=[0.0]) for t in (0.0, 0.2)]
        set_seconds(trajectory.header.stamp, time.time() + 0.8)
        send(session, trajectory).result()
        assert np.abs(np.array(arm.commands[cycles : cycles + 75])[:, 4] - start).max() < 1e-4
        assert arm.angles[4] == pytest.approx(start + 0.1, abs=1e-3)

    def test_our_checks_come_first(self, rig):
        arm, session = rig
        goals = len(arm.goals)
        with pytest.raises(RobotError, match="outside its position limits"):
            move(session, {JOINTS[0]: 4.0}, 10).result()
        with pytest.raises(RobotError, match=f"but not {FINGER}"):
            move(session, {FINGER: 0.0}).result()
        assert len(arm.goals) == goals

    def test_a_speed_at_the_end_that_we_allow_is_not_passed_on(self, rig):
        arm, session = rig
        trajectory = straight_to({JOINTS[6]: 0.7, FINGER: 0.02})
        trajectory.points = [point(0.2, [0.7, 0.02], velocities=[5e-5, 0.0])]
        send(session, trajectory).result()
        assert arm.angles[6] == pytest.approx(0.7, abs=1e-3)

    @pytest.mark.parametrize("quirk", usually(("scaling", 0.5), ("gives_feedback", False)))
    def test_a_cancel_tells_where_on_the_path_the_arm_rests(self, rig, quirk, monkeypatch):
        arm, session = rig
        monkeypatch.setattr(arm, *quirk)
        goal = under_way(arm, session, trajectory := loop(session, 2.0))
        with pytest.raises(CancelledError):
            goal.result(lambda: True)
        assert not arm.is_busy
        assert off_path(trajectory, commanded(session)) < 0.01
        np.testing.assert_allclose(commanded(session), arm.angles, atol=np.radians(0.2))

    def test_a_new_speed_keeps_the_path(self, rig):
        arm, session = rig
        trajectory, cycles = loop(session, 2.0), len(arm.commands)
        goal = under_way(arm, session, trajectory)
        session.set_speed(0.7)
        goal.result()
        session.set_speed(1.0)
        commands = np.array(arm.commands[cycles:])
        assert off_path(trajectory, commands) < 0.2
        length = np.linalg.norm(np.diff(arm.track[cycles:], axis=0), axis=1).sum()
        assert length == pytest.approx(2 * np.pi * 0.15, rel=0.02)  # nothing twice or left out
        fastest = [
            np.abs([p.velocities for p in g.trajectory.points]).max() for g in arm.goals[-2:]
        ]
        assert fastest[1] <= 0.701 * fastest[0]

    def test_a_stop_holds_and_latches(self, rig):
        arm, session = rig
        goal = under_way(arm, session, trajectory := loop(session, 4.0))
        assert "all joints hold" in run_pib("stop", "--robot", arm.name).stdout
        with pytest.raises(RobotError, match=STOPPED[:12]):
            goal.result()
        assert not arm.is_busy
        assert off_path(trajectory, arm.angles) < 0.2
        with pytest.raises(RobotError, match=STOPPED[:12]):
            move(session, START).result()
        run_pib("release")
        move(session, START, 0.5).result()

    @pytest.mark.exhaustive
    def test_the_reflex_lifts_the_pen_of_a_job_gone_silent(self, rig):
        arm, session = rig
        model = load_model("panda")
        tool = default_tool("left", "fist", model)

        def height():
            return tool.tip_in_base(dict(zip(JOINTS, arm.angles, strict=True)), model)[2]

        tip, before = tool.tip_in_base(session.commanded_joints(), model), height()
        paper = Paper(tip, (0, -1, 0), (1, 0, 0), (0.3, 0.2))
        goal = move(session, {JOINTS[0]: START[JOINTS[0]] + 0.2}, 20)  # level with the paper
        session.set_pen("executor", tool, paper, lift=0.01)
        with pytest.raises(RobotError, match="gone silent"):
            goal.result()
        wait_until(lambda: height() > before + 0.0099 and not arm.is_busy, 10)
        wait_until(lambda: session.diagnosis().message == "ready")

    @pytest.mark.parametrize(
        ("mishap", "cause"),
        [
            ({"active": False}, "rejected the goal.* is active"),
            ({"path_tolerance": 1e-4}, "path tolerance violation"),
            ({"powered": False}, "panda_joint3 has stopped 11.5 deg from its goal"),
        ],
    )
    def test_a_failure_has_its_cause(self, rig, mishap, cause, monkeypatch):
        arm, session = rig
        for name, value in mishap.items():
            monkeypatch.setattr(arm, name, value)
        with pytest.raises(RobotError, match=cause):
            move(session, {JOINTS[2]: arm.angles[2] + 0.2}, 0.3).result()
        np.testing.assert_allclose(commanded(session), arm.angles, atol=np.radians(0.2))
        arm.command = arm.angles

    @pytest.mark.exhaustive
    def test_without_joint_states_the_goal_is_cancelled_until_they_return(self, rig):
        arm, session = rig
        goal = under_way(arm, session, loop(session, 6.0))
        arm.broadcasts = False
        with pytest.raises(RobotError, match="no position of panda_joint1 comes on /joint_states"):
            goal.result()
        wait_until(lambda: not arm.is_busy, 1)
        arm.broadcasts = True
        session.topic("joint_states").get(20, fresh=True)
        move(session, START, 0.5).result()

    def test_a_controller_has_one_executor(self, rig):
        assert "is being driven from this machine already" in complaint_of("joints", *FLAGS)


@pytest.mark.exhaustive
def test_a_sagging_arm_does_not_sink_from_goal_to_goal_but_is_followed_when_pushed():
    with StandInArm(START, sag=0.02) as arm, driving(arm) as session:
        move(session, START, 0.2).result()
        for angle in (0.2, 0.3):
            move(session, {JOINTS[0]: angle}, 0.2).result()
        assert arm.command[1] == pytest.approx(START[JOINTS[1]])
        arm.command = arm.command + 0.1
        wait_until(lambda: commanded(session)[1] > START[JOINTS[1]] + 0.07, 5)


@pytest.mark.exhaustive
def test_a_controller_that_vanishes_and_returns():
    with ExitStack() as first:
        arm = first.enter_context(StandInArm(START, name="/left/arm_controller"))
        with driving(arm) as session:
            goal = under_way(arm, session, loop(session, 6.0))
            first.close()
            with pytest.raises(RobotError, match=r"/left/(arm_controller|joint_states)"):
                goal.result()
            with StandInArm(START, name=arm.name) as arm:
                session.topic("joint_states").get(30, fresh=True)
                move(session, {JOINTS[0]: 0.2}, 0.2).result()
                assert len(arm.goals) == 1


@pytest.mark.exhaustive
def test_a_missing_controller_or_a_wrong_model_is_named():
    assert "no controller offers /arm_controller/follow" in complaint_of("joints", *FLAGS)
    with StandInArm({"fr3_joint1": 0.0}):
        assert "drives fr3_joint1, which the model panda lacks" in complaint_of("joints", *FLAGS)


@pytest.mark.exhaustive
@pytest.mark.parametrize("name", ["ur5", "so101", "rail_arm"])
def test_a_drawing_is_whole_after_a_pause_and_a_new_speed(name, tmp_path):
    model = load_model(name)
    joints = {joint: model.anatomy.home[joint] for joint in model.anatomy.parts["arm"]}
    flags = "--model", name, "--controller", "/arm_controller", "--out", tmp_path, "--paper", "A6"
    with (
        StandInArm(joints, lag=0.01) as arm,
        running_pib("draw", "--text", "O", "--yes", *flags) as drawing,
    ):
        read_until(drawing, "Drawing")
        goals = len(arm.goals)
        wait_until(lambda: len(arm.goals) > goals and len(arm.goals[-1].trajectory.points) > 40)
        cycles = len(arm.track)
        wait_until(lambda: len(arm.track) > cycles + 150)
        run_pib("speed", "80", "--robot", arm.name)
        wait_until(lambda: len(arm.track) > cycles + 300)
        run_pib("pause", "--robot", arm.name)
        read_until(drawing, "Paused")
        run_pib("resume", "--robot", arm.name)
        assert drawing.wait(60) == 0

    plan, tracer = Trajectory.load(tmp_path / "plan.json").drawing, IdealSimulator(model)
    tracer.set_pen(plan.tool, plan.paper, new_sheet=True)
    for angles in arm.track:
        state = model.anatomy.home | dict(zip(joints, angles, strict=True))
        tracer.step(np.array([state[motor] for motor in model.motors]), 0.01)
    assert len(tracer.ink()) == len(plan.strokes) + 1
    ink, wanted = (
        np.vstack([np.linspace(line[:-1], line[1:], 100).reshape(-1, 2) for line in lines])
        for lines in (tracer.ink(), plan.strokes)
    )
    assert cKDTree(wanted).query(ink)[0].max() < 0.0003
    assert cKDTree(ink).query(wanted)[0].max() < 0.0005


@pytest.mark.parametrize(
    ("given", "cure"),
    [
        ({"backend": "ros2_control"}, "give `controller`"),
        ({"controller": "jtc", "backend": "sim"}, "need the backend ros2_control"),
        ({"controller": "jtc", "model": "pib"}, "give `model`"),
        ({"controller": "a b"}, "not a ROS name"),
        ({"controller": "jtc", "namespace": "/"}, "another `namespace`"),
        ({"controller": "/ur/jtc", "namespace": "ur"}, "another `namespace`"),
        ({"controller": "jtc", "joint_states": "/pib/joint_states"}, "another `namespace`"),
    ],
)
def test_a_mistake_is_named_before_anything_starts(given, cure):
    with pytest.raises(InputError, match=cure):
        system_settings({"model": "panda", **given})
