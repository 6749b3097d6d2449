"""The lines that a pen drew, found again along the middle of their ink.

The ink is thinned to a skeleton, read as a graph, pruned of spurs, and followed through its forks.
"""

import math
from dataclasses import dataclass, field
from functools import cache
from itertools import combinations, pairwise

import cv2
import numpy as np
from numpy.typing import NDArray

from pib_core.arrays import Array
from pib_core.errors import InputError
from pib_sketch.merging import find_chains
from pib_sketch.raster.pixels import Mask, distance_map
from pib_sketch.raster.smoothing import smoothed

# The eight neighbours as (row, column) steps, anticlockwise from the east; bit n of a code is
# neighbour n.
NEIGHBOURS = ((0, 1), (-1, 1), (-1, 0), (-1, -1), (0, -1), (1, -1), (1, 0), (1, 1))

MIN_BRANCH_REACH = 0.9  # half line widths by which a branch sticks out of the line that it leaves
PRUNING_PASSES = 2  # The ragged edge of a bold line grows spurs that fork.
CROSSING_SPAN = 1.0  # line widths within which two forks are one crossing
MAX_LINE_PIXELS = 400_000
MIN_HOOK_RADIUS = 4.0  # px of a line, from which its blunt end makes the skeleton veer


def centre_lines(ink: Mask, detail: float = 1.0, min_spur: float = 0.0) -> list[Array]:
    """Return smooth lines that run straight through crossings.

    `detail` is the size of the smallest real detail: above 1 in an enlarged or blurred picture.
    """
    padded = np.pad(ink, 1)
    skeleton = thin(padded)
    if np.count_nonzero(skeleton) > MAX_LINE_PIXELS:
        raise InputError(
            f"the picture's lines are over the detail limit of {MAX_LINE_PIXELS} pixels; "
            "choose the style photo"
        )
    nodes = _pruned(_skeleton_graph(skeleton, distance_map(padded)), max(min_spur, 1.5 * detail))
    ends = [(branch, side) for branch in _branches_of(nodes) for side in (0, 1)]
    numbers = {end: number for number, end in enumerate(ends)}
    links: dict[int, int] = {}
    for node in nodes:
        pairs = _pairs(node)
        links |= {numbers[end]: numbers[other] for end, other in pairs}
        if pairs and len(node.ends) % 2:  # The odd line out must reach the one that runs through.
            node.position = np.mean([_clear_of_forks(end)[0, :2] for end in pairs[0]], axis=0)
    lines = [
        _line_along([ends[number] for number in chain], chain[0] in links, detail)
        for chain in find_chains(len(ends) // 2, links)
    ]
    return [line - 1 for line in lines + [node.position[None] for node in nodes if not node.ends]]


def _neighbour_steps(width: int) -> NDArray[np.intp]:
    """Return the steps to the eight neighbours in a flattened picture."""
    return np.array([row * width + column for row, column in NEIGHBOURS])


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
    inside = cv2.erode(ink.view(np.uint8), np.ones((3, 3), np.uint8)).view(bool)
    queue = np.flatnonzero(ink & ~inside)
    checks_left = np.zeros(
        flat.size, np.int8
    )  # A pixel that survives both passes leaves the queue.
    checks_left[queue] = 2
    turn = 0
    while len(queue):
        codes = np.packbits(flat[queue[:, None] + steps], axis=1, bitorder="little")[:, 0]
        removed = queue[_removable()[turn % 2][codes]]
        flat[removed] = False
        checks_left[queue] -= 1
        requeued = [queue[flat[queue] & (checks_left[queue] > 0)]]
        for step in steps:
            touched = removed[flat[removed + step]] + step
            requeued.append(touched[checks_left[touched] == 0])
            checks_left[touched] = 2
        queue, turn = np.concatenate(requeued), turn + 1
    return skeleton


@dataclass(eq=False)
class _Node:
    """A tip or a fork. `radius` is half the width of the ink there."""

    position: Array
    radius: float
    ends: list["End"] = field(default_factory=list)


class _Branch:
    """Rows of x, y and the ink's radius, from `nodes[0]` to `nodes[1]`."""

    def __init__(self, points: Array, nodes: list[_Node]) -> None:
        self.points, self.nodes = points, nodes
        for side, node in enumerate(nodes):
            node.ends.append((self, side))

    def leaving(self, side: int) -> Array:
        """Return the points in their order from that side."""
        return self.points[::-1] if side else self.points

    def detach(self) -> None:
        """Remove the branch from the `ends` of both its nodes."""
        for side, node in enumerate(self.nodes):
            node.ends.remove((self, side))


End = tuple[_Branch, int]


def _skeleton_graph(skeleton: Mask, radii: NDArray[np.float32]) -> list[_Node]:
    """Return the nodes of a skeleton with a blank border. A plain loop gets one node."""
    pixels = np.flatnonzero(skeleton)
    rows, columns = np.divmod(pixels, skeleton.shape[1])
    points = np.column_stack([columns, rows, radii.ravel()[pixels]]).astype(float)
    links = _links(skeleton)
    nodes: dict[int, _Node] = {}

    def add_node(pixel: int) -> None:
        nodes[pixel] = _Node(points[pixel, :2], points[pixel, 2])

    def follow_branches(start: int) -> None:
        while links[start]:
            path = [start, links[start].pop()]
            while True:
                ahead = links[path[-1]]
                ahead.remove(path[-2])
                if path[-1] in nodes:
                    break
                path.append(ahead.pop())
            _Branch(points[path], [nodes[start], nodes[path[-1]]])

    for pixel, linked in enumerate(links):
        if len(linked) != 2:
            add_node(pixel)
    for pixel in list(nodes):
        follow_branches(pixel)
    for pixel, linked in enumerate(links):
        if linked:
            add_node(pixel)
            follow_branches(pixel)
    return list(nodes.values())


def _links(skeleton: Mask) -> list[list[int]]:
    """Return each skeleton pixel's neighbours, less diagonals that only cut a corner."""
    pixels = np.flatnonzero(skeleton)
    around = pixels[:, None] + _neighbour_steps(skeleton.shape[1])
    linked = skeleton.ravel()[around]
    linked[:, 1::2] &= ~(linked[:, ::2] | np.roll(linked[:, ::2], -1, axis=1))
    others = np.searchsorted(pixels, around[linked]).tolist()
    stops = np.cumsum(linked.sum(axis=1)).tolist()
    return [others[start:stop] for start, stop in pairwise([0, *stops])]


def _branches_of(nodes: list[_Node]) -> list[_Branch]:
    """Return each branch of the graph once."""
    return [branch for node in nodes for branch, side in node.ends if side == 0]


def _pruned(nodes: list[_Node], min_spur: float) -> list[_Node]:
    """Drop spurs, and make one crossing of each pair of forks that thinning split it into."""
    dots = [node for node in nodes if not node.ends]
    _merge_forks(nodes, span=0.0)
    for _ in range(PRUNING_PASSES):
        for node in nodes:
            _drop_spurs(node, min_spur)
        for node in nodes:
            _dissolve(node)
    _merge_forks(nodes, CROSSING_SPAN)
    return dots + [node for node in nodes if node.ends]


def _drop_spurs(fork: _Node, min_spur: float) -> None:
    def excess(end: End) -> float:
        branch, side = end
        tip = branch.nodes[1 - side]
        if len(tip.ends) > 1:
            return math.inf
        reach = np.hypot(*(branch.points[:, :2] - fork.position).T).max() + tip.radius - fork.radius
        return float(reach - max(MIN_BRANCH_REACH * fork.radius, min_spur))

    if len(fork.ends) < 3:
        return
    spurs = sorted((end for end in fork.ends if excess(end) < 0), key=excess)
    # A blob that is all spurs keeps its two longest.
    for branch, _ in spurs[:-2] if len(spurs) == len(fork.ends) else spurs:
        branch.detach()


def _dissolve(node: _Node) -> None:
    """Join the two branches of a node that is no longer a fork."""
    if len(node.ends) != 2 or node.ends[0][0] is node.ends[1][0]:
        return
    (first, first_side), (second, second_side) = node.ends
    points = np.concatenate([first.leaving(first_side)[::-1], second.leaving(second_side)[1:]])
    first.detach()
    second.detach()
    _Branch(points, [first.nodes[1 - first_side], second.nodes[1 - second_side]])


def _merge_forks(nodes: list[_Node], span: float) -> None:
    for branch in sorted(_branches_of(nodes), key=lambda branch: len(branch.points)):
        kept, merged = branch.nodes
        if min(len(kept.ends), len(merged.ends)) < 3:
            continue
        reach = max(span * (kept.radius + merged.radius), 1.5)
        gap = math.dist(kept.position, merged.position)
        if gap > reach or len(branch.points) > reach + 1:
            continue
        branch.detach()
        if kept is not merged:
            kept.position = (kept.position + merged.position) / 2
            kept.radius = max(kept.radius, merged.radius)
            for other, side in merged.ends:
                other.nodes[side] = kept
            kept.ends, merged.ends = kept.ends + merged.ends, []


def _heading(end: End) -> complex:
    """Return the direction in which a branch leaves its node, clear of the blot there."""
    branch, side = end
    points, radius = branch.leaving(side), branch.nodes[side].radius
    last = min(round(3 * radius) + 6, len(points) - 1)
    step = complex(*(points[last, :2] - points[min(round(radius), last // 3), :2]).tolist())
    return step / max(abs(step), 1e-9)


def _pairs(node: _Node) -> list[tuple[End, End]]:
    """Pair the ends at a node, straightest first, and list each pair both ways."""
    if len(node.ends) < 2:
        return []
    free = {end: _heading(end) for end in node.ends}
    pairs = []
    for a, b in sorted(
        combinations(free, 2), key=lambda p: (free[p[0]] * free[p[1]].conjugate()).real
    ):
        if a in free and b in free:
            del free[a], free[b]
            pairs += [(a, b), (b, a)]
    return pairs


def _line_along(chain: list[End], closed: bool, detail: float) -> Array:
    pieces = [_clear_of_forks(end) for end in chain]
    if not closed:
        (first, entry), (last, side) = chain[0], chain[-1]
        head, tail = first.nodes[entry], last.nodes[1 - side]
        pieces = [_fork_point(head), *pieces, _fork_point(tail)]
    points = np.concatenate(pieces)
    radius = float(np.median(points[:, 2]))
    if not closed and radius > MIN_HOOK_RADIUS and len(points) > 6 * radius:
        points = _without_hook(_without_hook(points, radius)[::-1], radius)[::-1]
    return smoothed(points[:, :2], closed, radius, detail)


def _fork_point(node: _Node) -> Array:
    """Return the point at which a line that ends in a fork meets the others; a tip has none."""
    return np.array([[*node.position, node.radius]])[: len(node.ends) > 1]


def _without_hook(points: Array, radius: float) -> Array:
    """Drop the start of a bold line where the skeleton veers into a corner of its blunt end."""
    depths = points[: round(2 * radius), 2]
    return points[np.argmax(depths >= 0.9 * min(radius, depths.max())) :]


def _clear_of_forks(end: End) -> Array:
    """Return a branch without its ends inside forks, where thinning bends it."""
    branch, side = end
    points = branch.leaving(side)
    head, tail = (
        min(round(node.radius), (len(points) - 1) // 2) if len(node.ends) > 2 else 0
        for node in (branch.nodes[side], branch.nodes[1 - side])
    )
    return points[head : len(points) - tail]
