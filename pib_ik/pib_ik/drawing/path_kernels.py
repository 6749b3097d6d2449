"""The inner loops of `path`."""

import math

import numpy as np
from numpy.typing import NDArray

from pib_core.arrays import Array
from pib_core.compiled import compiled


@compiled
def keep_peaks(points: Array, kept: NDArray[np.bool_], grain: float, tolerance: float) -> None:
    """Between each two kept points, also keep those that Douglas and Peucker's method would.

    Distances are from a segment and not from its line, so that hairpins survive.
    """
    first = 0
    while first < len(points) - 1:
        last = first + 1
        while last < len(points) - 1 and not kept[last]:
            last += 1
        dx, dy = points[last, 0] - points[first, 0], points[last, 1] - points[first, 1]
        scale = 1 / max(dx * dx + dy * dy, grain * grain)
        peak, widest = first, tolerance * tolerance
        for index in range(first + 1, last):
            x, y = points[index, 0] - points[first, 0], points[index, 1] - points[first, 1]
            along = min(max((x * dx + y * dy) * scale, 0.0), 1.0)
            x, y = x - along * dx, y - along * dy
            if x * x + y * y > widest:
                peak, widest = index, x * x + y * y
        if peak == first:
            first = last
        else:
            kept[peak] = True


@compiled
def split_curves(controls: Array, counts: NDArray[np.intp], slowing: Array, parts: Array) -> None:
    """Fill in the control points of the `parts` that `Path.split` describes."""
    part = 0
    for piece in range(len(controls)):
        b = 0.0
        for index in range(counts[piece]):
            a, b = b, (index + 1) / counts[piece]
            b += slowing[piece] * b * (1 - b)
            for point in range(3):  # the curve's blossom at (a, a), (a, b) and (b, b)
                u, v = (a if point < 2 else b), (a if point < 1 else b)
                for axis in range(3):
                    parts[part, point, axis] = (
                        (1 - u) * (1 - v) * controls[piece, 0, axis]
                        + (u + v - 2 * u * v) * controls[piece, 1, axis]
                        + u * v * controls[piece, 2, axis]
                    )
            part += 1


@compiled
def measure_tangents(controls: Array, directions: Array, lengths: Array) -> None:
    """Fill in `Path.tangents`."""
    for piece in range(len(controls)):
        for end in range(2):
            x = controls[piece, end + 1, 0] - controls[piece, end, 0]
            y = controls[piece, end + 1, 1] - controls[piece, end, 1]
            z = controls[piece, end + 1, 2] - controls[piece, end, 2]
            length = math.sqrt(x * x + y * y + z * z)
            lengths[piece, end] = 2 * length
            directions[piece, end, 0] = x / length
            directions[piece, end, 1] = y / length
            directions[piece, end, 2] = z / length
