"""Every mode of a target, from the target to the timed motion."""

import math
from dataclasses import replace

import numpy as np
import pytest

from pib_core import InputError, Profile, Tool
from pib_core.camera import OPTICAL_FRAME
from pib_core.joints import HOME, PARTS, grip_pose
from pib_core.model import pib_model
from pib_core.rotations import pose_of
from pib_ik.kinematics.objectives import FULL_POSE
from pib_ik.motion.planner import SpeedLimits, plan_route
from pib_ik.motion.target_solver import solve_target
from pib_ik.motion.targets import Target
from pib_ik.world.scene import Scene

SETUP, ARM, PEN = Profile().drawing_setup(), PARTS["left_arm"], "pen_fist_left"
AT_HOME = Scene(pib_model(), HOME | grip_pose("left", "fist"), SETUP.tool, SETUP.paper)
HOVERING = AT_HOME.moved(ARM, np.radians([33.8, -35.3, -70, 68.7, 69.5, 4.6]))  # 40 mm up
LIMIT = math.radians(100)


def at(*place):
    return pose_of(place, (0, 0, 0, 1))


def after(scene, target):
    destination = solve_target(scene, target)
    assert not destination.problem
    return scene.moved(destination.names, destination.positions)


def test_a_pose_may_be_given_in_any_frame():
    wanted = np.linalg.inv(AT_HOME.pose("head")) @ HOVERING.pose(PEN)
    arrived = after(AT_HOME, Target(frame="head", pose=wanted, weights=FULL_POSE))
    assert arrived.pose(PEN) == pytest.approx(HOVERING.pose(PEN), abs=1e-3)


def test_an_axis_without_weight_is_free():
    height = Target(pose=at(9, 9, 0.75), weights=(0, 0, 1, 0, 0, 0))
    assert after(HOVERING, height).pose(PEN)[2, 3] == pytest.approx(0.75, abs=1e-4)


def test_the_tip_is_that_of_the_pen_in_the_hand():
    tool = Tool("palm_left", (0.03, -0.07, 0.1), (0, 0.2, 1))
    arrived = after(replace(HOVERING, tool=tool), Target(pose=at(0.3, 0.1, 0.7)))
    assert tool.tip_in_base(arrived.joints) == pytest.approx((0.3, 0.1, 0.7), abs=1e-4)


def test_a_fingertip_is_placed_by_the_arm_alone():
    target = Target(link="index_distal_left", pose=at(0.35, 0.2, 0.8))
    assert solve_target(AT_HOME, target).names == ARM
    assert after(AT_HOME, target).pose(target.link)[:3, 3] == pytest.approx(
        (0.35, 0.2, 0.8), abs=1e-4
    )


def test_align_turns_an_axis_and_stays_in_place():
    direction = np.array([0.1, -0.1, -1]) / math.sqrt(1.02)
    pose = after(HOVERING, Target("align", direction=direction)).pose(PEN)
    assert pose[:3, 2] == pytest.approx(direction, abs=1e-3)
    assert pose[:3, 3] == pytest.approx(HOVERING.pose(PEN)[:3, 3], abs=1e-3)
    palm = after(AT_HOME, Target("align", link="palm_right", axis=(0, -1, 0), direction=(1, 0, 0)))
    assert palm.pose("palm_right")[:3, 1] == pytest.approx((-1, 0, 0), abs=1e-3)


@pytest.mark.parametrize("distance", [0.03, -0.06, 0.003, 0.001])
def test_advance_keeps_to_the_line_and_to_the_limits(distance):
    destination = solve_target(HOVERING, Target("advance", distance=distance))
    motion = plan_route(destination, SpeedLimits(LIMIT, LIMIT))
    times = np.linspace(0, motion.duration, 2000)
    positions, velocities = motion.sample(times)
    poses = np.linalg.inv(HOVERING.pose(PEN)) @ pib_model().pose(PEN, motion.named(positions))
    assert np.abs(poses[:, :2, 3]).max() < 1e-4
    assert poses[:, 2, 2].min() > math.cos(1e-3)
    assert poses[-1, 2, 3] == pytest.approx(distance, abs=1e-4)
    assert np.abs(velocities).max() <= LIMIT
    assert np.abs(np.diff(velocities, axis=0)).max() / times[1] <= LIMIT * 1.001
    assert not motion.velocities[[0, -1]].any()


@pytest.mark.parametrize(
    ("distance", "cause"), [(0.1, r"the pen hits the board after 39 mm"), (-5.0, "reach ends")]
)
def test_advance_goes_no_further_than_it_can(distance, cause):
    destination = solve_target(HOVERING, Target("advance", distance=distance))
    assert cause in destination.problem
    assert HOVERING.checker(ARM).clearance(destination.line).min() > -0.0005


@pytest.mark.parametrize(("part", "link"), [("", OPTICAL_FRAME), ("right_arm", "pen_fist_right")])
def test_look_at_points_the_camera_or_a_pen(part, link):
    point = np.array([0.6, -0.3, 0.8])
    pose = after(AT_HOME, Target("look_at", part, pose=at(*point))).pose(link)
    assert pose[:3, 2] == pytest.approx(
        (point - pose[:3, 3]) / math.dist(point, pose[:3, 3]), abs=1e-3
    )


def test_home_and_fingers():
    assert after(HOVERING, Target("home")).joints == HOME
    assert after(HOVERING, Target("home", "left_arm")).joints == AT_HOME.joints
    closed = after(AT_HOME, Target("fingers", "right_arm", closure=1.0)).joints
    assert closed == pytest.approx(AT_HOME.joints | grip_pose("right", "fist"))
    assert after(AT_HOME, Target("fingers", closure=0.0)).joints == HOME


def test_the_pen_can_be_put_on_the_paper():
    assert after(HOVERING, Target(pose=at(0.3, 0.1, 0.62))).pose(PEN)[2, 3] == pytest.approx(
        0.62, abs=1e-4
    )


@pytest.mark.parametrize(
    ("target", "cause", "nearer_than"),
    [
        (Target(pose=at(0.3, 0.12, 0.61)), "hits the board", 0.03),
        (Target(pose=at(0.1, 0.0, 0.8)), "hits the torso", 0.04),
        (Target("joints", joint_names=["elbow_left"], positions=[2.0]), "to 90 deg, not to 114", 1),
        (
            Target("joints", joint_names=ARM, positions=np.radians([90, -90, -90, 90, 0, 0])),
            "torso",
            1,
        ),
    ],
)
def test_an_impossible_target_gives_the_cause_and_a_free_pose_nearby(target, cause, nearer_than):
    destination = solve_target(HOVERING, target)
    assert cause in destination.problem
    assert destination.errors(destination.positions)[0] < nearer_than
    assert HOVERING.checker(ARM).clearance(destination.positions)[0] > 0.005
    lower, upper = pib_model().limits(ARM)
    assert (np.clip(destination.positions, lower, upper) == destination.positions).all()


def test_no_random_pose_is_nearer_to_a_far_target_than_the_closest():
    far = np.array([1.5, 0.2, 0.85])
    destination = solve_target(HOVERING, Target(pose=at(*far)))
    poses = np.random.default_rng(0).uniform(*pib_model().limits(ARM), (20_000, 6))
    tips = SETUP.tool.tip_in_base(dict(zip(ARM, poses.T, strict=True)))
    assert "out of reach" in destination.problem
    assert destination.errors(destination.positions)[0] < np.linalg.norm(tips - far, axis=1).min()


@pytest.mark.parametrize(
    ("fields", "cause"),
    [
        ({"mode": "dance"}, "no mode"),
        ({"part": "leg"}, "no part"),
        ({"link": "hand"}, "no link"),
        ({"link": "base_link"}, "no joint of the robot moves"),
        ({"link": "palm_left", "part": "right_arm"}, "no joint of right_arm moves"),
        ({"pose": at(1e200, 0, 0)}, "check its unit"),
        ({"weights": [0] * 6}, "at least one above zero"),
        ({"weights": [1, 1, 1]}, "6 numbers"),
        ({"weights": [1, 1, -1, 0, 0, 0]}, "zero or more"),
        ({"mode": "joints"}, "at least one joint"),
        ({"mode": "joints", "joint_names": ["elbow_left"]}, "one for each joint"),
        ({"mode": "joints", "joint_names": ["elbow_left"] * 2, "positions": [0, 1]}, "only once"),
        ({"mode": "joints", "joint_names": ["index_left_distal"], "positions": [0]}, "no joint"),
        ({"mode": "align"}, "not zero"),
        ({"mode": "advance", "distance": math.inf}, "finite"),
        ({"mode": "fingers", "closure": math.nan}, "closure"),
        ({"mode": "fingers", "part": "head"}, "the head has no fingers"),
    ],
)
def test_bad_targets_are_input_errors(fields, cause):
    with pytest.raises(InputError, match=cause):
        solve_target(AT_HOME, Target(**fields))
