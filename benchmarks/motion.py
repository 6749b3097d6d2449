"""Routes around the board, and the visual mode."""

import statistics
import time
from collections.abc import Iterable, Iterator
from pathlib import Path

import numpy as np

from benchmarks.figures import Figure
from pib_core.errors import TimedOutError, UnreachableError
from pib_core.joints import ARMS, PARTS
from pib_ik.correction.estimator import ServoEstimator
from pib_ik.motion.planner import plan_route
from pib_ik.motion.target_solver import solve_target
from pib_ik.motion.targets import Target
from pib_ik.motion.visual import VisualApproach
from pib_ik.settings import MotionSettings
from tests.dense_check import drawing_scene, free_poses, motion_collides
from tests.visual_rig import PACE, SimulatedRobot, targets_above_the_paper

PAIRS = 200
FLAW_SEEDS, VISUAL_TARGETS = range(100, 110), 3
SEED = 2026


def measure(picture: Path) -> Iterable[Figure]:
    yield from _routes()
    yield from _visual_mode()


def _routes() -> Iterator[Figure]:
    seconds, collisions, detours, halts = [], 0, 0, 0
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
                detours += np.linalg.matrix_rank(motion.positions - start, 1e-6) > 1
                halts += (~motion.velocities.any(axis=1)).sum() - 2
    yield Figure(f"Routes: joined, of {PAIRS} pairs at the board", len(seconds), "", at_least=PAIRS)
    yield Figure("Routes: not a straight line in joint space", detours, "")
    yield Figure("Routes: halts on the way, in all", halts, "")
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
