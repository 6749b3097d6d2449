"""A base's motions within its limits, as the pieces of a track. A pose is x, y and heading."""

import math
from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from pib_fleet.options import RobotOptions

STILL = 1e-9  # m or rad; less is no motion
STRAIGHT = 1e-6  # rad; a smaller bend is no corner
ROUNDING = 0.05  # m by which an omnidirectional base may miss a path's corners
BEND_SHARE = 0.3  # of a leg, that the bend at each end may take; speeds change on the rest

Pose = Sequence[float]
Piece = list[float]


def turn_between(heading: float, other: float) -> float:
    """Return the shorter turn (rad) from one heading to the other."""
    return math.remainder(other - heading, math.tau)


def poses_to(drive: str, start: Pose, x: float, y: float, heading: float | None) -> list[Pose]:
    """Return the poses after `start` at which a base halts on the straight way to a place."""
    poses, facing = list[Pose](), start[2]
    if drive == "differential" and math.hypot(x - start[0], y - start[1]) > STILL:
        facing += turn_between(facing, math.atan2(y - start[1], x - start[0]))
        poses = [(start[0], start[1], facing), (x, y, facing)]
    return [*poses, (x, y, facing if heading is None else facing + turn_between(facing, heading))]


def rest(time: float, pose: Pose) -> Piece:
    """Return the piece in which a base stands still from that time on."""
    return [time, *pose, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0]


def halting_at(poses: Sequence[Pose], time: float, limits: RobotOptions) -> list[Piece]:
    """Go straight from pose to pose, with a halt at each, as fast as the limits allow."""
    pieces = []
    for start, end in pairwise(poses):
        length, turn = math.dist(start[:2], end[:2]), abs(end[2] - start[2])
        if max(length, turn) > STILL:
            span = max(length / limits.speed, turn / limits.turn_speed)
            square = max(length / limits.acceleration, turn / limits.turn_acceleration)
            time = _add_line(pieces, time, start, end, (0.0, 1 / span, 0.0), 1 / square)
    return [*pieces, rest(time, poses[-1])]


def corners_of(start: Pose, path: Sequence[Sequence[float]]) -> list[Sequence[float]]:
    """Return the x and y of a start and a path, without those at which it goes straight on."""
    corners, bearing = [start[:2]], math.inf
    for point in path:
        if math.dist(point, corners[-1]) > STILL:
            onward = math.atan2(point[1] - corners[-1][1], point[0] - corners[-1][0])
            if corners[1:] and abs(turn_between(bearing, onward)) < STRAIGHT:
                corners[-1] = point
            else:
                corners, bearing = [*corners, point], onward
    return corners


def flowing(
    corners: Sequence[Sequence[float]], heading: float, time: float, limits: RobotOptions
) -> list[Piece]:
    """Pass an omnidirectional base's corners on parabolas, without halting or turning."""
    points = np.c_[corners, np.full(len(corners), heading)]
    lengths = np.linalg.norm(legs := np.diff(points, axis=0), axis=1)
    directions = legs / lengths[:, None]
    swerves = np.linalg.norm(np.diff(directions, axis=0), axis=1).clip(min=STILL)
    cuts = np.minimum(4 * ROUNDING / swerves, BEND_SHARE * np.minimum(lengths[1:], lengths[:-1]))
    speeds = np.sqrt(2 * limits.acceleration * cuts / swerves).clip(max=limits.speed)
    cuts, speeds = np.pad(cuts, 1), np.pad(speeds, 1)
    lengths -= cuts[1:] + cuts[:-1]
    gains = 2 * limits.acceleration * lengths  # in the speed's square
    for leg in range(len(legs)):
        speeds[leg + 1] = min(speeds[leg + 1], math.sqrt(speeds[leg] ** 2 + gains[leg]))
    for leg in reversed(range(len(legs))):
        speeds[leg] = min(speeds[leg], math.sqrt(speeds[leg + 1] ** 2 + gains[leg]))
    pieces: list[Piece] = []
    for leg, (direction, length) in enumerate(zip(directions, lengths, strict=True)):
        cut, speed = cuts[leg + 1], speeds[leg + 1]
        start, end = points[leg] + cuts[leg] * direction, points[leg + 1] - cut * direction
        rates = speeds[leg] / length, limits.speed / length, speed / length
        time = _add_line(pieces, time, start, end, rates, limits.acceleration / length)
        if cut:
            pull = (directions[leg + 1] - direction) * speed**2 / (2 * cut)
            pieces.append([time, *end, *speed * direction, *pull])
            time += 2 * cut / speed
    return [*pieces, rest(time, points[-1].tolist())]


def braking(time: float, state: Sequence[float], limits: RobotOptions) -> list[Piece]:
    """Come to rest from a pose and its velocity."""
    pose, velocity = state[:3], state[3:]
    span = max(
        math.hypot(*velocity[:2]) / limits.acceleration,
        abs(velocity[2]) / limits.turn_acceleration,
    )
    if span < STILL:
        return [rest(time, pose)]
    end = [place + rate * span / 2 for place, rate in zip(pose, velocity, strict=True)]
    return [[time, *state, *(-rate / span for rate in velocity)], rest(time + span, end)]


def steered(
    time: float, step: float, state: Sequence[float], wish: Sequence[float], limits: RobotOptions
) -> list[Piece]:
    """Change for one step towards a velocity forward, to the left and around; then brake."""
    heading, now = state[2], complex(*state[3:5])
    turn = _capped(wish[2], limits.turn_speed) - state[5]
    turn = state[5] + _capped(turn, limits.turn_acceleration * step).real
    ahead = np.exp(1j * (heading + step * (state[5] + turn) / 2))
    if limits.drive == "differential":  # Its wheels take the velocity around with them.
        now, wish = (now * np.exp(-1j * heading)).real * ahead, (wish[0], 0.0)
    change = _capped(complex(*wish[:2]), limits.speed) * ahead - now
    then = now + _capped(change, limits.acceleration * step)
    before, after = np.array(state[3:]), np.array([then.real, then.imag, turn])
    end = [*(state[:3] + step * (before + after) / 2), *after]
    return [[time, *state, *(after - before) / step], *braking(time + step, end, limits)]


def _capped(value: complex, most: float) -> complex:
    return value * most / abs(value) if abs(value) > most else value


def _add_line(
    pieces: list[Piece],
    time: float,
    start: Pose,
    end: Pose,
    rates: tuple[float, float, float],
    acceleration: float,
) -> float:
    """Speed up, cruise and slow down, and return the time of arrival.

    `rates` are the first, the highest and the last, in shares of the line a second.
    """
    first, top, last = rates
    top = min(top, math.sqrt(acceleration + (first**2 + last**2) / 2))
    rising, falling = (top - first) / acceleration, (top - last) / acceleration
    cruising = (1 - rising * (first + top) / 2 - falling * (top + last) / 2) / top
    (x, y, heading), share = start, 0.0
    dx, dy, turn = end[0] - x, end[1] - y, end[2] - heading
    phases = (rising, first, acceleration), (cruising, top, 0.0), (falling, top, -acceleration)
    for span, rate, pull in phases:
        if span > STILL:
            pose = x + share * dx, y + share * dy, heading + share * turn
            velocity = rate * dx, rate * dy, rate * turn
            pieces.append([time, *pose, *velocity, pull * dx, pull * dy, pull * turn])
            time, share = time + span, share + span * (rate + pull * span / 2)
    return time
