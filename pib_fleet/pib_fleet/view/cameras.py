"""Where the cameras go to show the whole fleet, or one robot."""

import math
from itertools import product

import numpy as np
import viser

from pib_core.arrays import Array

MARGIN = 1.12
SLANT, STEEP = 0.68, 1.55  # rad above the floor
DEPTHS = 64  # times nearer and further than its aim, between which a camera sees


def framed(bounds: Array, way: Array, fov: float, aspect: float) -> tuple[Array, Array]:
    """Return an eye and its aim, such that a box with these two corners fills the picture.

    The eye is from the aim in the direction `way`. `fov` (rad) is from bottom to top.
    """
    right = np.cross((0, 0, 1), way)
    right /= np.linalg.norm(right)
    axes = np.array([right, np.cross(way, right), way])
    corners = np.array(list(product(*bounds.T))) @ axes.T
    slopes = math.tan(fov / 2) / MARGIN * np.array([aspect, 1.0])
    # Each side of the picture is a plane, which is pushed in until it meets a corner.
    highs = (corners[:, :2] + slopes * corners[:, 2:]).max(axis=0)
    lows = (corners[:, :2] - slopes * corners[:, 2:]).min(axis=0)
    eye = np.append((highs + lows) / 2, ((highs - lows) / 2 / slopes).max())
    return eye @ axes, np.append(eye[:2], corners[:, 2].mean()) @ axes


def look_at(camera: viser.CameraHandle, bounds: Array, heading: float, rise: float) -> None:
    """Frame a box from a heading, and from so far above the floor (rad)."""
    way = np.array([math.cos(heading), math.sin(heading), math.tan(rise)]) * math.cos(rise)
    camera.position, camera.look_at = framed(bounds, way, camera.fov, camera.aspect)
    _fit_depths(camera)


def look_at_all(camera: viser.CameraHandle, bounds: Array, from_above: bool = False) -> None:
    """Robots face x unless they are turned, so look from there, or else at a hall's long side."""
    length, width, _ = bounds[1] - bounds[0]
    if from_above:
        look_at(camera, bounds, -math.pi / 2, STEEP)
    else:
        look_at(camera, bounds, -1.2 if length > 1.3 * width else -0.4, SLANT)


def welcome(camera: viser.CameraHandle, bounds: Array) -> None:
    """Frame all, and do so again as the page lays itself out, until someone moves the camera."""
    shape, eyes = None, [camera.position]

    async def adapt(_: viser.CameraHandle) -> None:
        nonlocal shape
        is_unmoved = any(np.allclose(camera.position, eye, atol=1e-3) for eye in eyes)
        if is_unmoved and shape != (camera.fov, camera.aspect):
            shape = camera.fov, camera.aspect
            look_at_all(camera, bounds)
            eyes.append(camera.position)
        _fit_depths(camera)

    camera.on_update(adapt)


def _fit_depths(camera: viser.CameraHandle) -> None:
    """No fixed range of depths suits both a sheet's ink and a hall of a kilometre."""
    distance = max(math.dist(camera.position, camera.look_at), 0.1)
    near = 2.0 ** round(math.log2(distance)) / DEPTHS
    if near != camera.near:
        camera.near, camera.far = near, max(near * DEPTHS**2, 1000.0)
