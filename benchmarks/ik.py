"""`solve_ik` beside its peers, for one pose and for many. Pinocchio judges all answers."""

import gc
import io
import math
import time
import warnings
from collections.abc import Callable, Iterable, Iterator
from importlib import import_module
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks.figures import Figure, median_seconds
from pib_core.arrays import Array
from pib_core.model import RobotModel
from pib_ik import load_model, solve_ik
from tests.pinocchio_judge import Judge

# The link of each model, and the most time that one pose may take as a share of ik_LM's.
ARMS = {
    "pib": ("palm_left", 0.5),
    "ur5": ("tool0", 1.0),
    "panda": ("panda_hand_tcp", 1.0),
    "so101": ("gripper_frame_link", math.inf),
}
POSES, SLOW_PEER_POSES, SEED = 10_000, 200, 2026
OURS, TOOLBOX = "ours", "ik_LM"
PEER_OVERRUN = 1e-6  # rad by which a peer may pass a limit

# Solves the pose with this index.
Contender = Callable[[int], Any]


def measure(picture: Path) -> Iterable[Figure]:
    for name, (link, share) in ARMS.items():
        yield from _arm(name, link, share)


def _arm(name: str, link: str, share: float) -> Iterator[Figure]:
    model = load_model(name)
    judge = Judge(model.urdf, link)
    angles = judge.random_values(POSES, SEED)
    poses = judge.poses(angles)
    fast = {OURS: lambda index: solve_ik(model, link, poses[index], strict=False)}
    fast |= _roboticstoolbox(model, link, poses)
    slow = {"ikpy": _ikpy(model, link, poses), "pib-sdk": _pib_sdk(angles)} if model.is_pib else {}
    times = {}
    for who, (indices, found, seconds) in _in_turns(fast, slow).items():
        is_ours, times[who] = who == OURS, np.array([np.median(seconds), seconds.mean()])
        solved = judge.solved(found, poses[indices], 0.0 if is_ours else PEER_OVERRUN)
        title = f"{name}, {who}: of {len(found)} poses solved to 0.1 mm and 0.1 deg"
        yield Figure(title, 100 * solved.mean(), "%", at_least=99.9 if is_ours else -math.inf)
        yield Figure(f"{name}, {who}: median", 1e6 * times[who][0], "us")
    quickest = np.min([times[who] for who in fast if who != OURS], axis=0)
    for average, ratio in zip(("median", "mean"), times[OURS] / quickest, strict=True):
        yield Figure(f"{name}: our {average} / the quickest {TOOLBOX}'s", ratio, "", at_most=share)
    for who in slow:
        yield Figure(
            f"{name}: {who}'s median / ours", times[who][0] / times[OURS][0], "", at_least=5
        )
    batch = 1e6 * median_seconds(lambda: solve_ik(model, link, poses, strict=False)) / POSES
    yield Figure(f"{name}: a pose in a batch", batch, "us", 15 if model.is_pib else math.inf)


def _in_turns(fast: dict[str, Contender], slow: dict[str, Contender]) -> dict[str, tuple[Any, ...]]:
    """Return each one's indices, answers and times. They take turns, to meet the same load."""
    attempts: dict[str, list[tuple[int, Any, float]]] = {who: [] for who in fast | slow}
    for solve in fast.values():
        solve(0)
    gc.disable()  # as timeit does: collecting these answers would be charged to whoever runs
    for index in range(POSES):
        also = {} if index % (POSES // SLOW_PEER_POSES) else slow
        for who, solve in (fast | also).items():
            began = time.perf_counter()
            answer = solve(index)
            seconds = time.perf_counter() - began
            attempts[who].append((index, [*answer.values()] if who == OURS else answer, seconds))
    gc.enable()
    return {who: tuple(map(np.array, zip(*rows, strict=True))) for who, rows in attempts.items()}


def _roboticstoolbox(model: RobotModel, link: str, poses: Array) -> dict[str, Contender]:
    """ik_LM at a tolerance that meets our demand, and at its default, with and without a start."""
    toolbox, steps, home = import_module("roboticstoolbox"), [], []
    for joint in model.chain(link):
        steps.append(toolbox.ET.SE3(joint.origin))
        if joint.kind != "fixed":
            axis = int(np.abs(joint.axis).argmax())
            turn = getattr(toolbox.ET, f"R{'xyz'[axis]}")
            steps.append(turn(qlim=np.array([joint.lower, joint.upper]), flip=joint.axis[axis] < 0))
            home.append(model.anatomy.home[joint.name])
    arm, start = toolbox.ETS(steps).compile(), np.array(home)
    return {
        f"{TOOLBOX}, tol 1e-9": lambda index: arm.ik_LM(poses[index], q0=start, tol=1e-9)[0],
        f"{TOOLBOX} from home": lambda index: arm.ik_LM(poses[index], q0=start)[0],
        f"{TOOLBOX} as it comes": lambda index: arm.ik_LM(poses[index])[0],
    }


def _ikpy(model: RobotModel, link: str, poses: Array) -> Contender:
    """ikpy as it comes: one try, without the restarts that `solver:=ikpy` adds."""
    from ikpy.chain import Chain

    joints = model.chain(link)
    path = [name for joint in joints for name in (joint.parent, joint.name)]
    with warnings.catch_warnings():  # about the fixed links beyond the palm, which are cut off
        warnings.simplefilter("ignore")
        whole = Chain.from_urdf_file(io.StringIO(model.urdf), path)
    chain = Chain(whole.links[: len(joints) + 1], [False] + [True] * len(joints))
    return lambda index: chain.inverse_kinematics_frame(poses[index], orientation_mode="all")[1:]


def _pib_sdk(angles: Array) -> Contender:
    from pib_sdk.kinematics import ArmKinematics, InverseKinematicsError, pose_to_xyz_rpy

    arm = ArmKinematics("left")
    indices = range(0, POSES, POSES // SLOW_PEER_POSES)
    poses = {i: pose_to_xyz_rpy(arm.forward(angles[i])) for i in indices}  # its own frame and units

    def solve(index: int) -> Any:
        try:
            return arm.inverse(*poses[index])
        except InverseKinematicsError:
            return np.zeros(angles.shape[1])

    return solve
