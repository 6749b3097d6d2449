"""From a chain of pixels to the curve that it samples, with its corners kept."""

import math
from functools import cache
from itertools import pairwise

import numpy as np

from pib_core.arrays import Array
from pib_core.strokes import arc_lengths

CORNER_TURN = math.radians(40)  # within the reach of one smoothing window
MAX_CORNER_SHIFT = 0.6  # of that reach, by which a corner may move
CORNER_SHARE = 0.66  # of the turn over twice that reach; a circle has 0.5


def smoothed(chain: Array, closed: bool, radius: float, detail: float) -> Array:
    """Return points about a pixel apart along a chain through ink of that half width."""
    points = _resampled(np.concatenate([chain, chain[:1]]) if closed else chain)
    if len(points) < 5:
        return points
    reach = round(1.5 * radius + 1 + 2 * detail)
    sigma = round(1.5 + detail + radius / 2)
    corners = _corners(points, closed, reach)
    for corner in corners:
        _sharpen(points, corner, closed, reach)
    if closed and not corners:
        loop = _low_pass(points[:-1], min(sigma, len(points) // 10 + 1), closed=True)
        return np.concatenate([loop, loop[:1]])
    if closed:
        points = np.concatenate([points[corners[0] : -1], points[: corners[0] + 1]])
        corners = [corner - corners[0] for corner in corners[1:]]
    cuts = [0, *corners, len(points) - 1]
    pieces = [
        _low_pass(points[start : stop + 1], sigma, closed=False)[1:]
        for start, stop in pairwise(cuts)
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


def _sharpen(points: Array, corner: int, closed: bool, reach: int) -> None:
    """Move a corner, which thinning has cut off, to where its two legs would meet."""
    count, cut = len(points) - closed, round(0.7 * reach)
    if not closed and not 2 * reach <= corner < count - 2 * reach:
        return
    around = (corner + np.array([-2 * reach, -cut, 0, cut, 2 * reach])) % count
    far_back, back, at, ahead, far_ahead = (points[around] @ [1, 1j]).tolist()
    arriving, leaving = back - far_back, far_ahead - ahead
    crossing = (arriving.conjugate() * leaving).imag
    if abs(crossing) < 1e-6:
        return
    tip = back + arriving * ((ahead - back).conjugate() * leaving).imag / crossing
    if abs(tip - at) <= MAX_CORNER_SHIFT * reach:
        steps = np.arange(-cut, cut + 1)
        legs = np.interp(steps, (-cut, 0, cut), (back, tip, ahead))
        points[(corner + steps) % count] = np.column_stack([legs.real, legs.imag])
        points[-1] = points[0 if closed else -1]


@cache
def _kernel(sigma: int) -> Array:
    """Return a Gaussian with its blur undone once, which smooths a curve without shrinking it."""
    gaussian = np.exp(-0.5 * (np.arange(-3 * sigma, 3 * sigma + 1) / sigma) ** 2)
    gaussian /= gaussian.sum()
    return np.asarray(2 * np.pad(gaussian, 3 * sigma) - np.convolve(gaussian, gaussian))


def _low_pass(points: Array, sigma: int, closed: bool) -> Array:
    """Smooth a loop, or an open line whose ends stay where they are."""
    kernel, places = _kernel(sigma), points @ [1, 1j]
    index = np.arange(-(len(kernel) // 2), len(places) + len(kernel) // 2)
    if closed:
        padded = places[index % len(places)]
    else:  # Continue the line by turning it about each end, over and over.
        span = len(places) - 1
        turns, within = np.divmod(index, 2 * span)
        cycle = np.concatenate([places, 2 * places[-1] - places[-2::-1]])
        padded = cycle[within] + 2 * turns * (places[-1] - places[0])
    return np.convolve(padded, kernel, "valid").view(float).reshape(-1, 2)
