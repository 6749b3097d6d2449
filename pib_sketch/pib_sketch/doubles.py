"""Drop the lines, and the stretches of lines, that an earlier one has drawn already."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from pib_core.arrays import Array
from pib_core.strokes import runs_of
from pib_sketch.draft import Line
from pib_sketch.geometry import counting_up, nearest_neighbours, segments_of

SAME_LINE = 0.00008  # m between lines that count as one
PIECE_LENGTH = 0.001  # m; lines are compared piece by piece
MAX_PIECES = 200_000  # beyond which the pieces grow longer
SHORTEST_GAP = 0.005  # m; a shorter double inside a stroke is not worth a pen lift
CANDIDATES = 8


def without_doubles(lines: Sequence[Line], scale: float) -> list[Line]:
    """Return what is left of each line, given the metres of one unit. Pens are not told apart."""
    dots = {
        tuple(np.rint(line.points[0] * scale / SAME_LINE)): line
        for line in lines[::-1]
        if not np.ptp(line.points, axis=0).any()
    }
    starts, stops, owners = _pieces([line.points for line in lines], PIECE_LENGTH / scale)
    kept = list(dots.values())
    if not len(owners):
        return kept
    doubled = _doubled(starts, stops, SAME_LINE / scale)
    lengths = np.hypot(*(stops - starts).T) * scale
    bounds = np.searchsorted(owners, np.arange(len(lines) + 1)).tolist()
    for line, first, last in zip(lines, bounds, bounds[1:], strict=False):
        fresh = ~doubled[first:last]
        if not fresh.any():
            continue
        for run in runs_of(~fresh) if not fresh.all() else ():
            inside = run.start > 0 and run.stop < len(fresh)
            fresh[run] = lengths[first:last][run].sum() < (SHORTEST_GAP if inside else PIECE_LENGTH)
        if fresh.all():
            kept.append(line)
        else:
            points = np.concatenate([starts[first:last], stops[last - 1 : last]])
            kept += [line._replace(points=points[r.start : r.stop + 1]) for r in runs_of(fresh)]
    return kept


def _pieces(strokes: Sequence[Array], longest: float) -> tuple[Array, Array, NDArray[np.intp]]:
    starts, stops, owners = segments_of(strokes)
    lengths = np.hypot(*(stops - starts).T)
    counts = np.ceil(lengths / max(longest, lengths.sum() / MAX_PIECES)).astype(np.intp)
    segments = np.repeat(np.arange(len(counts)), counts)
    steps = (stops - starts)[segments] / counts[segments, None]
    firsts = starts[segments] + steps * counting_up(counts)[:, None]
    return firsts, firsts + steps, owners[segments]


def _doubled(starts: Array, stops: Array, tolerance: float) -> NDArray[np.bool_]:
    """Return which pieces lie with both ends and their middle on earlier, parallel pieces."""
    first, step = starts @ [1, 1j], (stops - starts) @ [1, 1j]
    heading = (step / np.abs(step)) ** 2 * 20 * tolerance  # the same for either direction
    features = np.column_stack([(starts + stops) / 2, heading.real, heading.imag])
    covered = np.zeros((3, len(first)), bool)
    for others in nearest_neighbours(features, CANDIDATES).T:
        own = np.flatnonzero(others < np.arange(len(first)))
        own = own[np.abs(heading[own] - heading[others[own]]) < 15 * tolerance]
        other = others[own]
        for row, share in enumerate((0, 0.5, 1)):
            local = (first[own] + share * step[own] - first[other]) / step[other]
            covered[row, own] |= np.abs((local - local.real.clip(0, 1)) * step[other]) <= tolerance
    return np.asarray(covered.all(axis=0))
