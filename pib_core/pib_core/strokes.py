"""Geometry of strokes: (N, 2) polylines, where a single point is a dot."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from pib_core.arrays import Array, finite_array
from pib_core.errors import InputError


def checked_strokes(strokes: Any) -> tuple[Array, ...]:
    """Return strokes as (N, 2) arrays, or raise InputError."""
    if not isinstance(strokes, Iterable) or isinstance(strokes, str | dict):
        raise InputError("strokes must be a list of lists of [x, y] points")
    checked = tuple(strokes)
    # Arrays that are right already are checked all at once.
    are_arrays = all(
        type(s) is np.ndarray and s.dtype == float and s.shape[1:] == (2,) for s in checked
    )
    if not (checked and are_arrays and np.isfinite(np.concatenate(checked)).all()):
        checked = tuple(
            finite_array(stroke, (None, 2), f"stroke {number}")
            for number, stroke in enumerate(checked, 1)
        )
    if not all(map(len, checked)):
        raise InputError("every stroke needs at least one point")
    return checked


def arc_lengths(stroke: Array) -> Array:
    """Return the distance along the stroke to each of its points."""
    return np.concatenate([[0.0], np.cumsum(np.linalg.norm(np.diff(stroke, axis=0), axis=1))])


def ink_length(strokes: Iterable[Array]) -> float:
    """Return the length of all strokes together, in their own unit."""
    return float(sum(arc_lengths(stroke)[-1] for stroke in strokes))


def densify(strokes: Sequence[Array], spacing: float) -> Array:
    """Return points along all strokes, at most `spacing` apart."""
    points = [np.empty((0, 2))]
    for stroke in strokes:
        along = arc_lengths(stroke)
        at = np.linspace(0, along[-1], int(along[-1] / spacing) + 2)
        points.append(np.column_stack([np.interp(at, along, axis) for axis in stroke.T]))
    return np.concatenate(points)


def runs_of(flags: Any) -> list[slice]:
    """Return a slice for each unbroken run of true flags."""
    edges = np.flatnonzero(np.diff(np.concatenate([[False], np.asarray(flags, bool), [False]])))
    return [slice(int(start), int(stop)) for start, stop in edges.reshape(-1, 2)]
