"""A mug as a camera sees it, by marching along each pixel's ray."""

from typing import Any

import numpy as np

from pib_core.arrays import Array
from pib_core.camera import Pixels

HEIGHT, FOOT_RADIUS, RIM_RADIUS, WALL = 0.09, 0.034, 0.04, 0.004  # m
SIZE = 2 * RIM_RADIUS, 2 * RIM_RADIUS, HEIGHT
HANDLE_RADIUS, HANDLE_THICKNESS = 0.026, 0.011
DRINK_DEPTH = 0.025  # m under the rim
BOUNDS = np.array(
    [[x, y, z] for x in (-0.075, 0.075) for y in (-0.075, 0.075) for z in (0, HEIGHT)]
)
LAMP = np.array([-0.25, 0.2, 0.95])  # the way to it, in base_link
GLAZE, DRINK = 235, 45  # shades of grey
STEPS, TOUCH = 36, 3e-4


def paint_cup(picture: Pixels, eye: Array, rays: Array, lamp: Array) -> None:
    """Paint the cup and its shadow. All is in its frame: z up from its foot, x to the handle.

    `rays` are the unit vectors of the picture's pixels.
    """
    eye, rays, lamp = (_single(each) for each in (eye, rays, lamp))
    grounded = -eye[2] / np.minimum(rays[..., 2], -1e-3)
    depth = _marched(eye, rays, float(np.linalg.norm(eye)) - 0.12, grounded)
    points = eye + depth[..., None] * rays
    on_cup = _distance(points) < 3 * TOUCH
    surface = points[on_cup]
    normals = np.stack(
        [_distance(surface + step) - _distance(surface - step) for step in np.eye(3) * TOUCH], 1
    )
    normals /= np.linalg.norm(normals, axis=1, keepdims=True).clip(1e-12)
    # How near the way to the lamp passes the cup gives a soft shadow.
    reaches = np.linspace(0.008, 0.07, 4, dtype=np.float32)
    clear = np.min([_distance(points + reach * lamp) / reach for reach in reaches], axis=0)
    lit = (0.6 + 1.5 * clear).clip(0, 1)
    halfway = lamp - rays[on_cup]
    gloss = ((normals * halfway).sum(axis=1) / np.linalg.norm(halfway, axis=1)).clip(0) ** 40
    is_drink = (np.hypot(*surface.T[:2]) < FOOT_RADIUS) & (normals[:, 2] > 0.9)
    shade = 0.45 + 0.1 * normals[:, 2] + 0.45 * (normals @ lamp).clip(0) * lit[on_cup]
    values = picture * (0.72 + 0.28 * lit)
    values[on_cup] = np.where(is_drink, DRINK, GLAZE) * shade + 70 * gloss
    picture[:] = values.clip(0, 255)


def _single(values: Array) -> Any:
    return values.astype(np.float32)  # which halves the time


def _marched(eye: Array, rays: Array, start: float, end: Array) -> Array:
    depth, going = np.minimum(start, end), np.ones(end.shape, bool)
    for _ in range(STEPS):
        gaps = _distance(eye + depth[going, None] * rays[going])
        depth[going] += gaps
        going[going] = (gaps > TOUCH) & (depth[going] < end[going])
    return np.asarray(np.minimum(depth, end))


def _distance(points: Array) -> Array:
    """Return about how far each point is from the cup's surface."""
    x, y, z = np.moveaxis(points, -1, 0)
    outward = _length(x, y) - FOOT_RADIUS - (RIM_RADIUS - FOOT_RADIUS) / HEIGHT * z + WALL / 2
    wall = _length(outward, (z - HEIGHT + WALL / 2).clip(0)) - WALL / 2
    drink = np.maximum(outward, z - HEIGHT + DRINK_DEPTH)
    ring = _length(_length(x - RIM_RADIUS, z - HEIGHT * 0.53) - HANDLE_RADIUS, y)
    return np.asarray(
        np.min([wall, drink, np.maximum(ring - HANDLE_THICKNESS / 2, -outward)], axis=0)
    )


def _length(one: Array, other: Array) -> Array:
    return np.asarray(np.sqrt(one * one + other * other))  # np.hypot is far slower.
