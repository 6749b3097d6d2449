"""Inverse kinematics for many palm poses at once, each of which may give way in its turning."""

from dataclasses import dataclass
from functools import cache

import numpy as np

from pib_core.arrays import Array
from pib_core.kinematics import damped_least_squares
from pib_core.model import RobotModel, pib_model
from pib_core.rotations import CROSS, quaternions_of
from pib_ik.kinematics.chain import Chain
from pib_ik.kinematics.objectives import turn_rates

STEPS, LONGEST_STEP, DAMPING = 14, 0.35, 1e-6  # rad; m2
INSIDE_LIMITS = np.radians(1.0)
SEED_COUNT, SEED_LEVER = 40_000, 0.08  # m that a radian counts for, in choosing a seed
SEED_SPACE = ((0.1, -0.6, 0.6), (0.6, 0.6, 1.0))  # m, for the palm
LINE_POINTS, LINE_WEIGHT = 6, 0.03  # m for a radian by which the palm turns on a line
SWING_WEIGHT = 0.008  # m for a radian by which a joint turns on a line
LINE_TOLERANCE, LINE_JUMP = 0.004, 0.25  # m; rad between two points


@dataclass(frozen=True, eq=False)
class Aims:
    """N frames, at `offsets` in the palm, that are to be at `poses` in base_link."""

    poses: Array  # (N, 4, 4)
    offsets: Array  # (N, 4, 4)
    weights: Array  # (N, 3) m that a radian about each axis of a pose counts for; 0 leaves it free


class Reacher:
    """Places one arm's palm. Postures are (N, 6) angles (rad)."""

    def __init__(self, model: RobotModel, arm: str) -> None:
        self.arm, self.chain = arm, Chain(model, f"palm_{arm}")
        self._limits = self.chain.lower + INSIDE_LIMITS, self.chain.upper - INSIDE_LIMITS

    def palms(self, postures: Array) -> Array:
        """Return the palm's (N, 4, 4) poses."""
        poses = np.tile(np.eye(4), (len(postures), 1, 1))
        poses[:, :3, 3], poses[:, :3, :3] = self.chain.forward(postures)
        return poses

    def solve(self, aims: Aims, starts: Array | None = None) -> tuple[Array, Array]:
        """Return postures and their (N, 6) errors, in m and then in rad about the poses' axes.

        With `starts`, a frame rather turns a little than have the arm swing far from them.
        """
        postures = self._seeds_for(aims) if starts is None else starts
        inverse = aims.poses[:, :3, :3].transpose(0, 2, 1)
        scales = np.column_stack([np.ones((len(postures), 3)), aims.weights])
        for step in range(STEPS + 1):
            state = self.chain.state(postures := postures.clip(*self._limits))
            lever = (state.rotation @ aims.offsets[:, :3, 3:])[..., 0]
            turns = quaternions_of(inverse @ state.rotation @ aims.offsets[:, :3, :3])
            errors = np.hstack([state.position + lever - aims.poses[:, :3, 3], 2 * turns[:, :3]])
            if step == STEPS:
                break
            spin = state.jacobian[:, 3:]
            linear = state.jacobian[:, :3] - np.inner(lever, CROSS) @ spin
            slopes = np.hstack([linear, turn_rates(turns) @ inverse @ spin]) * scales[..., None]
            misses = errors * scales
            if starts is not None:
                misses = np.hstack([misses, SWING_WEIGHT * (postures - starts)])
                slopes = np.hstack([slopes, np.tile(SWING_WEIGHT * np.eye(6), (len(starts), 1, 1))])
            gradient = (misses[:, None] @ slopes)[:, 0]
            slopes *= (postures != np.where(gradient > 0, *self._limits))[:, None]
            change = damped_least_squares(slopes, misses, DAMPING)
            longest = np.abs(change).max(axis=1, keepdims=True, initial=LONGEST_STEP)
            postures = postures - change * LONGEST_STEP / longest
        return postures, errors

    def line(self, posture: Array, offset: Array, way: Array) -> Array | None:
        """Return postures that take a frame in the palm straight along `way` (m), if any do."""
        shares = np.linspace(0, 1, LINE_POINTS)[1:, None] ** 1.5
        poses = np.repeat(self.palms(posture[None]) @ offset, len(shares), axis=0)
        poses[:, :3, 3] += shares * way
        aims = Aims(poses, offset[None], np.full((len(shares), 3), LINE_WEIGHT))
        postures, errors = self.solve(aims, np.tile(posture, (len(shares), 1)))
        line = np.vstack([posture, postures])
        is_straight = np.abs(errors[:, :3]).max() < LINE_TOLERANCE
        return line if is_straight and np.abs(np.diff(line, axis=0)).max() < LINE_JUMP else None

    def _seeds_for(self, aims: Aims) -> Array:
        postures, features = _seeds(self.arm)
        wanted = _features(aims.poses @ np.linalg.inv(aims.offsets))
        return np.asarray(postures[(wanted @ features.T - (features**2).sum(axis=1) / 2).argmax(1)])


@cache
def _seeds(arm: str) -> tuple[Array, Array]:
    reacher = Reacher(pib_model(), arm)
    chain = reacher.chain
    postures = np.random.default_rng(0).uniform(chain.lower, chain.upper, (SEED_COUNT, 6))
    palms = reacher.palms(postures)
    inside = ((palms[:, :3, 3] > SEED_SPACE[0]) & (palms[:, :3, 3] < SEED_SPACE[1])).all(axis=1)
    inside &= np.abs(palms[:, 2, 1]) < 0.8  # Fingers point neither up nor straight down.
    return postures[inside], _features(palms[inside])


def _features(poses: Array) -> Array:
    return np.asarray(poses[:, :3] * (SEED_LEVER, SEED_LEVER, SEED_LEVER, 1)).reshape(-1, 12)
