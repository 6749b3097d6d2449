"""From chains of pixels to the curves that they sample, with their corners kept.

All chains are worked on at once, as one row of complex points.
"""

import math
from collections.abc import Sequence
from functools import cache
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from pib_core.arrays import Array
from pib_sketch.geometry import as_complex, joined_ranges, split
from pib_sketch.loops import Ints, run
from pib_sketch.raster import smoothing_kernels as kernels

CORNER_TURN = math.radians(40)  # within the reach of one smoothing window
CORNER_SHARE = 0.66  # of the turn over twice that reach; a circle has 0.5
MIN_POINTS = 5  # of a line that is smoothed


class _Lines(NamedTuple):
    """A closed line's last point repeats its first."""

    points: NDArray[np.complex128]
    owner: Ints  # each point's line
    index: Ints  # of each point in its line
    first: Ints  # of each line, as are the next two
    last: Ints
    is_closed: NDArray[np.bool_]


def smoothed(
    chains: Sequence[Array], closed: ArrayLike, radius: ArrayLike, detail: float
) -> list[Array]:
    """Return points about a pixel apart along each chain, which runs through ink of that radius.

    `closed` and `radius` are given for each chain, or once for all.
    """
    if not chains:
        return []
    radii = np.full(len(chains), radius, float)
    lines = _resampled(chains, np.full(len(chains), closed, bool))
    is_corner = _sharpened(lines, np.rint(1.5 * radii + 1 + 2 * detail).astype(np.int64))
    points, first, last = lines.points, lines.first, lines.last
    is_ring = lines.is_closed & ~np.logical_or.reduceat(is_corner, first)
    for line in np.flatnonzero(lines.is_closed & ~is_ring).tolist():  # Start it at a corner.
        own = slice(first[line], last[line])
        start = is_corner[own].argmax()
        for row in (points[own], is_corner[own]):
            row[:] = np.concatenate([row[start:], row[:start]])
        points[own.stop] = points[own.start]
    sigmas = np.rint(1.5 + detail + radii / 2).astype(np.int64)
    sigmas[is_ring] = np.minimum(sigmas, (last - first + 1) // 10 + 1)[is_ring]
    is_corner[first] = last - first + 1 >= MIN_POINTS
    starts = np.flatnonzero(is_corner)  # of the pieces between corners
    owners = lines.owner[starts]
    spans = np.minimum(np.append(starts[1:], len(points)), last[owners]) - starts
    source = points.copy()
    for sigma in set(sigmas[owners].tolist()):
        alike = sigmas[owners] == sigma
        _low_pass(source, points, starts[alike], spans[alike], is_ring[owners[alike]], sigma)
    points[last[is_ring]] = points[first[is_ring]]
    return split(points.view(float).reshape(-1, 2), last + 1)


def _resampled(chains: Sequence[Array], is_closed: NDArray[np.bool_]) -> _Lines:
    parts = [
        part
        for chain, closes in zip(chains, is_closed.tolist(), strict=True)
        for part in ((chain, chain[:1]) if closes else (chain,))
    ]
    source = as_complex(np.concatenate(parts))
    sizes = np.array([len(chain) for chain in chains]) + is_closed
    tails = np.cumsum(sizes) - 1
    heads, steps = tails - sizes + 1, np.abs(np.diff(source, prepend=0))
    steps[heads] = 1
    along = np.cumsum(steps)
    lengths = along[tails] - along[heads]
    counts = np.ceil(lengths - 1e-6).astype(np.int64) + 1
    owner, index = np.repeat(np.arange(len(chains)), counts), joined_ranges(counts)
    spacings = lengths / np.maximum(counts - 1, 1)
    points = np.interp(along[heads][owner] + index * spacings[owner], along, source)
    last = np.cumsum(counts) - 1
    first = last - counts + 1
    points[first], points[last] = source[heads], source[tails]
    return _Lines(points, owner, index, first, last, is_closed)


def _sharpened(lines: _Lines, reaches: Ints) -> NDArray[np.bool_]:
    """Restore the corners that thinning has cut off, and return which points they are.

    A corner is where a line turns sharply, and more at that spot than around it.
    """
    points, owner, index, first, last, is_closed = lines
    counts = last - first + 1 - is_closed

    def turn(at: Ints, reaches: Ints) -> Any:
        """Return complex numbers whose angles are the turns at these points."""
        line, ends = owner[at], []
        for step in (reaches[line], -reaches[line]):
            other = index[at] + step
            out = np.flatnonzero((other < 0) | (other >= counts[line]))
            count, beyond = counts[line[out]], other[out]
            other[out] = np.where(is_closed[line[out]], beyond % count, beyond.clip(0, count - 1))
            ends.append(points[first[line] + other] - points[at])
        return -ends[0] * np.conj(ends[1])

    margins = np.where(is_closed, 0, reaches)
    inner = np.where(counts > 2 * reaches + 2, counts - 2 * margins, 0)
    at = np.repeat(first + margins, inner) + joined_ranges(inner)
    near = turn(at, reaches)
    is_sharp = np.abs(near.imag) > math.tan(CORNER_TURN) * near.real
    at, near = at[is_sharp], np.abs(np.angle(near[is_sharp]))
    stands_out = near > CORNER_SHARE * np.abs(np.angle(turn(at, 2 * reaches)))
    at, line = at[stands_out], owner[at[stands_out]]
    rows = np.array(
        [first[line], counts[line], is_closed[line], reaches[line], index[at]], np.int64
    )
    ranking = np.argsort(-near[stands_out].round(9), kind="stable")
    x, y, marks = points.real.copy(), points.imag.copy(), np.zeros(len(points), np.int64)
    run(kernels.sharpen, kernels.Turns(*rows), ranking, x, y, marks)
    points.real, points.imag = x, y
    return np.asarray(marks == kernels.CORNER)


@cache
def _kernel(sigma: int) -> Array:
    """Return a Gaussian with its blur undone once, which smooths a curve without shrinking it."""
    gaussian = np.exp(-0.5 * (np.arange(-3 * sigma, 3 * sigma + 1) / sigma) ** 2)
    gaussian /= gaussian.sum()
    return np.asarray(2 * np.pad(gaussian, 3 * sigma) - np.convolve(gaussian, gaussian))


def _low_pass(
    source: Any, target: Any, starts: Ints, spans: Ints, is_ring: NDArray[np.bool_], sigma: int
) -> None:
    """Smooth pieces that are `spans` steps long: rings, and open ones whose ends stay."""
    half = len(kernel := _kernel(sigma)) // 2
    start, span, beyond = starts[:, None], spans[:, None], np.arange(1, half + 1)
    outside = np.hstack([np.broadcast_to(-beyond[::-1], (len(starts), half)), span + beyond - 1])
    # An open piece is continued by turning it about each end, over and over.
    turns, within = np.divmod(outside, 2 * span)
    head, tail = source[start], source[start + span]
    mirrored = source[start + span - np.abs(span - within)]
    margins = np.where(within > span, 2 * tail - mirrored, mirrored) + 2 * turns * (tail - head)
    margins[is_ring] = source[start[is_ring] + within[is_ring] % span[is_ring]]
    origins = np.cumsum(spans + 2 * half) - spans - half
    index = joined_ranges(spans)
    at, placed = np.repeat(starts, spans) + index, np.repeat(origins, spans) + index
    padded = np.empty(origins[-1] + spans[-1] + half, complex)
    padded[placed], padded[origins[:, None] + outside] = source[at], margins
    target[at] = np.convolve(padded, kernel, "valid")[placed - half]
    target[starts[~is_ring]] = source[starts[~is_ring]]
