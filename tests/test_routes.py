"""Planned motions under an independent collision check."""

import math
from dataclasses import replace

import numpy as np
import pytest

from pib_core import CancelledError, UnreachableError
from pib_core.joints import PARTS, grip_pose
from pib_core.rotations import pose_of
from pib_ik.motion.checks import stay_apart
from pib_ik.motion.planner import SpeedLimits, plan_route
from pib_ik.motion.routes import Router
from pib_ik.motion.target_solver import solve_target
from pib_ik.motion.targets import Target
from pib_ik.timing.waypoints import time_corners, time_rounded
from pib_ik.world.boxes import Box
from tests.dense_check import collides, drawing_scene, free_poses, motion_collides

ARM, RIGHT_ARM = PARTS["left_arm"], PARTS["right_arm"]
LIMIT = math.radians(100)
HOVER = np.radians([33.8, -35.3, -70, 68.7, 69.5, 4.6])
PEN_PRESSED = np.radians([46.5, -42, -61, 59, 60, 21])
SCENE = drawing_scene()


def motion_to(scene, names, positions, fraction=1.0, **options):
    destination = solve_target(scene, Target("joints", joint_names=names, positions=positions))
    assert not destination.problem
    return plan_route(destination, SpeedLimits(LIMIT, LIMIT, fraction), **options)


def box(centre, size):
    return Box("the box", pose_of(centre, (0, 0, 0, 1)), np.array(size))


def assert_within_limits(scene, motion, speed=LIMIT):
    times = np.linspace(0, motion.duration, 3000)
    positions, velocities = motion.sample(times)
    lower, upper = scene.model.limits(motion.joint_names)
    assert (positions >= np.minimum(lower, positions[0]) - 1e-9).all()
    assert (positions <= np.maximum(upper, positions[0]) + 1e-9).all()
    assert np.abs(velocities).max() <= speed * (1 + 1e-6)
    assert np.abs(np.diff(velocities, axis=0)).max() / times[1] <= LIMIT * (1 + 1e-6)


def test_the_checker_and_the_independent_check_agree():
    poses = np.random.default_rng(0).uniform(*SCENE.model.limits(ARM), (1500, 6))
    hits = collides(SCENE, "left", dict(zip(ARM, poses.T, strict=True)))
    gaps = SCENE.checker(ARM).clearance(poses)
    assert hits.sum() > 100
    assert (gaps[hits] < 0).all()
    assert gaps[~hits].min() > -0.008  # Only there is the pen a line without width.


@pytest.mark.parametrize(("arm", "grip"), [("left", "fist"), ("right", "fist"), ("left", "finger")])
def test_random_poses_at_the_board_are_joined_without_a_collision(arm, grip):
    scene, names = drawing_scene(arm, grip), PARTS[f"{arm}_arm"]
    for start, goal in free_poses(scene, arm, 12, seed=1).reshape(-1, 2, 6):
        motion = motion_to(scene.moved(names, start), names, goal)
        assert motion.positions[[0, -1]] == pytest.approx(np.array([start, goal]))
        assert not motion_collides(scene, arm, motion)
        assert_within_limits(scene, motion)


def test_a_box_in_the_way_is_passed_with_room_to_spare_and_always_alike():
    halfway = SCENE.moved(ARM, HOVER / 2).pose("palm_left")[:3, 3]
    scene = replace(SCENE, boxes=[box(halfway, (0.15, 0.15, 0.15))])
    assert motion_collides(scene, "left", motion_to(SCENE, ARM, HOVER))
    motion = motion_to(scene, ARM, HOVER)
    assert not motion_collides(replace(scene, boxes=[box(halfway, [0.155] * 3)]), "left", motion)
    assert (motion_to(scene, ARM, HOVER).positions == motion.positions).all()


def test_a_route_flows_through_its_corners_and_so_arrives_sooner():
    halfway = SCENE.moved(ARM, HOVER / 2).pose("palm_left")[:3, 3]
    scene = replace(SCENE, boxes=[box(halfway, (0.15, 0.15, 0.15))])
    corners = Router(scene.checker(ARM), *scene.model.limits(ARM)).route(np.zeros(6), HOVER)
    motion = motion_to(scene, ARM, HOVER)
    assert len(corners) > 2
    assert np.abs(motion.velocities[1:-1]).max(axis=1).min() > 0.05
    assert motion.duration < 0.9 * time_corners(ARM, corners, np.full(6, LIMIT), LIMIT).duration
    assert_within_limits(scene, motion)


def test_a_corner_without_a_cut_is_a_halt_on_it():
    corners = np.array([[0.0, 0], [1, 0], [1, 1], [2, 1]])
    motion = time_rounded("ab", corners, np.array([0, 0.5, 0, 0]), np.full(2, LIMIT), LIMIT)
    assert motion.positions[~motion.velocities.any(axis=1)] == pytest.approx(corners[[0, 2, 3]])
    assert max(rates.max() for rates in motion.peak_rates()) <= LIMIT * (1 + 1e-6)


def test_a_pressed_pen_comes_off_the_paper_without_sinking_or_a_long_drag():
    motion = motion_to(SCENE.moved(ARM, PEN_PRESSED), ARM, np.zeros(6))
    positions = motion.sample(np.linspace(0, motion.duration, 2000))[0]
    tip = SCENE.paper.from_base(SCENE.tool.tip_in_base(motion.named(positions)))
    assert tip[0, 2] < -0.002
    assert tip[:, 2].min() >= tip[0, 2] - 1e-5
    assert np.ptp(tip[tip[:, 2] < 0, :2], axis=0).max() < 0.004


def test_a_start_up_pose_beyond_the_limits_can_be_left():
    fingers = dict.fromkeys(PARTS["left_hand"], -math.pi / 2)
    scene = replace(SCENE, joints=fingers).moved(ARM, np.radians([-90.1, -90.1, 0, 55, 0, 0]))
    fist = grip_pose("left", "fist")
    motion = motion_to(scene, [*ARM, *fist], [*HOVER, *fist.values()])
    assert not motion_collides(scene, "left", motion)
    assert_within_limits(scene, motion)


def test_a_slower_motion_keeps_to_its_fraction():
    assert_within_limits(SCENE, motion_to(SCENE, ARM, HOVER, fraction=0.2), speed=0.2 * LIMIT)


def test_a_walled_in_target_fails_and_the_search_can_be_cancelled(monkeypatch):
    monkeypatch.setattr("pib_ik.motion.routes.SEARCHES", ((0.01, 50), (0.001, 100)))
    # The head cannot turn past a post before its face, and cannot tilt out of the way.
    scene = replace(SCENE, boxes=[box((0.125, 0.0, 1.1), (0.005, 0.005, 0.6))])
    ends = [np.radians([angle, 0]) for angle in (-89, 89)]
    start = scene.moved(PARTS["head"], ends[0])

    def cancel():
        raise CancelledError("cancelled")

    with pytest.raises(CancelledError):
        motion_to(start, PARTS["head"], ends[1], check_cancelled=cancel)
    with pytest.raises(UnreachableError, match=r"no free way.* hits the box"):
        motion_to(start, PARTS["head"], ends[1])


def test_motions_run_together_only_if_no_timing_makes_them_meet():
    def to_the_middle(arm):
        target = Target(link=f"palm_{arm}", pose=pose_of((0.33, 0, 0.9), (0, 0, 0, 1)))
        return solve_target(SCENE, target)

    left, right = to_the_middle("left"), to_the_middle("right")
    left_leaves = motion_to(SCENE.moved(ARM, left.positions), ARM, np.zeros(6))
    right_comes = motion_to(SCENE, RIGHT_ARM, right.positions)
    assert not stay_apart(SCENE, right_comes, [left_leaves])

    others = [
        motion_to(SCENE, RIGHT_ARM, np.radians([30, -30, 0, 20, 0, 0])),
        motion_to(SCENE, PARTS["head"], [0.8, -0.5]),
        motion_to(SCENE, PARTS["right_hand"], [1.0] * 6),
    ]
    assert stay_apart(SCENE, motion_to(SCENE, ARM, HOVER), others)
    assert stay_apart(SCENE, motion_to(SCENE, PARTS["left_hand"], [0.0] * 6), others)
