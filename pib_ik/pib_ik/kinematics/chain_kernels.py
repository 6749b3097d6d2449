"""The tip of a chain and its Jacobian, compiled. `table` is a `Chain.table`."""

import math

from pib_core.arrays import Array
from pib_core.compiled import compiled, inner
from pib_ik.kinematics.chain import MOTOR, MULTIPLIER, OFFSET, SLIDES


@compiled
def place_tip(table: Array, values: Array, pose: Array, jacobian: Array) -> None:
    """Fill in `pose` and `jacobian` for the (M,) motor `values`. Allocates nothing.

    `pose` is (3, 4): the tip's rotation, then its position, in the root. `jacobian` is (6, M):
    the tip's linear, then its angular velocity, per motor. All arrays are C-contiguous floats.
    """
    for motor in range(len(values)):
        for row in range(6):
            jacobian[row, motor] = 0.0
    x0, y0, z0, p0 = table[0, 0], table[0, 1], table[0, 2], table[0, 3]
    x1, y1, z1, p1 = table[0, 4], table[0, 5], table[0, 6], table[0, 7]
    x2, y2, z2, p2 = table[0, 8], table[0, 9], table[0, 10], table[0, 11]
    for joint in range(len(table) - 1):
        motor, gear = int(table[joint, MOTOR]), table[joint, MULTIPLIER]
        travel = gear * values[motor] + table[joint, OFFSET]
        a0, a1, a2 = gear * z0, gear * z1, gear * z2
        if table[joint, SLIDES]:
            jacobian[0, motor] += a0
            jacobian[1, motor] += a1
            jacobian[2, motor] += a2
            p0, p1, p2 = p0 + travel * z0, p1 + travel * z1, p2 + travel * z2
        else:  # Linear velocities are those of the root's origin until the tip is known.
            jacobian[0, motor] += p1 * a2 - p2 * a1
            jacobian[1, motor] += p2 * a0 - p0 * a2
            jacobian[2, motor] += p0 * a1 - p1 * a0
            jacobian[3, motor] += a0
            jacobian[4, motor] += a1
            jacobian[5, motor] += a2
            cos, sin = math.cos(travel), math.sin(travel)
            x0, y0 = cos * x0 + sin * y0, cos * y0 - sin * x0
            x1, y1 = cos * x1 + sin * y1, cos * y1 - sin * x1
            x2, y2 = cos * x2 + sin * y2, cos * y2 - sin * x2
        x0, y0, z0, p0 = _stepped(table, joint + 1, x0, y0, z0, p0)
        x1, y1, z1, p1 = _stepped(table, joint + 1, x1, y1, z1, p1)
        x2, y2, z2, p2 = _stepped(table, joint + 1, x2, y2, z2, p2)
    pose[0, 0], pose[0, 1], pose[0, 2], pose[0, 3] = x0, y0, z0, p0
    pose[1, 0], pose[1, 1], pose[1, 2], pose[1, 3] = x1, y1, z1, p1
    pose[2, 0], pose[2, 1], pose[2, 2], pose[2, 3] = x2, y2, z2, p2
    for motor in range(len(values)):
        a0, a1, a2 = jacobian[3, motor], jacobian[4, motor], jacobian[5, motor]
        jacobian[0, motor] += a1 * p2 - a2 * p1
        jacobian[1, motor] += a2 * p0 - a0 * p2
        jacobian[2, motor] += a0 * p1 - a1 * p0


@compiled
def place_tips(table: Array, values: Array, poses: Array, jacobians: Array) -> None:
    """Do `place_tip` for each of N postures."""
    for index in range(len(values)):
        place_tip(table, values[index], poses[index], jacobians[index])


@inner
def _stepped(
    table: Array, row: int, x: float, y: float, z: float, p: float
) -> tuple[float, float, float, float]:
    """Return one row of a pose times the step in a row of the table."""
    return (
        x * table[row, 0] + y * table[row, 4] + z * table[row, 8],
        x * table[row, 1] + y * table[row, 5] + z * table[row, 9],
        x * table[row, 2] + y * table[row, 6] + z * table[row, 10],
        x * table[row, 3] + y * table[row, 7] + z * table[row, 11] + p,
    )
