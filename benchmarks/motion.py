"""Single-pose IK beside its peers, routes around the board, and the visual mode."""

import io
import math
import statistics
import time
import warnings
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks.figures import Figure
from pib_core.arrays import Array
from pib_core.errors import TimedOutError, UnreachableError
from pib_core.joints import ARMS, PARTS
from pib_core.model import pib_model
from pib_description import robot_description
from pib_ik.aims import PoseAim
from pib_ik.destinations import find_destination
from pib_ik.motions import plan_motion
from pib_ik.servo_errors import ServoErrors
from pib_ik.settings import MotionSettings
from pib_ik.solver import Solver
from pib_ik.targets import Target
from pib_ik.visual import VisualApproach
from tests.dense_check import drawing_scene, free_poses, motion_collides
from tests.visual_rig import PACE, SimulatedRobot, targets_above_the_paper

LINK, NAMES = "palm_left", PARTS["left_arm"]
POSES, SLOW_PEER_POSES, PAIRS = 10_000, 200, 200
FLAW_SEEDS, VISUAL_TARGETS = range(100, 110), 3
SOLVED = 1e-4, math.radians(0.1)  # m, rad
SEED = 2026

# Given the joint values of a pose, return the call that is timed: it finds them again from zero.
Contender = Callable[[Array], Callable[[], Any]]


def measure(picture: Path) -> Iterable[Figure]:
    yield from _single_poses()
    yield from _routes()
    yield from _visual_mode()


def _pose(angles: Array) -> Array:
    return pib_model().pose(LINK, dict(zip(NAMES, angles, strict=True)))


def _ours() -> Contender:
    solver = Solver(pib_model(), LINK)

    def prepare(angles: Array) -> Callable[[], Array]:
        pose = _pose(angles)
        return lambda: solver.solve(PoseAim(pose)).positions

    return prepare


def _ikpy() -> Contender:
    """ikpy as it comes: one try, without the restarts that `solver:=ikpy` adds."""
    from ikpy.chain import Chain

    joints = pib_model().chain(LINK)
    path = [name for joint in joints for name in (joint.parent, joint.name)]
    with warnings.catch_warnings():  # about the fixed links beyond the palm, which are cut off
        warnings.simplefilter("ignore")
        whole = Chain.from_urdf_file(io.StringIO(robot_description()), path)
    chain = Chain(whole.links[: len(joints) + 1], [False] + [True] * len(joints))

    def prepare(angles: Array) -> Callable[[], Array]:
        place, turn = _pose(angles)[:3, 3], _pose(angles)[:3, :3]
        return lambda: chain.active_from_full(chain.inverse_kinematics(place, turn, "all"))

    return prepare


def _pib_sdk() -> Contender:
    from pib_sdk.kinematics import ArmKinematics, pose_to_xyz_rpy

    arm = ArmKinematics("left")

    def prepare(angles: Array) -> Callable[[], Array]:
        place, turn = pose_to_xyz_rpy(arm.forward(angles))
        return lambda: arm.inverse(place, turn)

    return prepare


def _roboticstoolbox() -> Contender:
    from roboticstoolbox import ET, ETS

    steps = []
    for joint in pib_model().chain(LINK):
        steps += [ET.SE3(joint.origin), ET.Rz(qlim=np.array([joint.lower, joint.upper]))]
    arm = ETS(steps)

    def prepare(angles: Array) -> Callable[[], Array]:
        pose = _pose(angles)
        return lambda: arm.ik_LM(pose, q0=np.zeros(len(NAMES)), tol=1e-9)[0]

    return prepare


def _is_solution(found: Array, angles: Array) -> bool:
    lower, upper = pib_model().limits(NAMES)
    miss = np.linalg.inv(_pose(angles)) @ _pose(found)
    angle = math.acos(min((np.trace(miss) - 2) / 2, 1))
    inside = (np.clip(found, lower - 1e-6, upper + 1e-6) == found).all()
    return bool(inside and np.linalg.norm(miss[:3, 3]) <= SOLVED[0] and angle <= SOLVED[1])


def _attempt(contender: Contender, angles: Array) -> tuple[float, bool]:
    solve, start = contender(angles), time.perf_counter()
    try:
        found = solve()
    except ValueError:  # how pib-sdk gives up
        return time.perf_counter() - start, False
    return time.perf_counter() - start, _is_solution(np.asarray(found), angles)


def _single_poses() -> Iterator[Figure]:
    poses = np.random.default_rng(SEED).uniform(*pib_model().limits(NAMES), (POSES, len(NAMES)))
    contenders = {"ours": _ours(), "roboticstoolbox": _roboticstoolbox()}
    slow_peers = {"ikpy": _ikpy(), "pib-sdk": _pib_sdk()}
    results: dict[str, list[tuple[float, bool]]] = {name: [] for name in contenders | slow_peers}
    for index, angles in enumerate(poses):  # In turns, so that all meet the same load.
        also = {} if index % (POSES // SLOW_PEER_POSES) else slow_peers
        for name, contender in (contenders | also).items():
            results[name].append(_attempt(contender, angles))
    medians = {}
    for name, attempts in results.items():
        seconds, solved = np.transpose(attempts)
        medians[name], least = float(np.median(seconds)), 99.9 if name == "ours" else -math.inf
        title = f"IK, {name}: of {len(attempts)} poses solved to 0.1 mm and 0.1 deg"
        yield Figure(title, 100 * solved.mean(), "%", at_least=least)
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
                motion = plan_motion(find_destination(scene.moved(names, start), target), PACE)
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
        blind, seeing, memory = SimulatedRobot(seed), SimulatedRobot(seed), ServoErrors()
        for index, target in enumerate(targets_above_the_paper(VISUAL_TARGETS, seed)):
            blind.move_blindly(target)
            errors["without it"].append(blind.true_error(target))
            try:
                VisualApproach(seeing, memory, target).run(MotionSettings.visual_threshold, 5.0)
            except TimedOutError:
                late += 1
            errors["later targets" if index else "first target"].append(seeing.true_error(target))
    for name, values in errors.items():
        yield Figure(
            f"Visual mode, {name}: median true error", 1000 * statistics.median(values), "mm"
        )
        yield Figure(f"Visual mode, {name}: worst true error", 1000 * max(values), "mm")
    yield Figure(f"Visual mode: out of time, of {len(errors['without it'])} targets", late, "")
