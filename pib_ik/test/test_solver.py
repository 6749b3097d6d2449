"""Single poses, for pib and for an arm with every kind of joint."""

import math

import numba
import numpy as np
import pytest

from pib_core import InputError
from pib_core.model import RobotModel, pib_model, rotation_about
from pib_core.rotations import pose_of, quaternions_of, rotation_onto
from pib_ik.kinematics.chain import Chain
from pib_ik.kinematics.descent_kernels import errors_at, linearize, measure
from pib_ik.kinematics.ikpy_solver import IkpySolver
from pib_ik.kinematics.objectives import (
    FULL_POSE,
    PEN_AXIS,
    POSITION,
    LookAtObjective,
    PoseObjective,
)
from pib_ik.kinematics.solver import Solver
from pib_ik.motion.planner import SpeedLimits, plan_route
from pib_ik.motion.target_solver import solve_target
from pib_ik.motion.targets import Target
from pib_ik.world.boxes import Box
from pib_ik.world.scene import Scene

# An endless turntable, a lift, a boom whose second joint mimics its first, a slide and a wrist.
CRANE_JOINTS = (
    ("turn", "continuous", "0 0 0.1", "0 0 1", ""),
    ("lift", "prismatic", "0 0 0.1", "0 0 1", '<limit lower="0" upper="0.4" velocity="0.1"/>'),
    ("boom", "revolute", "0.05 0 0.1", "0 1 0", '<limit lower="-1" upper="1" velocity="1"/>'),
    (
        "jib",
        "continuous",
        "0.3 0 0",
        "0 1 0",
        '<mimic joint="boom" multiplier="-0.5" offset="0.2"/>',
    ),
    ("slide", "prismatic", "0.1 0 0", "1 0.2 0", '<limit lower="0" upper="0.2" velocity="0.1"/>'),
    ("bend", "revolute", "0.1 0 0", "0 1 1", '<limit lower="-2" upper="2" velocity="2"/>'),
    ("roll", "continuous", "0.05 0 0", "1 0 0", ""),
    ("hook", "fixed", "0.05 0 -0.05", "1 0 0", ""),
)


def crane(without=()):
    parts, parent = ['<link name="floor"/>'], "floor"
    for name, kind, xyz, axis, more in CRANE_JOINTS:
        if name not in without:
            parts.append(
                f'<link name="{name}"><collision><geometry><sphere radius="0.03"/></geometry>'
                f'</collision></link><joint name="{name}" type="{kind}"><parent link="{parent}"/>'
                f'<child link="{name}"/><origin xyz="{xyz}" rpy="0.05 0 0"/><axis xyz="{axis}"/>'
                f"{more}</joint>"
            )
            parent = name
    return RobotModel(f"<robot>{''.join(parts)}</robot>")


def reachable(model, link, solver, count):
    limits = np.clip([solver.lower, solver.upper], -math.pi, math.pi)
    for values in np.random.default_rng(4).uniform(*limits, (count, len(solver.names))):
        yield model.pose(link, dict(zip(solver.names, values, strict=True)))


def assert_solves(model, link, solver, count, weights):
    for pose in reachable(model, link, solver, count):
        solution = solver.solve(PoseObjective(pose, weights))
        found = model.pose(link, dict(zip(solver.names, solution.positions, strict=True)))
        columns = {POSITION: [], PEN_AXIS: [2], FULL_POSE: [0, 1, 2]}[weights]
        assert solution.reached
        assert math.dist(found[:3, 3], pose[:3, 3]) < 1e-4
        assert np.abs(found - pose)[:3, columns].max(initial=0) < 1e-3
        assert (np.clip(solution.positions, solver.lower, solver.upper) == solution.positions).all()


@pytest.mark.parametrize("weights", [POSITION, PEN_AXIS, FULL_POSE])
@pytest.mark.parametrize(
    ("model", "link"),
    [(pib_model(), "palm_left"), (pib_model(), "index_distal_right"), (crane(), "hook")],
)
def test_reachable_poses_are_solved_within_the_limits(model, link, weights):
    assert_solves(model, link, Solver(model, link), 40, weights)


@pytest.mark.parametrize("weights", [POSITION, PEN_AXIS, FULL_POSE])
@pytest.mark.parametrize(("model", "link"), [(pib_model(), "palm_left"), (crane(["jib"]), "hook")])
def test_ikpy_solves_the_same_poses(model, link, weights):
    pytest.importorskip("ikpy")
    assert_solves(model, link, IkpySolver(model, link), 3, weights)


def test_ikpy_says_what_it_cannot_do():
    pytest.importorskip("ikpy")
    with pytest.raises(InputError, match="mimic joint jib"):
        IkpySolver(crane(), "hook").solve(PoseObjective(np.eye(4)))
    with pytest.raises(InputError, match="other weights"):
        IkpySolver(pib_model(), "palm_left").solve(PoseObjective(np.eye(4), (1, 0, 0, 0, 0, 0)))


def test_a_near_target_keeps_the_posture():
    solver = Solver(pib_model(), "pen_fist_left")
    start = np.radians([46, -42, -61, 59, 60, 21])
    for shift in 0.03 * np.vstack([np.eye(3), -np.eye(3)]):
        pose = solver.forward(start)
        pose[:3, 3] += shift
        assert (
            np.abs(solver.solve(PoseObjective(pose, POSITION), start).positions - start).max() < 0.3
        )


def test_a_start_outside_a_limit_still_solves():
    solver = Solver(pib_model(), "palm_left")
    aim = PoseObjective(solver.forward(solver.upper - 0.05))
    assert solver.solve(aim, solver.upper + math.radians(0.1)).reached


def test_an_endless_joint_takes_the_short_way():
    solver, start = Solver(crane(), "hook"), np.array([9.0, 0.2, 0, 0.1, 0, -7])
    for pose in reachable(crane(), "hook", solver, 10):
        assert (
            np.abs(solver.solve(PoseObjective(pose), start).positions - start)[[0, 5]].max()
            <= math.pi
        )


def test_weights_decide_what_gives_way_out_of_reach():
    solver, pose = Solver(pib_model(), "palm_left"), pose_of((0.65, 0.3, 0.85), (0, 1, 0, 0))
    placed, turned = (
        solver.solve(PoseObjective(pose, np.repeat(w, 3))) for w in ((1, 0.01), (0.01, 1))
    )
    assert not placed.reached
    assert placed.position_error < turned.position_error
    assert placed.orientation_error > turned.orientation_error
    assert placed.position_error == pytest.approx(
        math.dist(solver.forward(placed.positions)[:3, 3], pose[:3, 3])
    )


@numba.njit
def weigh_slopes(goal, pose, slopes):
    _, turn, cosine = errors_at(goal, pose)
    linearize(goal, pose, turn, cosine, slopes)


@pytest.mark.parametrize(
    "aim",
    [
        PoseObjective(pose_of((0.3, 0, 1), (1, 2, 3, 4)), axes=rotation_about(np.eye(3)[0], 0.4)),
        LookAtObjective(np.array([0.5, 0.1, 0.7])),
    ],
)
def test_the_derivatives_match_finite_differences(aim):
    values = np.array([0.3, 0.1, 0.5, 0.1, -0.7, 1.0]) + 1e-7 * np.eye(7, 6, -1)
    position, rotation, slopes = Chain(crane(), "hook").state(values)
    poses, errors = np.dstack([rotation, position]), np.empty((7, 6))
    measure(aim.goal, poses, errors)
    weigh_slopes(aim.goal, poses[0], slopes[0])
    assert pytest.approx(slopes[0], abs=1e-5) == ((errors[1:] - errors[0]) * aim.scales).T / 1e-7


@pytest.mark.parametrize("turn", [(0, 0, 0, 1), (1, 0, 0, 0), (0, 1, 1, 0), (1, -2, 3, 1e-9)])
def test_rotations_convert_both_ways_even_at_half_a_turn(turn):
    rotation = pose_of((0, 0, 0), turn)[:3, :3]
    assert abs(quaternions_of(rotation)[0] @ turn) == pytest.approx(np.linalg.norm(turn))
    onto = rotation_onto(rotation[:, 2])
    assert onto[:, 2] == pytest.approx(rotation[:, 2])
    assert np.linalg.det(onto) == pytest.approx(1)


def test_another_arm_is_routed_around_a_post_at_its_own_speeds():
    post = Box("post", pose_of((0.4, 0.4, 0.3), (0, 0, 0, 1)), np.array([0.2, 0.2, 0.3]))
    scene = Scene(crane(), boxes=[post])
    target = Target(link="hook", pose=pose_of((0, 0.6, 0.25), (0, 0, 0, 1)))
    motion = plan_route(solve_target(scene, target), SpeedLimits(1.7, 1.7))
    positions, velocities = motion.sample(np.linspace(0, motion.duration, 300))
    assert scene.checker(motion.joint_names).clearance(positions).min() > 0.004
    assert positions[:, 1].max() > 0.05 or positions[:, 2].min() < -0.1
    assert np.abs(velocities[:, 1]).max() <= 0.1 + 1e-9
    end = scene.moved(motion.joint_names, positions[-1]).pose("hook")
    assert end[:3, 3] == pytest.approx((0, 0.6, 0.25), abs=1e-4)
