"""The inner loop of `Preference`: Gauss-Newton steps on a posture's cost, a sum of squares.

`system` is (M + 1, M + 1): the lower triangle of the sum of each term's slopes and value, as one
row, times itself. Its last row is thus the gradient and the cost.
"""

import math

import numpy as np
from numpy.typing import NDArray

from pib_core.arrays import Array
from pib_core.compiled import compiled, inner
from pib_ik.kinematics.chain_kernels import place_tip

# Each scale is the amount that costs as much as any other.
MISS_SCALE = 0.0003  # m between the tip and its place
STEEP_TILT, STEEP_TILT_SCALE = math.radians(21), math.radians(1.2)
NEAR_LIMIT_SCALE = math.radians(2.5)
NEAR_OBSTACLE = 0.045  # m
DRIFT_SCALE = math.radians(18)  # from the anchor
SATURATION = 0.001  # m from which the tip pulls no harder, so that limits hold out of reach
BENDING = 300.0  # a typical distance from a joint to the tip, in saturations
MAX_STEP = 0.25  # rad


@compiled
def descend(
    table: Array,
    pen: Array,
    comfort: Array,
    weights: Array,
    ball_tables: Array,
    ball_rows: NDArray[np.int64],
    radii: Array,
    obstacles: Array,
    places: Array,
    shares: Array,
    anchors: Array,
    postures: Array,
    costs: Array,
) -> None:
    """Improve (N, M) `postures`, by one step towards each of the `shares` of their places.

    They stay like their `anchors`, if there are any. `costs` gets the roots of the sums at the end.
    """
    motors = postures.shape[1]
    system, term = np.empty((motors + 1, motors + 1)), np.empty(motors + 1)
    values, pose, jacobian = np.empty(motors), np.empty((3, 4)), np.empty((6, motors))
    for index in range(len(postures)):
        for motor in range(motors):
            values[motor] = postures[index, motor]
        for step in range(len(shares) + 1):
            for row in range(motors + 1):
                for column in range(row + 1):
                    system[row, column] = 0.0
            share = shares[min(step, len(shares) - 1)]
            place_tip(table, values, pose, jacobian)
            for axis in range(3):
                pose[axis, 3] -= share * places[index, axis]
            damping = _add_miss(pose, jacobian, term, system)
            _add_tilt(pose, jacobian, pen, weights[0], term, system)
            _add_sensitivity(jacobian, weights, term, system)
            for ball in range(len(radii)):
                chain = ball_tables[ball_rows[ball] : ball_rows[ball + 1]]
                place_tip(chain, values, pose, jacobian)
                _add_crowding(pose, jacobian, radii[ball], obstacles, weights[1], term, system)
            for motor in range(motors):
                value, unit = values[motor], comfort[2, motor]
                overrun = value - min(max(value, comfort[0, motor]), comfort[1, motor])
                drift = value - anchors[index, motor] if len(anchors) else 0.0
                stiff = (NEAR_LIMIT_SCALE * unit) ** -2 if overrun else 0.0
                soft = (DRIFT_SCALE * unit) ** -2
                system[motor, motor] += stiff + soft + damping / unit**2
                system[motors, motor] += stiff * overrun + soft * drift
                system[motors, motors] += stiff * overrun**2 + soft * drift**2
            if step == len(shares):
                break
            _solve(system, term)
            longest = MAX_STEP
            for motor in range(motors):
                longest = max(longest, abs(term[motor]) / comfort[2, motor])
            for motor in range(motors):
                values[motor] -= term[motor] * MAX_STEP / longest
        costs[index] = math.sqrt(system[motors, motors])
        for motor in range(motors):
            postures[index, motor] = values[motor]


@inner
def _add(term: Array, weight: float, system: Array) -> None:
    for row in range(len(term)):
        scaled = weight * weight * term[row]
        for column in range(row + 1):
            system[row, column] += scaled * term[column]


@inner
def _add_miss(pose: Array, jacobian: Array, term: Array, system: Array) -> float:
    """Add the tip's offset from its place, and return the damping that this calls for."""
    motors, squared = len(term) - 1, pose[0, 3] ** 2 + pose[1, 3] ** 2 + pose[2, 3] ** 2
    weight = 1 / math.sqrt(math.sqrt(1 + squared / SATURATION**2)) / MISS_SCALE
    for axis in range(3):
        for motor in range(motors):
            term[motor] = jacobian[axis, motor]
        term[motors] = pose[axis, 3]
        _add(term, weight, system)
    # A pull that the arm cannot follow bends the cost in a way that Gauss-Newton misses.
    return BENDING * min(squared * weight**2, (SATURATION / MISS_SCALE) ** 2)


@inner
def _add_tilt(
    pose: Array, jacobian: Array, pen: Array, weight: float, term: Array, system: Array
) -> None:
    motors = len(term) - 1
    x = pose[0, 0] * pen[0] + pose[0, 1] * pen[1] + pose[0, 2] * pen[2]
    y = pose[1, 0] * pen[0] + pose[1, 1] * pen[1] + pose[1, 2] * pen[2]
    z = pose[2, 0] * pen[0] + pose[2, 1] * pen[1] + pose[2, 2] * pen[2]
    along, lean = (x, y, z), (x, y, z + 1)
    for axis in range(3):
        one, other = (axis + 1) % 3, (axis + 2) % 3
        for motor in range(motors):
            turns = jacobian[3 + one, motor], jacobian[3 + other, motor]
            term[motor] = turns[0] * along[other] - turns[1] * along[one]
        term[motors] = lean[axis]
        _add(term, weight, system)
    tilt = math.sqrt(x * x + y * y + (z + 1) ** 2)
    if tilt > STEEP_TILT:
        for motor in range(motors):
            term[motor] = (jacobian[3, motor] * y - jacobian[4, motor] * x) / tilt
        term[motors] = tilt - STEEP_TILT
        _add(term, 1 / STEEP_TILT_SCALE, system)


@inner
def _add_sensitivity(jacobian: Array, weights: Array, term: Array, system: Array) -> None:
    """Add how far each joint's error moves the tip: right, up and in height."""
    motors = len(term) - 1
    for axis in range(3):
        one, other = (axis + 1) % 3, (axis + 2) % 3
        for moved in range(motors if weights[2 + axis] else 0):
            # The second derivative by two joints: the inner one's axis x the outer one's move.
            for motor in range(motors):
                inner, outer = min(motor, moved), max(motor, moved)
                term[motor] = (
                    jacobian[3 + one, inner] * jacobian[other, outer]
                    - jacobian[3 + other, inner] * jacobian[one, outer]
                )
            term[motors] = jacobian[axis, moved]
            _add(term, weights[2 + axis], system)


@inner
def _add_crowding(
    pose: Array,
    jacobian: Array,
    radius: float,
    obstacles: Array,
    weight: float,
    term: Array,
    system: Array,
) -> None:
    """Add how near a ball is to (K, 2, 3) obstacles.

    The first is a plane, as a point and a normal. The others are boxes, from low to high.
    """
    motors = len(term) - 1
    for at in range(len(obstacles)):
        x = pose[0, 3] - obstacles[at, 0, 0]
        y = pose[1, 3] - obstacles[at, 0, 1]
        z = pose[2, 3] - obstacles[at, 0, 2]
        if at:
            x = min(x, 0.0) + max(pose[0, 3] - obstacles[at, 1, 0], 0.0)
            y = min(y, 0.0) + max(pose[1, 3] - obstacles[at, 1, 1], 0.0)
            z = min(z, 0.0) + max(pose[2, 3] - obstacles[at, 1, 2], 0.0)
            distance = max(math.sqrt(x * x + y * y + z * z), 1e-9)
            x, y, z = x / distance, y / distance, z / distance
        else:
            distance = x * obstacles[0, 1, 0] + y * obstacles[0, 1, 1] + z * obstacles[0, 1, 2]
            x, y, z = obstacles[0, 1, 0], obstacles[0, 1, 1], obstacles[0, 1, 2]
        if distance - radius < NEAR_OBSTACLE:
            for motor in range(motors):
                moves = jacobian[0, motor], jacobian[1, motor], jacobian[2, motor]
                term[motor] = x * moves[0] + y * moves[1] + z * moves[2]
            term[motors] = distance - radius - NEAR_OBSTACLE
            _add(term, weight, system)


@inner
def _solve(system: Array, step: Array) -> None:
    """Fill in the step against the gradient, by elimination. The system is used up."""
    motors = len(step) - 1
    for pivot in range(motors):
        step[pivot] = 1 / system[pivot, pivot]
        for row in range(pivot + 1, motors + 1):
            factor = system[row, pivot] * step[pivot]
            for column in range(pivot + 1, row + 1):
                system[row, column] -= factor * system[column, pivot]
    for pivot in range(motors - 1, -1, -1):
        rest = system[motors, pivot]
        for row in range(pivot + 1, motors):
            rest -= system[row, pivot] * step[row]
        step[pivot] *= rest
