"""General motion through the IK node and the executor."""

import math
import os

import pytest
from geometry_msgs.msg import Point, Pose, Quaternion
from sensor_msgs.msg import JointState
from std_msgs.msg import String

from pib_bringup.nodes import SystemSettings
from pib_client.session import Session
from pib_core import CancelledError, InputError, Paper, Profile, RobotError, UnreachableError
from pib_core.joints import HOME, PARTS, grip_pose
from pib_core.ros.messages import paper_to_msg, tool_to_msg
from pib_core.ros.topics import LATCHED
from pib_interfaces.msg import JobStatus, Target
from tests.support import run_pib, wait_until

SETUP = Profile().drawing_setup()
ABOVE_THE_PAPER = (0.30, 0.12, 0.66)
CRAWL = 0.001  # so slow that a motion runs until it is ended


def started(**settings):
    system = SystemSettings(namespace="left_pib", **settings)
    return Session.start(system, ["executor", "ik"])


@pytest.fixture(scope="module")
def fast_system():
    with started(real_time=False) as session:
        yield session


@pytest.fixture(scope="module")
def real_time_system():
    with started() as session:
        yield session


@pytest.fixture
def pib(fast_system):
    move(fast_system, Target(mode="home"))
    return fast_system


@pytest.fixture
def slow_pib(real_time_system):
    yield real_time_system
    real_time_system.service("stop_queue").call()


def at(x, y, z, /, **turn):
    return Pose(position=Point(x=x, y=y, z=z), orientation=Quaternion(**turn))


def joints(**degrees):
    return Target(joint_names=list(degrees), positions=list(map(math.radians, degrees.values())))


def start(session, target, on_feedback=None, **fields):
    return session.action("move_to").start(on_feedback, target=target, **fields)


def move(session, target, **fields):
    return start(session, target, **fields).result()


def queue(session, part=""):
    return list(session.service("get_queue").call(part=part).motions)


def crawling(session, target):
    states = []
    goal = start(session, target, lambda feedback: states.append(feedback.state), speed=CRAWL)
    wait_until(lambda: "moving" in states)
    return goal


def test_the_pen_goes_to_a_pose_and_the_result_tells_how(pib):
    result = move(pib, Target(pose=at(*ABOVE_THE_PAPER)))
    angles = pib.joints()
    assert SETUP.tool.tip_in_base(angles) == pytest.approx(ABOVE_THE_PAPER, abs=1e-4)
    assert list(result.positions) == pytest.approx([angles[n] for n in PARTS["left_arm"]])
    assert result.position_error < 1e-4
    assert result.duration > 1


def test_one_target_may_name_joints_of_several_parts(pib):
    wanted = {"elbow_left": 0.5, "turn_head_motor": -0.3, **grip_pose("right", "fist")}
    move(pib, Target(joint_names=list(wanted), positions=list(wanted.values())))
    assert pib.joints() == pytest.approx(HOME | wanted)


def test_an_unreachable_target_moves_only_on_request(pib):
    far = Target(pose=at(2.0, 0.3, 0.9))
    refused = start(pib, far).wait()
    assert (refused.success, refused.error) == (False, "unreachable")
    assert 1.0 < refused.position_error < 1.5
    assert pib.joints() == HOME

    approached = start(pib, far, move_to_closest=True).wait()
    assert approached.error == "unreachable"
    assert list(approached.positions) == pytest.approx(list(refused.positions))
    assert SETUP.tool.tip_in_base(pib.joints())[0] > 0.5


@pytest.mark.parametrize(
    ("target", "fields", "cause"),
    [
        (Target(pose=at(math.nan, 0.0, 0.8)), {}, "NaN"),
        (Target(pose=at(*ABOVE_THE_PAPER, w=0.0)), {}, "zero quaternion"),
        (Target(pose=at(*ABOVE_THE_PAPER), frame="map"), {}, "no link or frame 'map'"),
        (joints(elbow=10), {}, "no joint 'elbow'.*elbow_left"),
        (joints(elbow_left=math.nan), {}, "NaN"),
        (joints(elbow_left=10), {"speed": math.nan}, "speed"),
        (joints(elbow_left=10), {"visual": True}, "visual"),
    ],
)
def test_bad_input_fails_clearly_and_nothing_moves(pib, target, fields, cause):
    with pytest.raises(InputError, match=cause):
        move(pib, target, **fields)
    assert pib.joints() == HOME
    assert queue(pib) == []


def test_ik_and_fk_agree_without_motion_and_take_prefixed_frames(pib):
    target = Target(link="left_pib/palm_right", frame="left_pib/base_link", pose=at(0.3, -0.3, 0.9))
    solved = pib.service("solve_ik").call(target=target)
    state = JointState(name=solved.joint_names, position=solved.positions)
    place = pib.service("solve_fk").call(link="palm_right", joints=state).pose.position
    assert (place.x, place.y, place.z) == pytest.approx((0.3, -0.3, 0.9), abs=1e-4)
    assert pib.joints() == HOME


def test_a_box_blocks_a_target_until_it_is_removed(pib):
    set_box, target = pib.service("set_box"), Target(pose=at(0.35, 0.3, 0.9))
    set_box.call(name="vase", pose=at(0.35, 0.3, 0.9), size=[0.1] * 3)
    with pytest.raises(UnreachableError, match="hits the box 'vase'"):
        move(pib, target)
    set_box.call(name="vase", remove=True)
    assert move(pib, target).success
    with pytest.raises(InputError, match="no box 'vase'"):
        set_box.call(name="vase", remove=True)
    with pytest.raises(InputError, match="above zero"):
        set_box.call(name="flat", size=[0.1, 0.1, 0.0])


def test_set_pen_moves_the_board(pib):
    def put(paper):
        pen = {"tool": tool_to_msg(SETUP.tool), "paper": paper_to_msg(paper)}
        pib.service("ik/set_pen").call(**pen)

    put(Paper((0.30, 0.12, 0.67), SETUP.paper.right, SETUP.paper.up, SETUP.paper.size))
    with pytest.raises(UnreachableError, match="hits the board"):
        move(pib, Target(pose=at(*ABOVE_THE_PAPER)))
    put(SETUP.paper)
    assert move(pib, Target(pose=at(*ABOVE_THE_PAPER))).success


def test_a_part_takes_its_motions_in_order(pib):
    goals = [start(pib, joints(elbow_left=angle)) for angle in (40, -20, 10)]
    reached = [math.degrees(goal.result().positions[3]) for goal in goals]
    assert reached == pytest.approx([40, -20, 10])
    assert math.degrees(pib.joints()["elbow_left"]) == pytest.approx(10)


def test_other_parts_move_while_one_is_busy_and_its_queue_can_be_stopped(slow_pib):
    running = crawling(slow_pib, joints(elbow_left=80))
    waiting = start(slow_pib, joints(wrist_left=10, elbow_right=5))
    assert move(slow_pib, joints(turn_head_motor=2)).success
    assert queue(slow_pib, "left_arm") == [
        "left_arm: joints elbow_left",
        "left_arm, right_arm: joints wrist_left, elbow_right",
    ]
    assert len(queue(slow_pib, "right_arm")) == 1

    assert len(slow_pib.service("stop_queue").call(part="left_arm").motions) == 2
    for goal in (running, waiting):
        with pytest.raises(CancelledError, match="queue was stopped"):
            goal.result()
    assert slow_pib.joints()["wrist_left"] == 0


def test_a_motion_keeps_clear_of_where_a_running_one_will_end(slow_pib):
    meeting = at(0.3, 0.0, 0.9)
    crawling(slow_pib, Target(part="left_arm", link="palm_left", pose=meeting))
    with pytest.raises(UnreachableError, match="_left"):  # where the left hand will be
        move(slow_pib, Target(part="right_arm", link="palm_right", pose=meeting))


def test_a_motion_waits_while_a_running_one_is_still_in_its_way(slow_pib):
    def palm_to_the_middle(arm):
        return Target(link=f"palm_{arm}", pose=at(0.33, 0.0, 0.9))

    move(slow_pib, palm_to_the_middle("left"))
    leaving, states = crawling(slow_pib, Target(mode="home", part="left_arm")), []
    coming = start(slow_pib, palm_to_the_middle("right"), lambda told: states.append(told.state))
    wait_until(lambda: states[-2:] == ["planning", "queued"])
    leaving.cancel()
    with pytest.raises(UnreachableError, match="_left"):  # The left hand has never left.
        coming.result()
    assert "moving" not in states


def test_a_box_that_is_put_in_the_way_halts_a_running_motion(slow_pib):
    set_box, place = slow_pib.service("set_box"), at(0.3, -0.4, 1.1)
    goal = crawling(slow_pib, Target(link="palm_right", pose=place))
    set_box.call(name="far", pose=at(3.0, 0.0, 0.0), size=[0.1] * 3)
    set_box.call(name="lamp", pose=place, size=[0.1] * 3)
    with pytest.raises(UnreachableError, match=r"halted.*hits the box 'lamp'"):
        goal.result()
    for name in ("far", "lamp"):
        set_box.call(name=name, remove=True)


def test_a_stop_drops_the_queues_and_refuses_motions_until_released(slow_pib):
    goals = [crawling(slow_pib, joints(elbow_right=80)), start(slow_pib, joints(wrist_right=9))]
    wait_until(lambda: len(queue(slow_pib)) == 2)
    slow_pib.stop()
    for goal in goals:
        with pytest.raises(RobotError, match="stop"):
            goal.result()
    with pytest.raises(RobotError, match="release"):
        move(slow_pib, joints(wrist_right=1))
    slow_pib.release()
    assert move(slow_pib, joints(wrist_right=1)).success


def test_a_cancelled_motion_halts_and_reports_where(slow_pib):
    goal = crawling(slow_pib, joints(tilt_forward_motor=40))
    goal.cancel()
    result = goal.wait()
    assert result.error == "cancelled"
    assert result.positions[1] == pytest.approx(slow_pib.joints()["tilt_forward_motor"])
    assert result.orientation_error > math.radians(20)


def test_the_visual_mode_corrects_a_sloppy_arm_through_the_camera_topic():
    pytest.importorskip("mujoco")
    with started(real_time=False, sim="physics", flaws=3) as pib:
        move(pib, Target(mode="fingers", closure=1.0))
        result = move(pib, Target(pose=at(0.3, 0.12, 0.7)), visual=True, timeout=150.0)
        assert result.looks >= 3
        assert result.position_error <= 0.002
        assert list(result.joint_names) == list(PARTS["left_arm"])
        # The commands differ from the ideal ones by what the servos get wrong.
        assert math.dist(SETUP.tool.tip_in_base(pib.joints()), (0.3, 0.12, 0.7)) > 0.005


def test_a_drawing_arm_is_left_alone_while_the_head_may_move():
    with Session.start(SystemSettings(), ["executor", "sketch", "ik", "draw"]) as pib:
        job = pib.action("draw").start(text="a line that takes its time")
        status = pib.topic("job_status")
        wait_until(lambda: status.get().state == JobStatus.DRAWING)
        with pytest.raises(RobotError, match="left_arm is drawing"):
            move(pib, Target(mode="fingers"))
        assert move(pib, joints(turn_head_motor=10)).success
        assert status.get().state == JobStatus.DRAWING
        job.cancel()
        job.wait()


def test_the_services_solve_for_whatever_robot_is_described():
    urdf = """<robot><link name="floor"/><link name="cart"/><link name="flag"/>
        <joint name="rail" type="prismatic"><parent link="floor"/><child link="cart"/>
          <limit lower="0" upper="1"/></joint>
        <joint name="mast" type="continuous"><parent link="cart"/><child link="flag"/>
          <axis xyz="0 0 1"/></joint></robot>"""
    with Session.start(SystemSettings(), ["ik"]) as pib:
        for topic, text in (("robot_description", urdf), ("profile", Profile().to_json())):
            pib.node.create_publisher(String, topic, LATCHED).publish(String(data=text))
        states = pib.node.create_publisher(JointState, "joint_states", 1)
        pib.node.create_timer(0.05, lambda: states.publish(JointState()))
        wait_until(states.get_subscription_count)
        target = Target(link="flag", pose=at(0.4, 0.0, 0.0, z=1.0, w=1.0), weights=[1.0] * 6)
        solved = pib.service("solve_ik").call(target=target)
    assert list(solved.joint_names) == ["rail", "mast"]
    assert list(solved.positions) == pytest.approx([0.4, math.pi / 2], abs=1e-3)


def test_the_command_takes_millimetres_and_degrees(pib):
    def command(*words, **options):
        variables = os.environ | pib.variables
        return run_pib("move", *words, "--attach", "left_pib", env=variables, **options)

    assert "0.00 mm" in command("--to", 300, 120, 660, "--pointing", 0, 0, -1).stdout
    command("--advance", 20)
    assert SETUP.tool.tip_in_base(pib.joints()) == pytest.approx((0.3, 0.12, 0.64), abs=1e-4)
    command("--joints", "turn_head_motor=-30")
    assert pib.joints()["turn_head_motor"] == pytest.approx(math.radians(-30))
    assert "hits the board" in command("--advance", 50, succeeds=False).stderr


def test_the_command_solves_with_ikpy_on_request():
    pytest.importorskip("ikpy")
    done = run_pib(
        "move", "--to", 300, -120, 700, "--arm", "right", "--solver", "ikpy", "--dry-run"
    )
    assert "wrist_right" in done.stdout
    assert "0.00 mm and 0.00 deg from the target; nothing has moved" in done.stdout


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("--joints elbow_left", "elbow_left=30"),
        ("--to nan 0 0", "NaN"),
        ("--home --visual", "only together with --to"),
        ("--queue", "add --attach"),
    ],
)
def test_the_command_names_a_mistake_in_one_line(words, cause):
    assert cause in run_pib("move", *words.split(), succeeds=False).stderr
