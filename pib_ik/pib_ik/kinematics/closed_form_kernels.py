"""Every solution of a pose, for the arms that `closed_form` recognises. Compiled.

A turn is a unit complex number, which saves the trigonometry. A wave (k, a, b) is the function
k + a cos + b sin of an angle. What has no solution is NaN, which all later steps pass on.
"""

import math

from numpy import complex128
from numpy.typing import NDArray

from pib_core.arrays import Array
from pib_core.compiled import inner
from pib_ik.kinematics.closed_form import ALIGNED, AXES, CENTER, KIND, NEAR, POINTS, SPHERICAL, TIP
from pib_ik.kinematics.vector_kernels import Vector, cross, dot, plus, vector_at

Turns = NDArray[complex128]

SOLUTIONS = 8
SLACK = 0.2  # rad by which a root may be imaginary, since the axes may not quite meet
SINGULAR = 1e-6  # m or rad from an axis, within which a turn about it is free


@inner
def all_solutions(form: Array, goal: Array, start: Array, turns: Turns) -> None:
    """Fill (8, 6) `turns` for the pose of a `goal`.

    They are in the form's direction. A joint that a singularity frees stays at its `start`.
    """
    backwards = form[KIND, 1] < 0
    place = _moved(form, goal, vector_at(form, CENTER), 1.0, backwards)
    last = _moved(form, goal, vector_at(form, AXES + 5), 0.0, backwards)
    fifth = _moved(form, goal, vector_at(form, AXES + 4), 0.0, backwards)
    reach = plus(place, -1.0, vector_at(form, POINTS))
    if form[KIND, 0] == SPHERICAL:
        free = start[2 if backwards else 3]
        _spherical(form, reach, last, fifth, complex(math.cos(free), math.sin(free)), turns)
    else:
        free = 0.0 if backwards else start[1] + start[2] + start[3]
        _parallel(form, reach, last, fifth, complex(math.cos(free), math.sin(free)), turns)


@inner
def _spherical(
    form: Array, reach: Vector, last: Vector, fifth: Vector, free: complex, turns: Turns
) -> None:
    """The first three joints place the centre, after Pieper; the others orient the tip.

    The first joint changes neither the centre's distance nor its height along the first axis.
    Each of these gives one coordinate of the centre across the second axis, as a wave of the third.
    """
    first, second, third = (
        vector_at(form, AXES),
        vector_at(form, AXES + 1),
        vector_at(form, AXES + 2),
    )
    normal = plus(vector_at(form, POINTS + 1), -1.0, vector_at(form, POINTS))
    upper = plus(vector_at(form, POINTS + 2), -1.0, vector_at(form, POINTS + 1))
    lower = plus(vector_at(form, CENTER), -1.0, vector_at(form, POINTS + 2))
    twist = dot(first, second)
    slant = plus(first, -twist, second)
    gap, skew, one = dot(normal, normal), dot(slant, slant), (1.0, 0.0, 0.0)
    lengths = (dot(upper, upper) + dot(lower, lower), 0.0, 0.0)
    square = plus(lengths, 2.0, _wave(upper, third, lower))
    height = plus(_wave(second, third, lower), dot(second, upper), one)
    on_normal = plus(((dot(reach, reach) - gap) / 2, 0.0, 0.0), -0.5, square)
    on_slant = plus((dot(first, reach), 0.0, 0.0), -twist, height)
    meet, is_general = gap < NEAR**2, gap >= NEAR**2 and skew >= ALIGNED**2
    if is_general:
        thirds = _quartic(on_normal, 1 / gap, on_slant, 1 / skew, height, square)
    else:
        near, far = _roots(on_normal if meet else on_slant, 0.0)
        thirds = near, near, far, far
    for index in range(4):
        turn3 = thirds[index]
        arm, at = plus(upper, 1.0, _turned(third, turn3, lower)), (1.0, turn3.real, turn3.imag)
        x, y = dot(on_normal, at), dot(on_slant, at)
        if is_general:
            aim = plus(plus((0.0, 0.0, 0.0), x / gap, normal), y / skew, slant)
            turn2 = _turn_onto(second, arm, aim, 1 + 0j)
        else:
            wave = _wave(slant if meet else normal, second, arm)
            turn2 = _roots(wave, y if meet else x)[index % 2]
        turn1 = _turn_onto(first, plus(normal, 1.0, _turned(second, turn2, arm)), reach, 1 + 0j)
        left, other = last, fifth
        for joint in range(3):
            axis, turn = vector_at(form, AXES + joint), (turn1, turn2, turn3)[joint]
            turns[2 * index, joint] = turns[2 * index + 1, joint] = turn
            left = _turned(axis, turn.conjugate(), left)
            other = _turned(axis, turn.conjugate(), other)
        for flip in range(2):
            row = 2 * index + flip
            wrist = _oriented(form, vector_at(form, AXES + 3), left, other, flip, free)
            turns[row, 3], turns[row, 4], turns[row, 5] = wrist


@inner
def _parallel(
    form: Array, reach: Vector, last: Vector, fifth: Vector, free: complex, turns: Turns
) -> None:
    """Only the first joint moves the centre along the parallel axes, which turn the tip as one."""
    first, axis = vector_at(form, AXES), vector_at(form, AXES + 1)
    base, shoulder, elbow = (
        vector_at(form, POINTS),
        vector_at(form, POINTS + 1),
        vector_at(form, POINTS + 2),
    )
    wrist, center = vector_at(form, POINTS + 3), vector_at(form, CENTER)
    upper, lower = plus(elbow, -1.0, shoulder), plus(wrist, -1.0, elbow)
    firsts = _roots(_wave(reach, first, axis), dot(axis, plus(center, -1.0, base)))
    for index in range(4):
        turn1 = firsts[index // 2]
        back = turn1.conjugate()
        left, other = _turned(first, back, last), _turned(first, back, fifth)
        pitch, turn5, turn6 = _oriented(form, axis, left, other, index % 2, free)
        aim = plus(_turned(first, back, reach), 1.0, plus(base, -1.0, shoulder))
        aim = plus(aim, -1.0, _turned(axis, pitch, plus(center, -1.0, wrist)))
        spread = (dot(aim, aim) - dot(upper, upper) - dot(lower, lower)) / 2
        thirds = _roots(_wave(upper, axis, lower), spread)
        for bend in range(2):
            turn3, row = thirds[bend], 2 * index + bend
            turn2 = _turn_onto(axis, plus(upper, 1.0, _turned(axis, turn3, lower)), aim, 1 + 0j)
            turn4 = pitch * (turn2 * turn3).conjugate()
            turns[row, 0], turns[row, 1], turns[row, 4], turns[row, 5] = turn1, turn2, turn5, turn6
            turns[row, 2] = turn3 if dot(axis, vector_at(form, AXES + 2)) > 0 else turn3.conjugate()
            turns[row, 3] = turn4 if dot(axis, vector_at(form, AXES + 3)) > 0 else turn4.conjugate()


@inner
def _oriented(
    form: Array, axis: Vector, last: Vector, fifth: Vector, flip: int, free: complex
) -> tuple[complex, complex, complex]:
    """Return turns about `axis` and the last two axes that take these to `last` and `fifth`."""
    middle, end = vector_at(form, AXES + 4), vector_at(form, AXES + 5)
    second = _roots(_wave(axis, middle, end), dot(axis, last))[flip]
    first = _turn_onto(axis, _turned(middle, second, end), last, free)
    rest = _turned(middle, second.conjugate(), _turned(axis, first.conjugate(), fifth))
    return first, second, _turn_onto(end, middle, rest, free)


@inner
def _quartic(
    x: Vector, x_weight: float, y: Vector, y_weight: float, z: Vector, square: Vector
) -> tuple[complex, complex, complex, complex]:
    """Return the turns at which the waves' weighted squares add up to `square`, after Ferrari."""
    a, c, e = square[0] - square[1], 2 * square[0], square[0] + square[1]
    b = d = 2 * square[2]
    for wave, weight in ((x, x_weight), (y, y_weight), (z, 1.0)):
        low, mid, high = wave[0] + wave[1], 2 * wave[2], wave[0] - wave[1]  # in tan(angle / 2)
        a, e = a - weight * high * high, e - weight * low * low
        b, d = b - weight * 2 * high * mid, d - weight * 2 * mid * low
        c -= weight * (mid * mid + 2 * high * low)
    inverted = abs(a) < abs(e)  # Half a turn has no tangent, but a cotangent.
    b, c, d, e = (d / e, c / e, b / e, a / e) if inverted else (b / a, c / a, d / a, e / a)
    shift = b / 4
    p = c - 6 * shift * shift
    q = d - 2 * shift * (c - 4 * shift * shift)
    r = e - shift * (d - shift * (c - 3 * shift * shift))
    m = max(_largest_cubic_root(p, p * p / 4 - r, -q * q / 8), 1e-18)
    root = math.sqrt(2 * m)
    one, two = _half_angle_roots(root / 2 - shift, -(m + p + q / root) / 2, inverted)
    three, four = _half_angle_roots(-root / 2 - shift, -(m + p - q / root) / 2, inverted)
    return one, two, three, four


@inner
def _largest_cubic_root(b: float, c: float, d: float) -> float:
    p, q = (b * b - 3 * c) / 9, (b * (9 * c - 2 * b * b) - 27 * d) / 54
    if q * q < p * p * p:
        return 2 * math.sqrt(p) * math.cos(math.acos(q / (p * math.sqrt(p))) / 3) - b / 3
    part = math.copysign((abs(q) + math.sqrt(q * q - p * p * p)) ** (1 / 3), q)
    return part + p / part - b / 3


@inner
def _half_angle_roots(middle: float, square: float, inverted: bool) -> tuple[complex, complex]:
    """Return the turns whose half angles have the tangents `middle` +- the root of `square`."""
    half = math.sqrt(abs(square))
    if square < 0 and 2 * half > SLACK * (1 + middle * middle):
        half = math.nan
    sign, low, high = -1.0 if inverted else 1.0, middle - half, middle + half
    return _unit(sign * (1 - low * low), 2 * low), _unit(sign * (1 - high * high), 2 * high)


@inner
def _roots(wave: Vector, value: float) -> tuple[complex, complex]:
    """Return the two turns at which a wave has a value."""
    rest, a, b = value - wave[0], wave[1], wave[2]
    square = a * a + b * b - rest * rest
    side = math.sqrt(abs(square)) if square > -((SLACK * rest) ** 2) else math.nan
    low = _unit(a * rest + b * side, b * rest - a * side)
    return low, _unit(a * rest - b * side, b * rest + a * side)


@inner
def _turn_onto(axis: Vector, start: Vector, end: Vector, free: complex) -> complex:
    """Return the turn about `axis` that takes `start` nearest to `end`, or `free` if all do."""
    _, a, b = _wave(end, axis, start)
    return free if abs(a) + abs(b) < SINGULAR**2 else _unit(a, b)


@inner
def _wave(onto: Vector, axis: Vector, vector: Vector) -> Vector:
    """Return the product of `onto` and a vector that turns about `axis`."""
    fixed = dot(onto, axis) * dot(axis, vector)
    return fixed, dot(onto, vector) - fixed, dot(onto, cross(axis, vector))


@inner
def _turned(axis: Vector, turn: complex, vector: Vector) -> Vector:
    across = cross(axis, vector)
    return plus(plus(vector, turn.imag, across), 1 - turn.real, cross(axis, across))


@inner
def _moved(form: Array, goal: Array, vector: Vector, weight: float, backwards: bool) -> Vector:
    """Carry a point (`weight` 1) or direction (0) along with the tip to the goal, or back."""
    source, first, target, second = (goal, 0, form, TIP) if backwards else (form, TIP, goal, 0)
    vector = plus(vector, -weight, vector_at(source, first + 3))
    moved = plus((0.0, 0.0, 0.0), weight, vector_at(target, second + 3))
    for axis in range(3):
        moved = plus(
            moved, dot(vector, vector_at(source, first + axis)), vector_at(target, second + axis)
        )
    return moved


@inner
def _unit(real: float, imaginary: float) -> complex:
    scale = 1 / math.sqrt(real * real + imaginary * imaginary)
    return complex(real * scale, imaginary * scale)
