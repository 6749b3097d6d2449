"""Smooth curves through landmarks, and pulling them onto what the photo shows."""

import math
from collections.abc import Sequence

import numpy as np
from scipy.interpolate import CubicSpline
from scipy.ndimage import gaussian_filter1d

from pib_core.arrays import Array
from pib_core.strokes import arc_lengths
from pib_sketch.raster.flow import Field, sample


def spline(points: Array, count: int = 0) -> Array:
    """Return a curve through the points, a pixel apart or as `count` points."""
    along = arc_lengths(points) + 1e-3 * np.arange(len(points))
    at = np.linspace(0, along[-1], count or math.ceil(along[-1]) + 2)
    return np.asarray(CubicSpline(along, points, bc_type="natural")(at))


def eased(curve: Array, sigma: float) -> Array:
    """Return a curve without its tremor. Its ends stay."""
    reach = min(len(curve) - 1, round(3 * sigma) + 1)
    padded = np.pad(curve, ((reach, reach), (0, 0)), "reflect", reflect_type="odd")
    return np.asarray(gaussian_filter1d(padded, sigma, axis=0)[reach : reach + len(curve)])


def normals(curve: Array) -> Array:
    """Return the unit vectors to the curve's left, as the picture shows it."""
    steps = np.gradient(curve, axis=0)
    return np.asarray(steps[:, ::-1] * (1, -1) / np.hypot(*steps.T).clip(1e-9)[:, None])


def arch(count: int) -> Array:
    """Return a column of shares that rise from 0 to 1 and fall again."""
    return np.sin(np.linspace(0, math.pi, count)).clip(0)[:, None] ** 0.7


def to_and_fro(passes: Sequence[Array]) -> Array:
    """Return one stroke that runs along each of these curves in turn."""
    return np.concatenate([each[:: 1 - 2 * (index % 2)] for index, each in enumerate(passes)])


def bold(curve: Array, passes: int, pen: float) -> Array:
    """Return a stroke that swells to its left to that many widths of the pen."""
    swelling = 0.85 * pen * arch(len(curve)) * normals(curve)
    return to_and_fro([curve + index * swelling for index in range(passes)])


def profiles(field: Field, curve: Array, reach: float) -> Field:
    """Return for each point of a curve the field's values across it, a pixel apart."""
    offsets = np.arange(-round(reach), round(reach) + 1)[:, None]
    return sample(field, np.asarray(curve[:, None] + offsets * normals(curve)[:, None], np.float32))


def best_path(scores: Array | Field, stiffness: float) -> Array:
    """Return the column in each row of the path that gathers the most, from the middle one."""
    columns = np.arange(scores.shape[1])
    bending = stiffness * (columns[:, None] - columns) ** 2
    totals, sources = scores[0], []
    for row in scores[1:]:
        options = totals - bending
        sources.append(options.argmax(axis=1))
        totals = row + options.max(axis=1)
    path = [totals.argmax()]
    for source in reversed(sources):
        path.append(source[path[-1]])
    return np.asarray(np.array(path[::-1]) - columns[-1] / 2)


def pulled(curve: Array, scores: Field, sigma: float, floor: float) -> Array:
    """Return the curve moved to high scores in its `profiles`; those under `floor` pull little."""
    doubt = 0.5 * np.linspace(-1, 1, scores.shape[1]) ** 2
    offsets = best_path(scores / max(floor, np.abs(scores).max(axis=1).mean()) - doubt, 1.0)
    return np.asarray(curve + gaussian_filter1d(offsets, sigma)[:, None] * normals(curve))


def steps_of(values: Field) -> Field:
    """Return how strongly grey or coloured `profiles` change across their curve."""
    return np.asarray(np.linalg.norm(np.atleast_3d(np.gradient(values, axis=1)), axis=2))
