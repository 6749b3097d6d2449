"""Join strokes that touch end to end."""

from collections.abc import Mapping, Sequence

import numpy as np

from pib_core.arrays import Array
from pib_sketch.geometry import ends_of, is_loop, nearest_neighbours

ENDS_AT_A_POINT = 8


def merged(strokes: Sequence[Array], tolerance: float) -> list[Array]:
    """Join ends that are within `tolerance`; where several meet, the straightest pairs."""
    whole = [stroke for stroke in strokes if len(stroke) == 1 or is_loop(stroke)]
    pieces = [stroke for stroke in strokes if len(stroke) > 1 and not is_loop(stroke)]
    if not pieces:
        return whole
    onward = _pairs(pieces, tolerance)
    for route in routes(len(pieces), onward):
        parts = [pieces[end // 2][:: -1 if end % 2 else 1] for end in route]
        closing = [parts[0][:1]] if route[0] in onward else []
        whole.append(_joined(parts + closing))
    return whole


def joined_in_order(strokes: Sequence[Array], tolerance: float) -> list[Array]:
    """Keep the pen down wherever the next stroke starts within `tolerance` of it."""
    ends = ends_of(strokes)
    lifts = np.flatnonzero(np.hypot(*(ends[2::2] - ends[1:-1:2]).T) > tolerance) + 1
    starts = [0, *lifts.tolist()]
    stops = [*starts[1:], len(strokes)]
    return [_joined(strokes[start:stop]) for start, stop in zip(starts, stops, strict=True)]


def routes(count: int, onward: Mapping[int, int]) -> list[list[int]]:
    """Return chains of `count` pieces, each as the ends at which it enters them.

    Piece n has the ends 2n and 2n + 1, and `onward` maps an end to the one that it is joined to.
    """
    chains, used = [], set()
    for start in sorted(range(2 * count), key=onward.__contains__):
        chain, end = [], start
        while end // 2 not in used:
            used.add(end // 2)
            chain.append(end)
            end = onward.get(end ^ 1, end)
        if chain:
            chains.append(chain)
    return chains


def _joined(parts: Sequence[Array]) -> Array:
    """Drop the first point of each later part, so that no tiny step makes the arm stop."""
    if len(parts) == 1:
        return parts[0]
    if len(parts[-1]) == 1 and len(parts[-2]) > 1:
        return np.concatenate([_joined(parts[:-1])[:-1], parts[-1]])
    return np.concatenate([parts[0], *(part[1:] for part in parts[1:])])


def _pairs(pieces: Sequence[Array], tolerance: float) -> dict[int, int]:
    ends = ends_of(pieces)
    inward = np.array([piece[index] for piece in pieces for index in (1, -2)]) - ends
    inward /= np.maximum(np.hypot(*inward.T), 1e-12)[:, None]
    nearest = nearest_neighbours(ends, ENDS_AT_A_POINT)
    firsts, seconds = np.repeat(np.arange(len(ends)), nearest.shape[1]), nearest.ravel()
    gaps = np.hypot(*(ends[firsts] - ends[seconds]).T)
    sizes = np.array([len(piece) for piece in pieces])
    # A short piece must not close on itself, nor a longer one swallow it by its far end.
    own_gaps = np.hypot(*(ends[::2] - ends[1::2]).T)
    limits = np.where(sizes > 3, tolerance, np.minimum(tolerance, own_gaps / 3))
    touching = (firsts < seconds) & (gaps <= np.minimum(limits[firsts // 2], limits[seconds // 2]))
    firsts, seconds = firsts[touching], seconds[touching]
    order = np.argsort((inward[firsts] * inward[seconds]).sum(axis=1) + gaps[touching] / tolerance)
    onward: dict[int, int] = {}
    for a, b in zip(firsts[order].tolist(), seconds[order].tolist(), strict=True):
        if a not in onward and b not in onward:
            onward[a], onward[b] = b, a
    return onward
