"""From a chain of pixels to the curve that it samples, with its corners kept."""

import math
from functools import cache

import numpy as np

from pib_core.arrays import Array
from pib_core.strokes import arc_lengths

CORNER_TURN = math.radians(40)  # within the reach of one smoothing window
CORNER_SHARE = 0.7  # of the turn over twice that reach; a circle has 0.5


def smoothed(chain: Array, closed: bool, radius: float) -> Array:
    """Return points about a pixel apart along a chain through ink of that half width."""
    points = _resampled(np.concatenate([chain, chain[:1]]) if closed else chain)
    if len(points) < 5:
        return points
    reach = round(1.5 * radius) + 3
    spread = round(2.5 + radius / 2)
    corners = _corners(points, closed, reach)
    if closed and not corners:
        loop = _low_pass(points[:-1], min(spread, len(points) // 10 + 1), closed=True)
        return np.concatenate([loop, loop[:1]])
    if closed:
        points = np.concatenate([points[corners[0] : -1], points[: corners[0] + 1]])
        corners = [corner - corners[0] for corner in corners[1:]]
    cuts = [0, *corners, len(points) - 1]
    pieces = [
        _low_pass(points[start : stop + 1], spread, closed=False)[1:]
        for start, stop in zip(cuts, cuts[1:], strict=False)
    ]
    return np.concatenate([points[:1], *pieces])


def _resampled(points: Array) -> Array:
    along = arc_lengths(points)
    at = np.linspace(0, along[-1], math.ceil(along[-1]) + 1)
    return np.column_stack([np.interp(at, along, axis) for axis in points.T])


def _corners(points: Array, closed: bool, reach: int) -> list[int]:
    """Return where the chain turns sharply, and more at that spot than around it."""
    count = len(points) - closed
    if count <= 2 * reach + 2:
        return []
    places, index = points[:count] @ [1, 1j], np.arange(count)

    def turn(span: int) -> Array:
        ahead, behind = (
            places.take(index + step, mode="wrap" if closed else "clip") for step in (span, -span)
        )
        return np.asarray(np.abs(np.angle((ahead - places) * np.conj(places - behind))))

    near = turn(reach)
    sharp = (near > CORNER_TURN) & (near > CORNER_SHARE * turn(2 * reach))
    if not closed:
        sharp[:reach] = sharp[-reach:] = False
    corners: list[int] = []
    for candidate in sorted(np.flatnonzero(sharp).tolist(), key=lambda at: -near[at]):
        if all(reach < abs(candidate - corner) < count - reach for corner in corners):
            corners.append(candidate)
    return sorted(corners)


@cache
def _kernel(spread: int) -> Array:
    """Return a Gaussian with its blur undone once, which smooths a curve without shrinking it."""
    bell = np.exp(-0.5 * (np.arange(-3 * spread, 3 * spread + 1) / spread) ** 2)
    bell /= bell.sum()
    return np.asarray(2 * np.pad(bell, 3 * spread) - np.convolve(bell, bell))


def _low_pass(points: Array, spread: int, closed: bool) -> Array:
    """Smooth a loop, or an open line whose ends stay where they are."""
    kernel = _kernel(spread)
    margin = (len(kernel) // 2,) * 2, (0, 0)
    if closed:
        padded = np.pad(points, margin, "wrap")
    else:
        padded = np.pad(points, margin, "reflect", reflect_type="odd")
    return np.column_stack([np.convolve(axis, kernel, "valid") for axis in padded.T])
