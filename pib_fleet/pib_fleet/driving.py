"""A base's motions within its limits, as the pieces of a track. A pose is x, y and heading."""

import cmath
import math
from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from pib_fleet.options import RobotOptions

STILL = 1e-9  # m or rad; less is no motion
STRAIGHT = 1e-6  # rad; a smaller bend is no corner
ROUNDING = 0.05  # m by which an omnidirectional base may miss a path's corners
BEND_SHARE = 0.3  # of a leg, that the bend at each end may take; speeds change on the rest
GRIP = 0.8  # of its acceleration, that a steered differential base may spend on a bend
SLIP = 5e-4  # m/s at which it may then move sideways, as its track has no arcs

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
    pieces: list[Piece] = []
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
    pieces: list[Piece] = []
    while limits.drive == "differential" and min(math.hypot(*state[3:5]), abs(state[5])) > STILL:
        span = _arc_time(limits)
        time, state = time + span, _add_arc(pieces, time, span, state, (0.0, 0.0), limits)
    pose, velocity = state[:3], state[3:]
    span = max(
        math.hypot(*velocity[:2]) / limits.acceleration,
        abs(velocity[2]) / limits.turn_acceleration,
    )
    if span < STILL:
        return [*pieces, rest(time, pose)]
    end = _add_change(pieces, time, span, state, 0j, 0.0)
    return [*pieces, rest(time + span, end[:3])]


def steered(
    time: float, step: float, state: Sequence[float], wish: Sequence[float], limits: RobotOptions
) -> list[Piece]:
    """Change for one step towards a velocity forward, to the left and around; then brake."""
    pieces, turn = list[Piece](), _capped(wish[2], limits.turn_speed).real
    if limits.drive == "differential":
        speed, arcs = _capped(wish[0], limits.speed).real, math.ceil(step / _arc_time(limits))
        # A bend that is too sharp for this speed is taken more slowly.
        pace = math.sqrt(max(abs(speed * turn) / (GRIP * limits.acceleration), 1.0))
        for arc in range(arcs):
            span, rates = step / arcs, (speed / pace, turn / pace)
            state = _add_arc(pieces, time + arc * span, span, state, rates, limits)
    else:
        turn = state[5] + _capped(turn - state[5], limits.turn_acceleration * step).real
        now, ahead = complex(*state[3:5]), cmath.rect(1, state[2] + step * (state[5] + turn) / 2)
        change = _capped(complex(*wish[:2]), limits.speed) * ahead - now
        then = now + _capped(change, limits.acceleration * step)
        state = _add_change(pieces, time, step, state, then, turn)
    return [*pieces, *braking(time + step, state, limits)]


def _arc_time(limits: RobotOptions) -> float:
    """Return the seconds for which a parabola can stand for a differential base's arc."""
    drift = limits.acceleration * limits.turn_speed + limits.speed * limits.turn_acceleration / 2
    return 2 * math.sqrt(SLIP / drift)


def _add_arc(
    pieces: list[Piece],
    time: float,
    span: float,
    state: Sequence[float],
    rates: tuple[float, float],
    limits: RobotOptions,
) -> list[float]:
    """Change towards a speed and a turn speed, so that the velocity ends along the heading."""
    now, grip = complex(*state[3:5]), GRIP * limits.acceleration
    turn = state[5] + _capped(rates[1] - state[5], limits.turn_acceleration * span).real
    turn = _capped(turn, grip / max(abs(now), STILL)).real
    ahead = cmath.rect(1, state[2] + span * (state[5] + turn) / 2)
    own, wish = now / ahead, _capped(rates[0], grip / max(abs(turn), STILL)).real
    room = math.sqrt(max((limits.acceleration * span) ** 2 - own.imag**2, 0.0))
    speed = own.real + _capped(wish - own.real, room).real
    return _add_change(pieces, time, span, state, speed * ahead, turn)


def _add_change(
    pieces: list[Piece], time: float, span: float, state: Sequence[float], to: complex, turn: float
) -> list[float]:
    """Change evenly to a velocity and a turn speed, and return the pose and velocity then."""
    rates = list(zip(state[3:], after := (to.real, to.imag, turn), strict=True))
    pieces.append([time, *state, *((new - old) / span for old, new in rates)])
    return [*(at + span * sum(ends) / 2 for at, ends in zip(state, rates, strict=False)), *after]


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
