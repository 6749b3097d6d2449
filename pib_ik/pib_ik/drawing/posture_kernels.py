"""The inner loop of `Posture`: a spline of postures, polished until the pen is on its place."""

import math

import numpy as np

from pib_core.arrays import Array
from pib_core.compiled import compiled, inner
from pib_ik.kinematics.chain_kernels import place_tip

MIN_DAMPING = 1e-5  # m
FINISH = 0.1  # of the tolerance, so that a neighbour with one step more differs by little
SLOW = 0.01  # of the error, left by a step that converges slowly
OVERSHOOT = 2.0  # of the greatest correction, from which later steps do not come back

Four = tuple[float, float, float, float]


@compiled
def solve_places(
    table: Array,
    pen: Array,
    ranges: Array,
    spline: Array,
    solver: tuple[float, int, float, float, float, float],
    places: Array,
    directions: Array,
    joints: Array,
    slopes: Array,
    qualities: Array,
) -> None:
    """Fill in the joints for (N, 3) places, and their slopes for as many `directions` as are given.

    `table` has the paper as its root. `ranges` has the lower limits, the upper ones, and the
    units of the correction and of the room. `qualities` gets the last five fields of a `Solution`,
    unless there are no iterations.
    """
    spacing, iterations, tolerance, damping, step_size, max_correction = solver
    motors = joints.shape[1]
    pose, jacobian = np.empty((3, 4)), np.empty((6, motors))
    smooth, values, rates = np.empty(motors), np.empty(motors), np.empty(motors)
    step = np.empty(motors)
    fewest = 1  # Slow steps leave an error, which must not jump between neighbours.
    for index in range(len(places)):
        x, y, z = places[index, 0], places[index, 1], places[index, 2]
        dx = dy = dz = 0.0
        if index < len(directions):
            dx, dy, dz = directions[index, 0], directions[index, 1], directions[index, 2]
        _interpolate(
            spline, x / spacing, y / spacing, z, dx / spacing, dy / spacing, dz, smooth, rates
        )
        for motor in range(motors):
            joints[index, motor] = values[motor] = smooth[motor]
            if index < len(directions):
                slopes[index, motor] = rates[motor]
        if not iterations:
            continue
        steps = 0
        while True:
            place_tip(table, values, pose, jacobian)
            ex, ey, ez, gram = x - pose[0, 3], y - pose[1, 3], z - pose[2, 3], _gram(jacobian)
            fx, fy, fz = _solved(gram, damping, ex, ey, ez)
            correction = travel = 0.0
            for motor in range(motors):
                full = jacobian[0, motor] * fx + jacobian[1, motor] * fy + jacobian[2, motor] * fz
                change = abs(values[motor] + full - smooth[motor]) / ranges[2, motor]
                correction, step[motor] = max(correction, change), step_size * full
                values[motor] += step[motor]
                travel += abs(step[motor])
            # The tip's way bends by no more than the longest lever, which spares a look at it.
            mx, my, mz = _moved(jacobian, step)
            left = math.sqrt((ex - mx) ** 2 + (ey - my) ** 2 + (ez - mz) ** 2)
            error = left + math.sqrt(gram[0] + gram[3] + gram[5]) * travel * travel / 2
            steps += 1
            if steps >= iterations or not correction < OVERSHOOT * max_correction:
                break
            if error <= FINISH * tolerance and steps >= fewest:
                is_slow = left * left > SLOW**2 * (ex * ex + ey * ey + ez * ez)
                fewest = steps if is_slow else fewest
                break
        room = math.inf
        for motor in range(motors):
            joints[index, motor] = value = values[motor]
            inside = min(value - ranges[0, motor], ranges[1, motor] - value)
            room = min(room, inside / ranges[3, motor])
            smooth[motor] = value - smooth[motor]
        upright = -(pose[2, 0] * pen[0] + pose[2, 1] * pen[1] + pose[2, 2] * pen[2])
        qualities[index, 0], qualities[index, 1] = error, upright
        qualities[index, 2], qualities[index, 3] = correction, _sensitivity(gram)
        qualities[index, 4] = room
        if index < len(directions):
            _polish_rates(jacobian, gram, smooth, step, dx, dy, dz, rates)
            for motor in range(motors):
                slopes[index, motor] = rates[motor]


@inner
def _interpolate(
    spline: Array,
    x: float,
    y: float,
    z: float,
    dx: float,
    dy: float,
    dz: float,
    values: Array,
    rates: Array,
) -> None:
    """Fill in the spline's values and their rates along a direction; x and y count cells."""
    cells, motors = len(spline) - 3, len(values)
    column, across, across_rates = _weights(x, cells)
    row, along, along_rates = _weights(y, cells)
    for motor in range(motors):
        value = rate = 0.0
        for layer in range(2):  # the posture on the paper, and its change with height
            a, da = _blended(spline, column, row, layer, motor, along, along_rates)
            b, db = _blended(spline, column + 1, row, layer, motor, along, along_rates)
            c, dc = _blended(spline, column + 2, row, layer, motor, along, along_rates)
            d, dd = _blended(spline, column + 3, row, layer, motor, along, along_rates)
            here = _dot(across, a, b, c, d)
            change = dx * _dot(across_rates, a, b, c, d) + dy * _dot(across, da, db, dc, dd)
            value += z * here if layer else here
            rate += z * change + dz * here if layer else change
        values[motor], rates[motor] = value, rate


@inner
def _blended(
    spline: Array, column: int, row: int, layer: int, motor: int, weights: Four, rates: Four
) -> tuple[float, float]:
    a, b = spline[column, row, layer, motor], spline[column, row + 1, layer, motor]
    c, d = spline[column, row + 2, layer, motor], spline[column, row + 3, layer, motor]
    return _dot(weights, a, b, c, d), _dot(rates, a, b, c, d)


@inner
def _dot(weights: Four, a: float, b: float, c: float, d: float) -> float:
    return weights[0] * a + weights[1] * b + (weights[2] * c + weights[3] * d)


@inner
def _weights(offset: float, cells: int) -> tuple[int, Four, Four]:
    """Return the first of the four nodes around a place, their B-splines, and those' slopes."""
    at = offset + cells / 2
    at = min(at, cells - 1e-9) if at > 0 else 0.0
    cell = int(at)
    t, s = at - cell, cell + 1 - at
    weights = s**3 / 6, 2 / 3 - t * t * (1 - t / 2), 2 / 3 - s * s * (1 - s / 2), t**3 / 6
    return cell, weights, (-s * s / 2, t * (1.5 * t - 2), s * (2 - 1.5 * s), t * t / 2)


@inner
def _polish_rates(
    jacobian: Array,
    gram: tuple[float, ...],
    correction: Array,
    step: Array,
    dx: float,
    dy: float,
    dz: float,
    rates: Array,
) -> None:
    """Turn the spline's rates into those of the polished joints. Overwrites `correction`.

    The polish added J' f. That changes as J does, and by what keeps the pen on its direction.
    J is that before the last `step`.
    """
    motors = len(rates)
    ex, ey, ez = _moved(jacobian, correction)
    fx, fy, fz = _solved(gram, MIN_DAMPING**2, ex, ey, ez)
    vx, vy, vz = _moved(jacobian, rates)  # the tip's velocity by the joints further out
    wx = wy = wz = 0.0  # the turn by the joints further in
    for motor in range(motors):
        mx, my, mz = jacobian[0, motor], jacobian[1, motor], jacobian[2, motor]
        ax, ay, az = jacobian[3, motor], jacobian[4, motor], jacobian[5, motor]
        cx = wy * mz - wz * my + ay * vz - az * vy  # the rate of this column of J
        cy = wz * mx - wx * mz + az * vx - ax * vz
        cz = wx * my - wy * mx + ax * vy - ay * vx
        correction[motor] = fx * cx + fy * cy + fz * cz
        dx, dy, dz = dx - cx * step[motor], dy - cy * step[motor], dz - cz * step[motor]
        rate = rates[motor]
        wx, wy, wz = wx + rate * ax, wy + rate * ay, wz + rate * az
        vx, vy, vz = vx - rate * mx, vy - rate * my, vz - rate * mz
    for motor in range(motors):
        rates[motor] += correction[motor]
    ex, ey, ez = _moved(jacobian, rates)
    fx, fy, fz = _solved(gram, MIN_DAMPING**2, dx - ex, dy - ey, dz - ez)
    for motor in range(motors):
        rates[motor] += jacobian[0, motor] * fx + jacobian[1, motor] * fy + jacobian[2, motor] * fz


@inner
def _moved(jacobian: Array, changes: Array) -> tuple[float, float, float]:
    x = y = z = 0.0
    for motor in range(len(changes)):
        x += jacobian[0, motor] * changes[motor]
        y += jacobian[1, motor] * changes[motor]
        z += jacobian[2, motor] * changes[motor]
    return x, y, z


@inner
def _gram(jacobian: Array) -> tuple[float, ...]:
    """Return the upper triangle of J J' for the tip's position, row by row."""
    a = b = c = d = e = f = 0.0
    for motor in range(jacobian.shape[1]):
        x, y, z = jacobian[0, motor], jacobian[1, motor], jacobian[2, motor]
        a, b, c, d, e, f = a + x * x, b + x * y, c + x * z, d + y * y, e + y * z, f + z * z
    return a, b, c, d, e, f


@inner
def _solved(
    gram: tuple[float, ...], damping: float, x: float, y: float, z: float
) -> tuple[float, float, float]:
    """Return the inverse of J J' + damping times a vector, by Cramer's rule."""
    a, b, c, d, e, f = gram
    a, d, f = a + damping, d + damping, f + damping
    xx, xy, xz, yz = d * f - e * e, c * e - b * f, b * e - c * d, b * c - a * e
    scale = 1 / (a * xx + b * xy + c * xz)
    return (
        scale * (xx * x + xy * y + xz * z),
        scale * (xy * x + (a * f - c * c) * y + yz * z),
        scale * (xz * x + yz * y + (a * d - b * b) * z),
    )


@inner
def _sensitivity(gram: tuple[float, ...]) -> float:
    """Return the root of the trace of the inverse of J J'."""
    least = MIN_DAMPING**2
    trace = _solved(gram, least, 1.0, 0.0, 0.0)[0] + _solved(gram, least, 0.0, 1.0, 0.0)[1]
    return math.sqrt(abs(trace + _solved(gram, least, 0.0, 0.0, 1.0)[2]))
