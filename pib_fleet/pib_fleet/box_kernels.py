"""A body's boxes in the world, and how long two moving boxes surely stay apart."""

import math

from pib_core.arrays import Array
from pib_core.compiled import compiled, inner
from pib_fleet.tables import FRAME, HALF, MOTOR, MULTIPLIER, OFFSET, SLIDES, Indices, Solids

# Further columns of a placed box: the radius of its sphere, its reach from the base's axis, and
# the most (m) that the joints move any point of it in this step.
RADIUS, LEVER, SWAY, PLACED_WIDTH = 16, 17, 18, 19
TURNED = 12  # of a placed frame, in rad; it has a SWAY too
RESOLUTION = 1e-4  # m; a shallower graze may go unseen
PARALLEL = 1e-3  # sine of the angle under which two edges span no separating plane

# The first body's velocity less the second's, in x and y, now and at the end of a while; then how
# fast each turns at most, and steps a second.
Closing = tuple[float, float, float, float, float, float, float]


@inner
def _compose(frames: Array, frame: int, rows: Array, row: int, out: Array, place: int) -> float:
    """Write a row's pose, which is in a frame, in the world. Return its distance from the frame."""
    for i in range(0, 12, 4):
        x, y, z = frames[frame, i], frames[frame, i + 1], frames[frame, i + 2]
        for j in range(4):
            out[place, i + j] = x * rows[row, j] + y * rows[row, 4 + j] + z * rows[row, 8 + j]
        out[place, i + 3] += frames[frame, i + 3]
    return math.sqrt(rows[row, 3] ** 2 + rows[row, 7] ** 2 + rows[row, 11] ** 2)


@inner
def _place_joints(solids: Solids, robot: int, share: float, frames: Array) -> None:
    joints, first = solids.joints, solids.rows[robot, 0]
    for joint in range(first, solids.rows[robot, 1]):
        frame, parent, motor = (
            joint - first + 1,
            int(joints[joint, FRAME]),
            int(joints[joint, MOTOR]),
        )
        before = joints[joint, MULTIPLIER] * solids.before[robot, motor]
        change = joints[joint, MULTIPLIER] * solids.after[robot, motor] - before
        value = joints[joint, OFFSET] + before + share * change
        length, turned = _compose(frames, parent, joints, joint, frames, frame), abs(change)
        sway = frames[parent, SWAY] + frames[parent, TURNED] * length
        if joints[joint, SLIDES]:
            sway, turned = sway + turned + frames[parent, TURNED] * (abs(value) + turned), 0.0
            for i in range(0, 12, 4):
                frames[frame, i + 3] += value * frames[frame, i + 2]
        else:
            cos, sin = math.cos(value), math.sin(value)
            for i in range(0, 12, 4):
                x, y = frames[frame, i], frames[frame, i + 1]
                frames[frame, i], frames[frame, i + 1] = cos * x + sin * y, cos * y - sin * x
        frames[frame, TURNED], frames[frame, SWAY] = frames[parent, TURNED] + turned, sway


@inner
def _place_box(frames: Array, rows: Array, row: int, placed: Array, place: int) -> None:
    frame = int(rows[row, FRAME])
    distance = _compose(frames, frame, rows, row, placed, place)
    for axis in range(HALF, HALF + 3):
        placed[place, axis] = rows[row, axis]
    a, b, c = rows[row, HALF], rows[row, HALF + 1], rows[row, HALF + 2]
    radius = placed[place, RADIUS] = math.sqrt(a * a + b * b + c * c)
    sway = placed[place, SWAY] = frames[frame, SWAY] + frames[frame, TURNED] * (distance + radius)
    x, y = placed[place, 3] - frames[0, 3], placed[place, 7] - frames[0, 7]
    a, b, c = abs(a * placed[place, 8]), abs(b * placed[place, 9]), abs(c * placed[place, 10])
    height = min(abs(abs(a - b) - c), abs(a + b - c))  # of the corner that is furthest out
    placed[place, LEVER] = math.hypot(x, y) + math.sqrt(max(radius**2 - height**2, 0.0)) + sway


@inner
def place_body(
    solids: Solids,
    body: int,
    pose: tuple[float, float, float],
    share: float,
    frames: Array,
    placed: Array,
) -> int:
    """Write a body's boxes, at a base pose and a `share` of the step, and return how many."""
    for column in range(PLACED_WIDTH):
        frames[0, column] = 0.0
    frames[0, 0] = frames[0, 5] = math.cos(pose[2])
    frames[0, 4], frames[0, 10] = math.sin(pose[2]), 1.0
    frames[0, 1], frames[0, 3], frames[0, 7] = -frames[0, 4], pose[0], pose[1]
    if body < 0:
        _place_box(frames, solids.blocks, ~body, placed, 0)
        return 1
    _place_joints(solids, body, share, frames)
    first, count = solids.rows[body, 2], solids.rows[body, 3] - solids.rows[body, 2]
    for box in range(count):
        _place_box(frames, solids.boxes, first + box, placed, box)
    if not solids.loads[body, HALF]:
        return count
    _place_box(frames, solids.loads, body, placed, count)
    return count + 1


@compiled
def update_radii(solids: Solids, robots: Indices, scratch: Array) -> None:
    """Set how far these robots reach from their axes during the step."""
    frames, placed = scratch[0], scratch[1]
    for robot in robots:
        radius = 0.0
        for box in range(place_body(solids, robot, (0.0, 0.0, 0.0), 1.0, frames, placed)):
            radius = max(radius, placed[box, LEVER])
        solids.radii[robot] = radius


@inner
def time_to_close(gap: float, x: float, y: float, closing: Closing, spread: float) -> float:
    """Return the seconds in which a gap along a direction, with this x and y, cannot close.

    It points from the first body to the second. `spread` (m/s) is what turning adds.
    """
    rate = spread + max(closing[0] * x + closing[1] * y, closing[2] * x + closing[3] * y)
    return max(gap, RESOLUTION) / rate if rate > 0 else math.inf


@inner
def keep_near(
    placed: Array,
    count: int,
    circle: tuple[float, float, float],
    closing: Closing,
    seconds: float,
    side: float,
) -> int:
    """Move the boxes that may enter the other robot's circle so soon to the front; count them.

    `side` is 1 for the first body's boxes, and -1 for the second's.
    """
    kept, turning = 0, closing[4] if side > 0 else closing[5]
    for box in range(count):
        x, y = side * (circle[0] - placed[box, 3]), side * (circle[1] - placed[box, 7])
        distance = math.sqrt(x * x + y * y)
        gap = distance - circle[2] - placed[box, RADIUS]
        spread = turning * placed[box, LEVER] + closing[6] * placed[box, SWAY]
        if gap <= 0 or time_to_close(gap, x / distance, y / distance, closing, spread) < seconds:
            for column in range(PLACED_WIDTH):
                placed[kept, column] = placed[box, column]
            kept += 1
    return kept


@inner
def _extent(boxes: Array, box: int, x: float, y: float, z: float) -> float:
    extent = 0.0
    for axis in range(3):
        along = x * boxes[box, axis] + y * boxes[box, 4 + axis] + z * boxes[box, 8 + axis]
        extent += boxes[box, HALF + axis] * abs(along)
    return extent


@inner
def _axis(own: Array, a: int, other: Array, b: int, index: int) -> tuple[float, float, float]:
    """Return one of the 15 directions in which two boxes can be apart, not yet of length one."""
    if index < 3:
        return own[a, index], own[a, 4 + index], own[a, 8 + index]
    if index < 6:
        return other[b, index - 3], other[b, index + 1], other[b, index + 5]
    i, j = (index - 6) // 3, index % 3
    return (
        own[a, 4 + i] * other[b, 8 + j] - own[a, 8 + i] * other[b, 4 + j],
        own[a, 8 + i] * other[b, j] - own[a, i] * other[b, 8 + j],
        own[a, i] * other[b, 4 + j] - own[a, 4 + i] * other[b, j],
    )


@inner
def time_apart(
    own: Array, a: int, other: Array, b: int, closing: Closing, margin: float, enough: float
) -> float:
    """Return the seconds, up to `enough`, for which two boxes keep `margin`; -1 if they do not."""
    dx, dy, dz = other[b, 3] - own[a, 3], other[b, 7] - own[a, 7], other[b, 11] - own[a, 11]
    swing = closing[4] * own[a, LEVER] + closing[5] * other[b, LEVER]
    sway = closing[6] * (own[a, SWAY] + other[b, SWAY])
    distance, best = math.sqrt(dx * dx + dy * dy + dz * dz), -1.0
    gap = distance - own[a, RADIUS] - other[b, RADIUS] - margin
    if gap > 0 and distance > 0:
        best = time_to_close(gap, dx / distance, dy / distance, closing, swing + sway)
    for index in range(15):
        if best >= enough:
            break
        x, y, z = _axis(own, a, other, b, index)
        length = math.sqrt(x * x + y * y + z * z)
        if length > PARALLEL:
            length = math.copysign(length, x * dx + y * dy + z * dz)
            x, y, z = x / length, y / length, z / length
            gap = x * dx + y * dy + z * dz - _extent(own, a, x, y, z) - _extent(other, b, x, y, z)
            if gap > margin:
                spread = swing * math.sqrt(x * x + y * y) + sway
                best = max(best, time_to_close(gap - margin, x, y, closing, spread))
    return min(best, enough)
