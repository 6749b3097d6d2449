"""Single-pose IK beside its peers, routes around the board, and the visual mode."""

import io
import math
import statistics
import time
import warnings
from collections.abc import Callable, Iterable, Iterator
from importlib import import_module
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks.figures import Figure
from pib_core.arrays import Array
from pib_core.errors import TimedOutError, UnreachableError
from pib_core.joints import ARMS, PARTS
from pib_core.model import pib_model
from pib_description import robot_description
from pib_ik.correction.estimator import ServoEstimator
from pib_ik.kinematics.objectives import PoseObjective
from pib_ik.kinematics.solver import Solver
from pib_ik.motion.planner import plan_route
from pib_ik.motion.target_solver import solve_target
from pib_ik.motion.targets import Target
from pib_ik.motion.visual import VisualApproach
from pib_ik.settings import MotionSettings
from tests.dense_check import drawing_scene, free_poses, motion_collides
from tests.visual_rig import PACE, SimulatedRobot, targets_above_the_paper

LINK, NAMES = "palm_left", PARTS["left_arm"]
POSES, SLOW_PEER_POSES, PAIRS = 10_000, 200, 200
FLAW_SEEDS, VISUAL_TARGETS = range(100, 110), 3
SOLVED = 1e-4, math.radians(0.1)  # m, rad
SEED = 2026

# Solves the pose with this index, starting from zero.
Contender = Callable[[int], Array]


def measure(picture: Path) -> Iterable[Figure]:
    yield from _single_poses()
    yield from _routes()
    yield from _visual_mode()


def _poses(angles: Array) -> Array:
    return pib_model().pose(LINK, dict(zip(NAMES, angles.T, strict=True)))


def _ours(angles: Array) -> Contender:
    solver, poses = Solver(pib_model(), LINK), _poses(angles)
    return lambda index: solver.solve(PoseObjective(poses[index])).positions


def _ikpy(angles: Array) -> Contender:
    """ikpy as it comes: one try, without the restarts that `solver:=ikpy` adds."""
    from ikpy.chain import Chain

    joints, poses = pib_model().chain(LINK), _poses(angles)
    path = [name for joint in joints for name in (joint.parent, joint.name)]
    with warnings.catch_warnings():  # about the fixed links beyond the palm, which are cut off
        warnings.simplefilter("ignore")
        whole = Chain.from_urdf_file(io.StringIO(robot_description()), path)
    chain = Chain(whole.links[: len(joints) + 1], [False] + [True] * len(joints))
    return lambda index: chain.inverse_kinematics_frame(poses[index], orientation_mode="all")[1:]


def _pib_sdk(angles: Array) -> Contender:
    from pib_sdk.kinematics import ArmKinematics, InverseKinematicsError, pose_to_xyz_rpy

    arm = ArmKinematics("left")
    poses = [pose_to_xyz_rpy(arm.forward(row)) for row in angles]  # in its own frame and units

    def solve(index: int) -> Any:
        try:
            return arm.inverse(*poses[index])
        except InverseKinematicsError:
            return np.zeros(len(NAMES))

    return solve


def _roboticstoolbox(angles: Array) -> Contender:
    toolbox, steps, poses = import_module("roboticstoolbox"), [], _poses(angles)
    for joint in pib_model().chain(LINK):
        limits = np.array([joint.lower, joint.upper])
        steps += [toolbox.ET.SE3(joint.origin), toolbox.ET.Rz(qlim=limits)]
    arm, zero = toolbox.ETS(steps), np.zeros(len(NAMES))
    return lambda index: arm.ik_LM(poses[index], q0=zero, tol=1e-9)[0]


def _percent_solved(found: Array, angles: Array) -> float:
    lower, upper = pib_model().limits(NAMES)
    misses = np.linalg.inv(_poses(angles)) @ _poses(found)
    placed = np.linalg.norm(misses[:, :3, 3], axis=1) <= SOLVED[0]
    turned = (np.trace(misses, axis1=1, axis2=2) - 2) / 2 >= math.cos(SOLVED[1])
    inside = (np.clip(found, lower - 1e-6, upper + 1e-6) == found).all(axis=1)
    return float(100 * np.mean(placed & turned & inside))


def _single_poses() -> Iterator[Figure]:
    angles = np.random.default_rng(SEED).uniform(*pib_model().limits(NAMES), (POSES, len(NAMES)))
    contenders = {"ours": _ours(angles), "roboticstoolbox": _roboticstoolbox(angles)}
    slow_peers = {"ikpy": _ikpy(angles), "pib-sdk": _pib_sdk(angles)}
    attempts: dict[str, list[tuple[int, Array, float]]] = {n: [] for n in contenders | slow_peers}
    for index in range(POSES):  # In turns, so that all meet the same load.
        also = {} if index % (POSES // SLOW_PEER_POSES) else slow_peers
        for name, solve in (contenders | also).items():
            began = time.perf_counter()
            attempts[name].append((index, solve(index), time.perf_counter() - began))
    medians = {}
    for name, rows in attempts.items():
        indices, found, seconds = map(np.array, zip(*rows, strict=True))
        medians[name], least = float(np.median(seconds)), 99.9 if name == "ours" else -math.inf
        title = f"IK, {name}: of {len(rows)} poses solved to 0.1 mm and 0.1 deg"
        yield Figure(title, _percent_solved(found, angles[indices]), "%", at_least=least)
        yield Figure(f"IK, {name}: median", 1000 * medians[name], "ms")
    for name in slow_peers:
        yield Figure(f"IK: {name}'s median / ours", medians[name] / medians["ours"], "", at_least=5)


def _routes() -> Iterator[Figure]:
    seconds, collisions, detours = [], 0, 0
    for arm in ARMS:
        names, scene = PARTS[f"{arm}_arm"], drawing_scene(arm)
        for start, goal in free_poses(scene, arm, PAIRS, SEED).reshape(-1, 2, len(names)):
            target = Target("joints", joint_names=names, positions=goal)
            began = time.perf_counter()
            try:
                motion = plan_route(solve_target(scene.moved(names, start), target), PACE)
            except UnreachableError:
                continue
            if np.allclose(motion.positions[-1], goal):
                seconds.append(time.perf_counter() - began)
                collisions += motion_collides(scene, arm, motion)
                detours += (~motion.velocities.any(axis=1)).sum() > 2
    yield Figure(f"Routes: joined, of {PAIRS} pairs at the board", len(seconds), "", at_least=PAIRS)
    yield Figure("Routes: not a straight line in joint space", detours, "")
    yield Figure("Routes: collisions under a dense check", collisions, "", at_most=0)
    yield Figure("Routes: median planning time", statistics.median(seconds), "s", at_most=0.2)
    yield Figure("Routes: longest planning time", max(seconds), "s")


def _visual_mode() -> Iterator[Figure]:
    errors: dict[str, list[float]] = {"without it": [], "first target": [], "later targets": []}
    late = 0
    for seed in FLAW_SEEDS:
        blind, seeing, memory = SimulatedRobot(seed), SimulatedRobot(seed), ServoEstimator()
        for index, target in enumerate(targets_above_the_paper(VISUAL_TARGETS, seed)):
            blind.move_blindly(target)
            errors["without it"].append(blind.true_error(target))
            try:
                VisualApproach(seeing, memory, target).run(
                    MotionSettings.visual_threshold, MotionSettings.visual_timeout
                )
            except TimedOutError:
                late += 1
            errors["later targets" if index else "first target"].append(seeing.true_error(target))
    for name, values in errors.items():
        yield Figure(
            f"Visual mode, {name}: median true error", 1000 * statistics.median(values), "mm"
        )
        yield Figure(f"Visual mode, {name}: worst true error", 1000 * max(values), "mm")
    yield Figure(f"Visual mode: out of time, of {len(errors['without it'])} targets", late, "")
