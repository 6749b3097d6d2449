"""Levenberg-Marquardt iterations within joint limits, compiled.

`table` is a `Chain.table`, `ranges` a `Solver.ranges`, and `goal` an `Objective.goal`.
"""

import math

import numpy as np

from pib_core.arrays import Array
from pib_core.compiled import compiled, inner
from pib_ik.kinematics.chain_kernels import place_tip
from pib_ik.kinematics.objectives import (
    DIRECTIONS,
    LOOKS,
    NEAR_ENOUGH,
    PLACE,
    SCALES,
    STRAIGHT_ENOUGH,
)
from pib_ik.kinematics.vector_kernels import Vector, cross, dot, plus, vector_at

LOWER, UPPER, TURNS = range(3)  # rows of `ranges`
EXACT = 1e-8  # m, below which no further step is taken
DAMPING, MIN_DAMPING = 0.3, 1e-12  # share of the squared error; m2
PROGRESS = 0.9  # share of the squared error that a step may leave and still count as progress
UP, DOWN = 4.0, 0.5  # factors on the damping after a worse and after a better step


@compiled
def descend(
    table: Array, ranges: Array, goal: Array, start: Array, values: Array, steps: int, patience: int
) -> tuple[float, bool]:
    """Improve (M,) `values` in place; return their squared error (m2) and whether they arrive.

    This ends after `steps`, or after `patience` steps in a row without progress. A step that
    makes things worse is kept, with more damping, as it often leads along a curved valley.
    Of values that differ by whole turns, those nearest to `start` are taken.
    """
    motors = len(values)
    pose, slopes, system = np.empty((3, 4)), np.empty((6, motors)), np.empty((8, 6))
    trial = np.empty(motors)
    for motor in range(motors):
        values[motor] = min(max(values[motor], ranges[LOWER, motor]), ranges[UPPER, motor])
        trial[motor] = values[motor]
    best, mark, last, damping, waited, arrived = math.inf, math.inf, math.inf, DAMPING, 0, False
    for step in range(steps + 1):
        place_tip(table, trial, pose, slopes)
        shift, turn, cosine = errors_at(goal, pose)
        cost = cost_of(goal, shift, turn)
        if cost < best:
            best, arrived = cost, True
            for axis in range(3):
                arrived &= abs(shift[axis]) <= NEAR_ENOUGH or not goal[SCALES, axis]
                arrived &= abs(turn[axis]) <= STRAIGHT_ENOUGH or not goal[SCALES + 1, axis]
            for motor in range(motors):
                values[motor] = trial[motor]
        mark, waited = (cost, 0) if cost < PROGRESS * mark else (mark, waited + 1)
        if (arrived and cost < EXACT**2) or step == steps or waited > patience:
            break
        damping, last = damping * (DOWN if cost < last else UP), cost
        linearize(goal, pose, turn, cosine, slopes)
        for axis in range(3):
            system[6, axis] = shift[axis] * goal[SCALES, axis]
            system[6, axis + 3] = turn[axis] * goal[SCALES + 1, axis]
        _step(ranges, slopes, system, damping * cost + MIN_DAMPING, trial)
    for motor in range(motors):
        values[motor] = nearest_turn(ranges, motor, values[motor], start[motor], 0.0)
    return best, arrived


@compiled
def measure(goal: Array, poses: Array, errors: Array) -> None:
    """Fill in the (N, 6) errors of (N, 3, 4) poses."""
    for index in range(len(poses)):
        shift, turn, _ = errors_at(goal, poses[index])
        for axis in range(3):
            errors[index, axis], errors[index, axis + 3] = shift[axis], turn[axis]


@inner
def nearest_turn(ranges: Array, motor: int, value: float, start: float, slack: float) -> float:
    """Add the whole turns that bring a value nearest to `start`, within the limits if they can."""
    if not ranges[TURNS, motor]:
        return value
    turns = np.floor((start - value) / math.tau + 0.5)
    if value + turns * math.tau > ranges[UPPER, motor] + slack:
        turns -= 1
    elif value + turns * math.tau < ranges[LOWER, motor] - slack:
        turns += 1
    return float(value + turns * math.tau)


@inner
def errors_at(goal: Array, pose: Array) -> tuple[Vector, Vector, float]:
    """Return a (3, 4) pose's errors in m and rad, and half the turn's cosine."""
    away, sight = plus(_column(pose, 3), -1.0, vector_at(goal, PLACE)), _column(pose, 2)
    if goal[LOOKS, 0]:
        return (0.0, 0.0, 0.0), plus(sight, 1 / max(math.sqrt(dot(away, away)), 1e-9), away), 1.0
    x, y = _along(goal, 0, _column(pose, 0)), _along(goal, 0, _column(pose, 1))
    z = _along(goal, 0, sight)
    # The quaternion from the goal to the pose, by way of a large part of it.
    if x[0] + y[1] + z[2] >= 0:
        size = 1 + x[0] + y[1] + z[2]
        turn, cosine = (y[2] - z[1], z[0] - x[2], x[1] - y[0]), size
    elif x[0] >= y[1] + z[2]:
        size = 1 + x[0] - y[1] - z[2]
        turn, cosine = (size, x[1] + y[0], z[0] + x[2]), y[2] - z[1]
    elif y[1] >= x[0] + z[2]:
        size = 1 - x[0] + y[1] - z[2]
        turn, cosine = (x[1] + y[0], size, y[2] + z[1]), z[0] - x[2]
    else:
        size = 1 - x[0] - y[1] + z[2]
        turn, cosine = (z[0] + x[2], y[2] + z[1], size), x[1] - y[0]
    scale = 1 / math.sqrt(size)
    return _along(goal, DIRECTIONS, away), plus((0.0, 0.0, 0.0), scale, turn), cosine * scale / 2


@inner
def cost_of(goal: Array, shift: Vector, turn: Vector) -> float:
    """Return the weighted sum of squared errors (m2)."""
    cost = 0.0
    for axis in range(3):
        linear, angular = shift[axis] * goal[SCALES, axis], turn[axis] * goal[SCALES + 1, axis]
        cost += linear * linear + angular * angular
    return cost


@inner
def linearize(goal: Array, pose: Array, turn: Vector, cosine: float, slopes: Array) -> None:
    """Turn the geometric Jacobian in `slopes` into the derivatives of the weighted errors."""
    for motor in range(slopes.shape[1]):
        linear = slopes[0, motor], slopes[1, motor], slopes[2, motor]
        spin = slopes[3, motor], slopes[4, motor], slopes[5, motor]
        if goal[LOOKS, 0]:
            away = plus(_column(pose, 3), -1.0, vector_at(goal, PLACE))
            square = max(dot(away, away), 1e-18)
            across = plus(linear, -dot(linear, away) / square, away)
            spin = plus(cross(spin, _column(pose, 2)), 1 / math.sqrt(square), across)
        else:
            linear, spin = _along(goal, DIRECTIONS, linear), _along(goal, 0, spin)
            spin = plus(plus((0.0, 0.0, 0.0), cosine, spin), 0.5, cross(spin, turn))
        for axis in range(3):
            slopes[axis, motor] = linear[axis] * goal[SCALES, axis]
            slopes[axis + 3, motor] = spin[axis] * goal[SCALES + 1, axis]


@inner
def _step(ranges: Array, slopes: Array, system: Array, damping: float, values: Array) -> None:
    """Take one damped step against the errors in row 6 of `system`, whose other rows are scratch.

    A joint that would pass a limit stops there, and the others make up for it.
    """
    for motor in range(len(values)):
        limit = ranges[LOWER if _slope_along(slopes, motor, system, 6) > 0 else UPPER, motor]
        if values[motor] == limit:
            _stop(slopes, motor, 0.0, system)
    is_inside = False
    while not is_inside:
        _solve_damped(slopes, damping, system)
        is_inside = True
        for motor in range(len(values)):
            wanted = values[motor] - _slope_along(slopes, motor, system, 7)
            if wanted < ranges[LOWER, motor] or wanted > ranges[UPPER, motor]:
                limit = ranges[LOWER if wanted < ranges[LOWER, motor] else UPPER, motor]
                _stop(slopes, motor, limit - values[motor], system)
                values[motor], is_inside = limit, False
    for motor in range(len(values)):
        values[motor] -= _slope_along(slopes, motor, system, 7)


@inner
def _solve_damped(slopes: Array, damping: float, system: Array) -> None:
    """Solve (J J' + damping) row 7 = row 6, by L D L' with the inverse of D on the diagonal."""
    for row in range(6):
        rest = system[6, row]
        for column in range(row + 1):
            value = damping if column == row else 0.0
            for motor in range(slopes.shape[1]):
                value += slopes[row, motor] * slopes[column, motor]
            for index in range(column):
                value -= system[index, row] * system[column, index]
            if column == row:
                system[row, row] = 1 / value
            else:
                system[column, row], system[row, column] = value, value * system[column, column]
                rest -= system[row, column] * system[7, column]
        system[7, row] = rest
    for row in range(5, -1, -1):
        value = system[7, row] * system[row, row]
        for index in range(row + 1, 6):
            value -= system[index, row] * system[7, index]
        system[7, row] = value


@inner
def _stop(slopes: Array, motor: int, travel: float, system: Array) -> None:
    for row in range(6):
        system[6, row] += travel * slopes[row, motor]
        slopes[row, motor] = 0.0


@inner
def _slope_along(slopes: Array, motor: int, system: Array, row: int) -> float:
    total = 0.0
    for axis in range(6):
        total += slopes[axis, motor] * system[row, axis]
    return total


@inner
def _along(goal: Array, first: int, vector: Vector) -> Vector:
    """Return a vector's parts along three rows of the goal."""
    x, y, z = vector_at(goal, first), vector_at(goal, first + 1), vector_at(goal, first + 2)
    return dot(x, vector), dot(y, vector), dot(z, vector)


@inner
def _column(pose: Array, index: int) -> Vector:
    return pose[0, index], pose[1, index], pose[2, index]
