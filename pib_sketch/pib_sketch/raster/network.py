"""A skeleton as a network of branches, and the removal of what thinning adds to a drawing."""

import math
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from pib_core.arrays import Array
from pib_sketch.raster.pixels import Mask
from pib_sketch.raster.thinning import neighbour_steps

SPUR_REACH = 0.9  # half line widths by which a branch must stick out of the line that it leaves
SPUR_GENERATIONS = 2  # The ragged edge of a bold line grows spurs that fork.
CROSSING_SPAN = 1.0  # line widths within which two forks are one crossing


@dataclass(eq=False)
class Node:
    """A tip or a fork. `radius` is half the width of the ink there."""

    place: Array
    radius: float
    ends: list["End"] = field(default_factory=list)


@dataclass(eq=False)
class Branch:
    """Rows of x, y and the ink's radius, from `nodes[0]` to `nodes[1]`."""

    points: Array
    nodes: list[Node]

    def __post_init__(self) -> None:
        for side, node in enumerate(self.nodes):
            node.ends.append((self, side))

    def leaving(self, side: int) -> Array:
        """Return the points in their order from that side."""
        return self.points[::-1] if side else self.points

    def detach(self) -> None:
        for side, node in enumerate(self.nodes):
            node.ends.remove((self, side))


End = tuple[Branch, int]


def network_of(skeleton: Mask, radii: NDArray[np.float32]) -> list[Node]:
    """Return the nodes of a skeleton with a blank border. A plain loop gets one node."""
    pixels = np.flatnonzero(skeleton)
    rows, columns = np.divmod(pixels, skeleton.shape[1])
    points = np.column_stack([columns, rows, radii.ravel()[pixels]]).astype(float)
    links = _links(skeleton)
    nodes: dict[int, Node] = {}

    def add_node(pixel: int) -> None:
        nodes[pixel] = Node(points[pixel, :2], points[pixel, 2])

    def follow_branches(start: int) -> None:
        while links[start]:
            path = [start, links[start].pop()]
            while True:
                onward = links[path[-1]]
                onward.remove(path[-2])
                if path[-1] in nodes:
                    break
                path.append(onward.pop())
            Branch(points[path], [nodes[start], nodes[path[-1]]])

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
    around = pixels[:, None] + neighbour_steps(skeleton.shape[1])
    linked = skeleton.ravel()[around]
    linked[:, 1::2] &= ~(linked[:, ::2] | np.roll(linked[:, ::2], -1, axis=1))
    others = np.searchsorted(pixels, around[linked]).tolist()
    stops = np.cumsum(linked.sum(axis=1)).tolist()
    return [others[start:stop] for start, stop in zip([0, *stops], stops, strict=False)]


def branches_of(nodes: list[Node]) -> list[Branch]:
    return [branch for node in nodes for branch, side in node.ends if side == 0]


def cleaned(nodes: list[Node], shortest_spur: float) -> list[Node]:
    """Drop spurs, and make one crossing of each pair of forks that thinning split it into."""
    dots = [node for node in nodes if not node.ends]
    _merge_forks(nodes, span=0.0)
    for _ in range(SPUR_GENERATIONS):
        for node in nodes:
            _drop_spurs(node, shortest_spur)
        for node in nodes:
            _dissolve(node)
    _merge_forks(nodes, CROSSING_SPAN)
    return dots + [node for node in nodes if node.ends]


def _drop_spurs(fork: Node, shortest: float) -> None:
    def excess(end: End) -> float:
        branch, side = end
        tip = branch.nodes[1 - side]
        if len(tip.ends) > 1:
            return math.inf
        reach = np.hypot(*(branch.points[:, :2] - fork.place).T).max() + tip.radius - fork.radius
        return float(reach - max(SPUR_REACH * fork.radius, shortest))

    if len(fork.ends) < 3:
        return
    spurs = sorted((end for end in fork.ends if excess(end) < 0), key=excess)
    # A blob that is all spurs keeps its two longest.
    for branch, _ in spurs[:-2] if len(spurs) == len(fork.ends) else spurs:
        branch.detach()


def _dissolve(node: Node) -> None:
    """Join the two branches of a node that is no longer a fork."""
    if len(node.ends) != 2 or node.ends[0][0] is node.ends[1][0]:
        return
    (first, first_side), (second, second_side) = node.ends
    points = np.concatenate([first.leaving(first_side)[::-1], second.leaving(second_side)[1:]])
    first.detach()
    second.detach()
    Branch(points, [first.nodes[1 - first_side], second.nodes[1 - second_side]])


def _merge_forks(nodes: list[Node], span: float) -> None:
    for branch in sorted(branches_of(nodes), key=lambda branch: len(branch.points)):
        kept, merged = branch.nodes
        if min(len(kept.ends), len(merged.ends)) < 3:
            continue
        reach = max(span * (kept.radius + merged.radius), 1.5)
        gap = math.dist(kept.place, merged.place)
        if gap > reach or len(branch.points) > reach + 1:
            continue
        branch.detach()
        if kept is not merged:
            kept.place = (kept.place + merged.place) / 2
            kept.radius = max(kept.radius, merged.radius)
            for other, side in merged.ends:
                other.nodes[side] = kept
            kept.ends, merged.ends = kept.ends + merged.ends, []
