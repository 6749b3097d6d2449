"""The lines that a pen drew, found again along the middle of their ink.

The ink is thinned to a skeleton, read as a graph, pruned of spurs, and followed through its forks.
"""

from functools import cache
from typing import Any

import cv2
import numpy as np
from numpy.typing import NDArray

from pib_core.arrays import Array
from pib_core.errors import InputError
from pib_sketch.geometry import split
from pib_sketch.loops import Ints, run
from pib_sketch.raster import skeleton_kernels as kernels
from pib_sketch.raster.pixels import Mask, Pixels, depth_of
from pib_sketch.raster.smoothing import smoothed

# The eight neighbours as (row, column) steps, anticlockwise from the east; bit n of a code is
# neighbour n.
NEIGHBOURS = ((0, 1), (-1, 1), (-1, 0), (-1, -1), (0, -1), (1, -1), (1, 0), (1, 1))

PRUNING_PASSES = 2  # The ragged edge of a bold line grows spurs that fork.
CROSSING_SPAN = 1.0  # line widths within which two forks are one crossing
MAX_LINE_PIXELS = 400_000
MIN_HOOK_RADIUS = 4.0  # px of a line, from which its blunt end makes the skeleton veer
COST = 2e-6  # s that the interpreter takes for a pixel of the skeleton

Depths = NDArray[np.float32]


def centre_lines(
    ink: Mask, detail: float = 1.0, min_spur: float = 0.0, depth: Depths | None = None
) -> list[Array]:
    """Return smooth lines that run straight through crossings.

    `detail` is the size of the smallest real detail: above 1 in an enlarged or blurred picture.
    `depth` is the ink's `depth_of`, if that is at hand.
    """
    padded = cv2.copyMakeBorder(ink.view(np.uint8), 1, 1, 1, 1, cv2.BORDER_CONSTANT).view(bool)
    graph = _graph_of(thin(padded), depth_of(ink) if depth is None else depth)
    nodes = np.arange(graph.pixels, graph.counts[kernels.NODES])
    dots = nodes[graph.degree[nodes] == 0]
    # Thinning splits a crossing into two forks.
    run(kernels.merge_forks, graph, _branches(graph, shortest_first=True), 0.0)
    for _ in range(PRUNING_PASSES):
        run(kernels.prune, graph, float(max(min_spur, 1.5 * detail)))
    run(kernels.merge_forks, graph, _branches(graph, shortest_first=True), CROSSING_SPAN)
    return _lines_of(graph, detail) + [np.array([[graph.x[dot], graph.y[dot]]]) for dot in dots]


def _neighbour_steps(width: int) -> Ints:
    """Return the steps to the eight neighbours in a flattened picture."""
    return np.array([row * width + column for row, column in NEIGHBOURS], np.int64)


def _codes(flat: Mask, places: Ints, steps: Ints) -> Pixels:
    """Return which neighbours are set, at these places of a flattened picture."""
    codes = np.zeros(len(places), np.uint8)
    for step in steps[::-1]:
        codes += codes + flat.view(np.uint8).take(places + step)
    return codes


@cache
def _removable() -> Mask:
    """Return, for both passes of Guo and Hall's algorithm A1, which codes let a pixel go."""
    ink = (np.arange(256) >> np.arange(8)[:, None] & 1).astype(bool)
    side, corner, next_side = ink[::2], ink[1::2], np.roll(ink[::2], -1, axis=0)
    pieces = (~side & (corner | next_side)).sum(axis=0)
    pairs = np.minimum((side | corner).sum(axis=0), (corner | next_side).sum(axis=0))
    simple = (pieces == 1) & (pairs >= 2) & (pairs <= 3)
    kept = [(ink[1] | ink[2] | ~ink[7]) & ink[0], (ink[5] | ink[6] | ~ink[3]) & ink[4]]
    return np.asarray(simple & ~np.array(kept))


def thin(ink: Mask) -> Mask:
    """Return the skeleton of `ink`, which must have a blank border.

    OpenCV has this only in contrib. Only edge pixels are checked, so the cost follows the ink.
    """
    skeleton = ink.copy()
    flat, steps = skeleton.ravel(), _neighbour_steps(ink.shape[1])
    inside = cv2.erode(ink.view(np.uint8), np.ones((3, 3), np.uint8))
    touched = np.flatnonzero(ink > inside.view(bool))
    codes = inside.ravel()
    codes *= 255
    codes[touched] = _codes(flat, touched, steps)
    others = ~np.roll(1 << np.arange(8), 4).astype(np.uint8)  # all but the bit that points back
    turn, earlier = 0, touched[:0]
    while len(queue := np.concatenate([earlier, touched])):  # Each is checked in both passes.
        # For irregular flags, `compress` is several times as fast as indexing.
        removed = np.sort(queue.compress(_removable()[turn % 2].take(codes.take(queue))))
        removed = removed.compress(np.diff(removed, prepend=-1) > 0)
        flat[removed] = codes[removed] = 0
        around = removed + steps[:, None]
        for neighbours, kept in zip(around, others, strict=True) if len(removed) else ():
            codes[neighbours] &= kept
        earlier, touched, turn = touched, around.compress(flat.take(around).ravel()), turn + 1
    return skeleton


@cache
def _links() -> tuple[Ints, Ints]:
    """Return each code less the diagonals that only cut a corner, and how many bits are left."""
    linked = (np.arange(256)[:, None] >> np.arange(8) & 1).astype(bool)
    linked[:, 1::2] &= ~(linked[:, ::2] | np.roll(linked[:, ::2], -1, axis=1))
    return linked @ (1 << np.arange(8, dtype=np.int64)), linked.sum(axis=1)


def _graph_of(skeleton: Mask, depth: Depths) -> kernels.Graph:
    """Read a skeleton with a blank border, which its coordinates leave out."""
    places, steps = np.flatnonzero(skeleton), _neighbour_steps(skeleton.shape[1])
    if (pixels := len(places)) > MAX_LINE_PIXELS:
        raise InputError(
            f"the picture's lines are over the detail limit of {MAX_LINE_PIXELS} pixels; "
            "choose the style photo"
        )
    neighbours = _codes(skeleton.ravel(), places, steps)
    codes, degrees = (table.take(neighbours) for table in _links())
    nodes = np.flatnonzero(degrees != 2)
    codes[nodes] |= 256
    rows, columns = np.divmod(places, skeleton.shape[1])
    most_nodes = len(nodes) + pixels // 4  # The smallest loop has four pixels.
    most_ends = 2 * (int(degrees[nodes].sum()) + pixels // 2 + 1)  # Joining makes new branches.
    points = np.empty((3, pixels + most_nodes))
    points[:, :pixels] = columns - 1, rows - 1, depth[rows - 1, columns - 1]
    points[:, pixels : pixels + len(nodes)] = points[:, nodes]
    degree, first_end = np.zeros((2, points.shape[1]), np.int64)
    first_end[nodes] = pixels + np.arange(len(nodes))
    counts = np.array([pixels + len(nodes), 1, 1], np.int64)
    by_end, by_bead = (
        np.empty((5, most_ends), np.int64),
        np.empty((2, pixels + most_ends), np.int64),
    )
    rest: list[Any] = [*points, degree, first_end, *by_end, *by_bead, np.empty(2 * most_ends)]
    graph, number_at = kernels.Graph(pixels, counts, *rest), np.empty(skeleton.size, np.int32)
    number_at[places] = np.arange(pixels)
    run(kernels.read, graph, places, codes, number_at, steps, cost=COST * pixels)
    return graph


def _branches(graph: kernels.Graph, shortest_first: bool = False) -> Ints:
    """Return the branches that are left, in the order of their first nodes."""
    branches = 1 + np.flatnonzero(graph.length[1 : graph.counts[kernels.BRANCHES]])
    keys = graph.node[2 * branches], graph.length[branches] * shortest_first
    return branches[np.lexsort(keys)]


def _lines_of(graph: kernels.Graph, detail: float) -> list[Array]:
    if not len(branches := _branches(graph)):
        return []
    path = np.empty(graph.counts[kernels.BEADS] + 2 * len(branches), np.int64)
    stops = np.empty_like(branches)
    open_lines, lines = run(kernels.follow, graph, branches, path, stops)
    stops, path = stops[:lines], path[: stops[lines - 1]]
    sizes, depths = np.diff(stops, prepend=0), graph.radius[path]
    is_closed, starts = np.arange(lines) >= open_lines, stops - sizes
    offsets = np.repeat(np.arange(lines) * np.ceil(depths.max() + 1), sizes)
    ranked = np.sort(depths + offsets) - offsets
    radii = (ranked[starts + (sizes - 1) // 2] + ranked[starts + sizes // 2]) / 2  # the medians
    chains = split(np.column_stack([graph.x[path], graph.y[path]]), stops)
    for line in np.flatnonzero(~is_closed & (radii > MIN_HOOK_RADIUS) & (sizes > 6 * radii)):
        own = depths[starts[line] : stops[line]]
        head = _hook(own, radii[line])
        chains[line] = chains[line][head : len(own) - _hook(own[head:][::-1], radii[line])]
    return smoothed(chains, is_closed, radii, detail)


def _hook(depths: Array, radius: float) -> int:
    """Return for how many points a bold line's skeleton veers into a corner of its blunt start."""
    depths = depths[: round(2 * radius)]
    return int(np.argmax(depths >= 0.9 * min(radius, depths.max())))
