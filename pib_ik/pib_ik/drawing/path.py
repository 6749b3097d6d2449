"""The way of the pen's tip through a drawing: strokes with rounded corners, joined by hops."""

import math
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from pib_core.arrays import Array, batches
from pib_core.errors import InputError

CORNER_CUT = 5.5e-5  # m by which the pen may pass inside a corner
STOPPING_TURN = math.radians(135)  # from which rounding gains nothing over stopping
STRAIGHT_LIFT = 0.2  # of the lift, over which the pen moves straight off or onto the paper
HOP_ROUNDING = 2.0  # lifts of travel over which a hop's rise and fall are spread
SHORTEST_EDGE = 5e-6  # m; closer vertices are one
SHORTEST_LINE = 2e-5  # m; a shorter one between two corners goes to their curves
SPACING = 0.005  # m, the greatest length of a piece
MAX_PIECES = 5_000_000  # which take gigabytes to plan and days to draw

Flags = NDArray[np.bool_]
Indices = NDArray[np.intp]
GRAIN = 5e-6  # m along a stroke within which one point stands for all
TOLERANCE = 2e-5  # m by which a dropped point may lie off the simplified stroke
LONGEST_RUN = 256  # points between two that are kept in any case, which keeps the work linear
BATCH = 64 * LONGEST_RUN  # points or pieces between two chances to cancel


@dataclass(frozen=True, eq=False)
class Path:
    """N quadratic Bezier curves end to end, in m right of, up from and above the paper's centre.

    The direction changes smoothly, except where the pen rests.
    """

    controls: Array  # (N, 3, 3): start, handle and end
    rests: Flags  # whether the pen stands still at the piece's end
    inks: Flags  # whether the piece lies on the paper
    strokes: Indices  # the stroke that the piece draws or, in a hop, leads to

    def __len__(self) -> int:
        return len(self.controls)

    @cached_property
    def knots(self) -> Array:
        """The (N + 1, 3) places at which the curves meet."""
        return np.vstack([self.controls[:, 0], self.controls[-1, 2]])

    @cached_property
    def tangents(self) -> tuple[Array, Array]:
        """The (N, 2, 3) directions and (N, 2) lengths of the derivatives at both ends."""
        from pib_ik.drawing.path_kernels import measure_tangents

        directions, lengths = np.empty((len(self), 2, 3)), np.empty((len(self), 2))
        measure_tangents(self.controls, directions, lengths)
        return directions, lengths

    def split(self, counts: Indices, slowing: Array, check_cancelled: Callable[[], None]) -> "Path":
        """Cut each piece into `counts` parts that take equal times.

        `slowing` runs from -1 for a piece that starts from rest to 1 for one that ends at rest.
        """
        from pib_ik.drawing.path_kernels import split_curves

        ends = np.cumsum(counts)
        controls, rests = np.empty((ends[-1], 3, 3)), np.zeros(ends[-1], bool)
        for some in batches(len(self), check_cancelled, BATCH):
            parts = controls[ends[some.start] - counts[some.start] :]
            split_curves(self.controls[some], counts[some], slowing[some], parts)
        rests[ends[self.rests] - 1] = True
        return Path(controls, rests, self.inks.repeat(counts), self.strokes.repeat(counts))


def pen_path(
    points: Array,
    owners: Indices,
    lift: float,
    pauses: Collection[int],
    detours: Mapping[int, Array],
    check_cancelled: Callable[[], None],
) -> Path:
    """Return the path through (N, 2) points, of which `owners` gives the stroke.

    It starts and ends above the paper, and rests above the start of each stroke in `pauses`.
    `detours` maps a stroke to (K, 2) points that the hop to it must pass; it is not rounded.
    """
    vertices, strokes, rests = _vertices(points, owners, lift, pauses, detours)
    check_cancelled()
    edges = np.diff(vertices, axis=0)
    lengths = np.linalg.norm(edges, axis=1)
    directions = edges / lengths[:, None]
    bends = np.r_[1.0, np.linalg.norm(np.diff(directions, axis=0), axis=1) / 2, 1.0]
    rests |= bends > math.sin(STOPPING_TURN / 2)
    down = vertices[:, 2] == 0
    leaving, arriving = _corner_legs(lengths, bends, down, rests, lift)

    check_cancelled()
    starts = vertices[:-1] + leaving[:, None] * directions
    ends = vertices[1:] - arriving[:, None] * directions
    line, corner = (starts, (starts + ends) / 2, ends), (ends, vertices[1:], np.roll(starts, -1, 0))
    curves = np.hstack([*line, *corner])
    check_cancelled()
    exists = np.c_[lengths - leaving - arriving > SHORTEST_EDGE / 2, ~rests[1:]]
    path = Path(
        controls=curves.reshape(-1, 3, 3).compress(exists.ravel(), axis=0),
        rests=np.c_[rests[1:], np.zeros(len(edges), bool)][exists],
        inks=np.c_[down[:-1] & down[1:], down[1:]][exists],
        strokes=np.c_[strokes[1:], strokes[1:]][exists],
    )
    check_cancelled()
    # A piece keeps one acceleration, so the way from one rest to the next needs two.
    fewest = 1 + (path.rests & np.roll(path.rests, 1))
    counts = np.ceil(np.maximum(*path.tangents[1].T) / SPACING).astype(np.intp)
    if counts.sum() > MAX_PIECES:
        raise InputError(
            f"the pen's way is {lengths.sum() / 1000:.0f} km long, too much for one plan; "
            "draw it in parts or with less detail"
        )
    return path.split(np.maximum(counts, fewest), np.zeros(len(path)), check_cancelled)


def _vertices(
    points: Array,
    owners: Indices,
    lift: float,
    pauses: Collection[int],
    detours: Mapping[int, Array],
) -> tuple[Array, Indices, Flags]:
    """Return the corners of the unrounded path, the stroke that each belongs to, and its rests."""
    firsts = np.flatnonzero(np.diff(owners, prepend=-1))
    lasts = np.r_[firsts[1:], len(points)] - 1
    numbers = np.arange(len(firsts))
    detoured = np.array([stroke for stroke, turns in detours.items() for _ in turns], dtype=int)
    # Before each stroke come the place above the last one's end, a detour, and its own top.
    slots = np.r_[lasts + 1, firsts[detoured], firsts]
    air = np.vstack([points[lasts], *detours.values(), points[firsts]])
    air_strokes = np.r_[numbers + 1, detoured, numbers]
    air_rests = np.isin(air_strokes, list(detours))
    air_rests[-len(firsts) :] |= np.isin(numbers, list(pauses))

    on_paper = np.pad(points, ((0, 0), (0, 1)))
    vertices = np.insert(on_paper, slots, np.c_[air, np.full(len(air), lift)], axis=0)
    strokes = np.insert(owners, slots, air_strokes)
    rests = np.insert(np.zeros(len(points), bool), slots, air_rests)
    apart = np.r_[True, np.linalg.norm(np.diff(vertices, axis=0), axis=1) > SHORTEST_EDGE]
    vertices, strokes = vertices[apart], strokes[apart]
    rests = np.logical_or.reduceat(rests, np.flatnonzero(apart))
    down = vertices[:, 2] == 0
    return vertices, strokes, rests | (down & ~(np.roll(down, 1) & np.roll(down, -1)))


def _corner_legs(
    lengths: Array, bends: Array, down: Flags, rests: Flags, lift: float
) -> tuple[Array, Array]:
    """Return how much of each edge's start and end goes to the curves at its corners.

    `bends` holds the sine of half the turn at each vertex.
    """
    vertical = down[:-1] != down[1:]
    in_air = np.where(
        vertical, (1 - STRAIGHT_LIFT) * lift, (lengths / 2).clip(max=HOP_ROUNDING * lift)
    )
    room = np.minimum(np.r_[0, lengths], np.r_[lengths, 0]) / 2
    on_paper = np.minimum(room, 2 * CORNER_CUT / bends.clip(min=1e-9))
    leaving = np.where(down[:-1], on_paper[:-1], in_air) * ~rests[:-1]
    arriving = np.where(down[1:], on_paper[1:], in_air) * ~rests[1:]
    legs = leaving + arriving
    closes = (lengths - legs < SHORTEST_LINE) & ~rests[:-1] & ~rests[1:]
    stretch = np.divide(lengths, legs, out=np.ones_like(legs), where=closes)
    return leaving * stretch, arriving * stretch


def simplified(
    strokes: Sequence[Array], check_cancelled: Callable[[], None]
) -> tuple[Array, NDArray[np.intp]]:
    """Return the points that matter, as one (N, 2) array, and the stroke of each."""
    from pib_ik.drawing.path_kernels import keep_peaks

    points = np.concatenate(strokes)
    owners = np.repeat(np.arange(len(strokes)), [len(stroke) for stroke in strokes])
    changes = np.diff(owners) != 0
    kept = np.r_[True, changes] | np.r_[changes, True]
    grains = np.cumsum(np.hypot(*np.diff(points, axis=0).T)) // GRAIN
    distinct = kept | np.r_[True, np.diff(grains, prepend=0) > 0]
    points = np.ascontiguousarray(points.compress(distinct, axis=0), float)
    owners, kept = owners[distinct], kept[distinct]
    kept[::LONGEST_RUN] = True
    for some in batches(len(points), check_cancelled, BATCH):
        with_next = slice(some.start, some.stop + 1)
        keep_peaks(points[with_next], kept[with_next], GRAIN, TOLERANCE)
    return points.compress(kept, axis=0), owners[kept]
