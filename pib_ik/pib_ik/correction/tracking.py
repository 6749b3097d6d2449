"""The commands, within a limit on acceleration, that keep a sloppy arm's pen nearest to its line.

A motor cannot cross its play at once. This finds when each should start, and how the others can
make up for it meanwhile, by ADMM on the arm's model.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pib_core.arrays import Array
from pib_core.trajectory import Trajectory
from pib_ik.correction.calibration import Calibration
from pib_ik.correction.servo import commands_for, followed, lagged, pushing_sides
from pib_ik.kinematics.chain import Chain

PERIOD = 0.04  # s between the commands
ITERATIONS = 60
ACCELERATION_SHARE = 0.97  # of the limit, as the iterations end a little beyond their bound
INSIDE_LIMITS = np.radians(0.1)  # as curves that are retimed may swing out beyond their points
# Weights, as the lever (m) at which an angle's error would cost as much as a miss of the pen.
OWN_ANGLE = 0.03
BENDING = 0.1  # for the second difference of the commands
AT_LIMIT = 0.6  # for that difference beyond the limit
HELD = 30.0


class Course(NamedTuple):
    """What an arm is to do, a PERIOD apart."""

    joints: Array  # (N, M) rad
    torques: Array  # (N, M) N m
    misses: Array  # (N, 3, M) m of weighted miss for a radian of each joint


def tracking_commands(
    errors: Calibration,
    course: Course,
    held: NDArray[np.bool_],
    rests: NDArray[np.intp],
    acceleration: float,
    chain: Chain,
) -> Array:
    """Return (N, M) commands for `spline`. In the `held` ones at the start, the play is swept."""
    from scipy.linalg import cho_solve_banded, cholesky_banded

    count = len(held)
    sides = pushing_sides(course.joints, int(held.sum()))
    commands = commands_for(errors, course.joints, course.torques, sides)
    held = held.copy()
    for stop in (*rests, count - 2):
        commands[stop - 1 : stop + 2], held[stop - 1 : stop + 2] = commands[stop], True
    # The arm may run late by its lag, as long as all joints do.
    late = np.arange(count, dtype=float) - errors.lags.mean() / PERIOD
    joints, torques, misses = (_sampled(values, late) for values in course)
    costs = misses.swapaxes(1, 2) @ misses + OWN_ANGLE**2 * np.eye(len(chain.names))
    scale = 1 + errors.gain

    def on_commands(slopes: Array) -> Array:
        """Carry slopes by the joints back to the commands that caused them."""
        return np.asarray(_on_spline(lagged(slopes[::-1], PERIOD, errors.lags)[::-1]) * scale)

    steadiness = on_commands(np.abs(costs).sum(axis=2)) * scale + HELD**2 * held[:, None]

    bands = np.zeros((3, count))
    for offset, products in enumerate(([1, 4, 1], [-2, -2], [1])):
        bands[2 - offset, offset:] = np.convolve(np.ones(count - 2), products)
    bands *= BENDING**2 + AT_LIMIT**2
    factors = [cholesky_banded(bands + np.outer([0, 0, 1], each)) for each in steadiness.T]

    bound, excess = ACCELERATION_SHARE * acceleration * PERIOD**2, np.zeros_like(commands[2:])
    for _ in range(ITERATIONS):
        wrong = followed(errors, _on_spline(commands), PERIOD, torques) - joints
        slope = on_commands(np.einsum("njk,nk->nj", costs, wrong))
        bends = np.diff(commands, 2, axis=0) + excess
        allowed = bends.clip(-bound, bound)
        excess = bends - allowed
        pull = np.diff(np.pad(allowed - excess, ((2, 2), (0, 0))), 2, axis=0)
        right_sides = steadiness * commands - slope + AT_LIMIT**2 * pull
        for joint, factor in enumerate(factors):
            commands[:, joint] = cho_solve_banded((factor, False), right_sides[:, joint])
        commands = commands.clip(chain.lower + INSIDE_LIMITS, chain.upper - INSIDE_LIMITS)
    return commands


def spline(names: Sequence[str], commands: Array, rests: NDArray[np.intp]) -> Trajectory:
    """Return the cubic B-spline of commands, whose acceleration is their second difference."""
    velocities = np.gradient(commands, PERIOD, axis=0)
    velocities[np.r_[0, rests, -1]] = 0
    times = PERIOD * np.arange(len(commands), dtype=float)
    return Trajectory(names, times, _on_spline(commands), velocities)


def _on_spline(commands: Array) -> Array:
    return commands + np.pad(np.diff(commands, 2, axis=0), ((1, 1), (0, 0))) / 6


def _sampled(values: Array, indices: Array) -> Array:
    before = np.floor(indices).astype(int).clip(0, len(values) - 2)
    share = (indices - before).clip(0, 1).reshape(-1, *[1] * (values.ndim - 1))
    return np.asarray(values[before] + share * (values[before + 1] - values[before]))
