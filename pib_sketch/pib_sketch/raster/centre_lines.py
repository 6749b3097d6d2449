"""The lines that a pen drew, found again along the middle of their ink."""

import itertools

import cv2
import numpy as np

from pib_core.arrays import Array
from pib_sketch.raster.network import Branch, End, Node, branches_of, cleaned, network_of
from pib_sketch.raster.smoothing import smoothed
from pib_sketch.raster.thinning import Mask, thin


def centre_lines(ink: Mask, shortest_spur: float = 0.0) -> list[Array]:
    """Return smooth lines that run straight through crossings."""
    padded = np.pad(ink, 1)
    radii = cv2.distanceTransform(padded.view(np.uint8), cv2.DIST_L2, 5)
    nodes = cleaned(network_of(thin(padded), radii), shortest_spur)
    onward = {end: other for node in nodes for end, other in _pairs(node)}
    dots = [node.place[None] for node in nodes if not node.ends]
    lines = [_line_along(route, onward) for route in _routes(branches_of(nodes), onward)]
    return [line - 1 for line in dots + lines]


def _heading(end: End) -> Array:
    """Return the direction in which a branch leaves its node, clear of the blot there."""
    branch, side = end
    points, radius = branch.leaving(side), branch.nodes[side].radius
    last = min(round(3 * radius) + 6, len(points) - 1)
    step = points[last, :2] - points[min(round(radius), last // 3), :2]
    return np.asarray(step / max(np.hypot(*step), 1e-9))


def _pairs(node: Node) -> list[tuple[End, End]]:
    """Pair the ends at a node, straightest first, and list each pair both ways."""
    if len(node.ends) < 2:
        return []
    free = {end: _heading(end) for end in node.ends}
    pairs = []
    for a, b in sorted(itertools.combinations(free, 2), key=lambda p: free[p[0]] @ free[p[1]]):
        if a in free and b in free:
            del free[a], free[b]
            pairs += [(a, b), (b, a)]
    return pairs


def _routes(branches: list[Branch], onward: dict[End, End]) -> list[list[End]]:
    """Return each line as the ends at which it enters its branches; open lines come first."""
    ends = [(branch, side) for branch in branches for side in (0, 1)]
    routes, used = [], set()
    for start in sorted(ends, key=lambda end: end in onward):
        route, end = [], start
        while end[0] not in used:
            used.add(end[0])
            route.append(end)
            end = onward.get((end[0], 1 - end[1]), end)
        if route:
            routes.append(route)
    return routes


def _line_along(route: list[End], onward: dict[End, End]) -> Array:
    closed = route[0] in onward
    pieces = [_clear_of_forks(end) for end in route]
    if not closed:
        (first, entry), (last, side) = route[0], route[-1]
        head, tail = first.nodes[entry], last.nodes[1 - side]
        pieces = [[[*head.place, head.radius]], *pieces, [[*tail.place, tail.radius]]]
    points = np.concatenate(pieces)
    return smoothed(points[:, :2], closed, float(np.median(points[:, 2])))


def _clear_of_forks(end: End) -> Array:
    """Return a branch without its ends inside forks, where thinning bends it."""
    branch, side = end
    points = branch.leaving(side)
    head, tail = (
        min(round(node.radius), (len(points) - 1) // 2) if len(node.ends) > 2 else 0
        for node in (branch.nodes[side], branch.nodes[1 - side])
    )
    return points[head : len(points) - tail]
