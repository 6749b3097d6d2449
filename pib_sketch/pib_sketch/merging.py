"""Join strokes that touch end to end, and drop those that overlap an earlier one."""

from collections.abc import Mapping, Sequence
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from pib_core.arrays import Array
from pib_core.strokes import runs_of
from pib_sketch.draft import Line
from pib_sketch.geometry import (
    as_complex,
    ends_of,
    is_loop,
    joined_ranges,
    nearest_neighbours,
    segments_of,
)

NEIGHBOURS = 8  # nearest ends or pieces with which each is compared
DUPLICATE_TOLERANCE = 0.00008  # m between lines that count as one
PIECE_LENGTH = 0.001  # m; lines are compared piece by piece
MAX_PIECES = 200_000  # beyond which the pieces grow longer
MIN_GAP = 0.005  # m; a shorter overlap inside a stroke is not worth a pen lift


def merged(strokes: Sequence[Array], tolerance: float) -> list[Array]:
    """Join ends that are within `tolerance`; where several meet, the straightest pairs."""
    whole = [stroke for stroke in strokes if len(stroke) == 1 or is_loop(stroke)]
    pieces = [stroke for stroke in strokes if len(stroke) > 1 and not is_loop(stroke)]
    if not pieces:
        return whole
    links = _pairs(pieces, tolerance)
    for chain in find_chains(len(pieces), links):
        parts = [pieces[end // 2][:: -1 if end % 2 else 1] for end in chain]
        closing = [parts[0][:1]] if chain[0] in links else []
        whole.append(_joined(parts + closing))
    return whole


def joined_in_order(strokes: Sequence[Array], tolerance: float) -> list[Array]:
    """Keep the pen down wherever the next stroke starts within `tolerance` of it."""
    ends = ends_of(strokes)
    lifts = np.flatnonzero(np.hypot(*(ends[2::2] - ends[1:-1:2]).T) > tolerance) + 1
    return [_joined(strokes[a:b]) for a, b in pairwise([0, *lifts.tolist(), len(strokes)])]


def find_chains(count: int, links: Mapping[int, int]) -> list[list[int]]:
    """Return chains of `count` pieces, each as the ends at which it enters them.

    Piece n has the ends 2n and 2n + 1, and `links` maps an end to the one that it is joined to.
    """
    chains, used = [], set()
    for start in sorted(range(2 * count), key=links.__contains__):
        chain, end = [], start
        while end // 2 not in used:
            used.add(end // 2)
            chain.append(end)
            end = links.get(end ^ 1, end)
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
    nearest = nearest_neighbours(ends, NEIGHBOURS)
    firsts, seconds = np.repeat(np.arange(len(ends)), nearest.shape[1]), nearest.ravel()
    gaps = np.hypot(*(ends[firsts] - ends[seconds]).T)
    sizes = np.array([len(piece) for piece in pieces])
    # A short piece must not close on itself, nor a longer one swallow it by its far end.
    own_gaps = np.hypot(*(ends[::2] - ends[1::2]).T)
    limits = np.where(sizes > 3, tolerance, np.minimum(tolerance, own_gaps / 3))
    touching = (firsts < seconds) & (gaps <= np.minimum(limits[firsts // 2], limits[seconds // 2]))
    firsts, seconds = firsts[touching], seconds[touching]
    order = np.argsort((inward[firsts] * inward[seconds]).sum(axis=1) + gaps[touching] / tolerance)
    links: dict[int, int] = {}
    for a, b in zip(firsts[order].tolist(), seconds[order].tolist(), strict=True):
        if a not in links and b not in links:
            links[a], links[b] = b, a
    return links


def without_duplicates(lines: Sequence[Line], scale: float) -> list[Line]:
    """Return what is left of each line, given the metres of one unit. Pens are not told apart."""
    dots = {
        tuple(np.rint(line.points[0] * scale / DUPLICATE_TOLERANCE)): line
        for line in lines[::-1]
        if line.points[0, 0] == line.points[-1, 0] and not np.ptp(line.points, axis=0).any()
    }
    starts, stops, owners = _pieces([line.points for line in lines], PIECE_LENGTH / scale)
    kept = list(dots.values())
    if not len(owners):
        return kept
    duplicated = _duplicated(starts, stops, owners, DUPLICATE_TOLERANCE / scale)
    lengths = np.hypot(*(stops - starts).T) * scale
    bounds = np.searchsorted(owners, np.arange(len(lines) + 1)).tolist()
    for line, first, last in zip(lines, bounds, bounds[1:], strict=False):
        keep = ~duplicated[first:last]
        if not keep.any():
            continue
        for run in runs_of(~keep) if not keep.all() else ():
            inside = run.start > 0 and run.stop < len(keep)
            keep[run] = lengths[first:last][run].sum() < (MIN_GAP if inside else PIECE_LENGTH)
        if keep.all():
            kept.append(line)
        else:
            points = np.concatenate([starts[first:last], stops[last - 1 : last]])
            kept += [line._replace(points=points[r.start : r.stop + 1]) for r in runs_of(keep)]
    return kept


def _pieces(strokes: Sequence[Array], longest: float) -> tuple[Array, Array, NDArray[np.intp]]:
    starts, stops, owners = segments_of(strokes)
    lengths = np.hypot(*(stops - starts).T)
    counts = np.ceil(lengths / max(longest, lengths.sum() / MAX_PIECES)).astype(np.intp)
    segments = np.repeat(np.arange(len(counts)), counts)
    steps = (stops - starts)[segments] / counts[segments, None]
    firsts = starts[segments] + steps * joined_ranges(counts)[:, None]
    return firsts, firsts + steps, owners[segments]


def _duplicated(
    starts: Array, stops: Array, owners: NDArray[np.intp], tolerance: float
) -> NDArray[np.bool_]:
    """Return which pieces lie with both ends and their middle on earlier, parallel pieces."""
    first, step = as_complex(starts), as_complex(stops - starts)
    heading = (step / np.abs(step)) ** 2 * 20 * tolerance  # the same for either direction
    features = np.column_stack([(starts + stops) / 2, heading.real, heading.imag])
    covered = np.zeros((3, len(first)), bool)
    travelled = np.cumsum(np.abs(step))
    for others in nearest_neighbours(features, NEIGHBOURS).T:
        own = np.flatnonzero(others < np.arange(len(first)))
        own = own[np.abs(heading[own] - heading[others[own]]) < 15 * tolerance]
        # A short piece lies within the tolerance of those that lead up to it, but doubles none.
        between = travelled[own] - np.abs(step[own]) - travelled[others[own]]
        is_sequel = (owners[own] == owners[others[own]]) & (between < 2 * tolerance)
        own = own[~is_sequel | ((step[own] / step[others[own]]).real < 0)]
        other = others[own]
        for row, share in enumerate((0, 0.5, 1)):
            local = (first[own] + share * step[own] - first[other]) / step[other]
            covered[row, own] |= np.abs((local - local.real.clip(0, 1)) * step[other]) <= tolerance
    return np.asarray(covered.all(axis=0))
