"""The lines that a pen drew, found again along the middle of their ink."""

import itertools

import numpy as np

from pib_core.arrays import Array
from pib_core.errors import InputError
from pib_sketch.merging import routes
from pib_sketch.raster.network import End, Node, branches_of, cleaned, network_of
from pib_sketch.raster.pixels import Mask, depth_in
from pib_sketch.raster.smoothing import smoothed
from pib_sketch.raster.thinning import thin

MAX_LINE_PIXELS = 400_000
HOOKING_RADIUS = 4.0  # px


def centre_lines(ink: Mask, grain: float = 1.0, shortest_spur: float = 0.0) -> list[Array]:
    """Return smooth lines that run straight through crossings.

    `grain` is the size of the smallest real detail: above 1 in an enlarged or blurred picture.
    """
    padded = np.pad(ink, 1)
    skeleton = thin(padded)
    if np.count_nonzero(skeleton) > MAX_LINE_PIXELS:
        raise InputError(
            f"the picture's lines are over the detail limit of {MAX_LINE_PIXELS} pixels; "
            "choose the style photo"
        )
    nodes = cleaned(network_of(skeleton, depth_in(padded)), max(shortest_spur, 1.5 * grain))
    ends = [(branch, side) for branch in branches_of(nodes) for side in (0, 1)]
    numbers = {end: number for number, end in enumerate(ends)}
    onward: dict[int, int] = {}
    for node in nodes:
        pairs = _pairs(node)
        onward |= {numbers[end]: numbers[other] for end, other in pairs}
        if pairs and len(node.ends) % 2:  # The odd line out must reach the one that runs through.
            node.place = np.mean([_clear_of_forks(end)[0, :2] for end in pairs[0]], axis=0)
    lines = [
        _line_along([ends[number] for number in route], route[0] in onward, grain)
        for route in routes(len(ends) // 2, onward)
    ]
    return [line - 1 for line in lines + [node.place[None] for node in nodes if not node.ends]]


def _heading(end: End) -> complex:
    """Return the direction in which a branch leaves its node, clear of the blot there."""
    branch, side = end
    points, radius = branch.leaving(side), branch.nodes[side].radius
    last = min(round(3 * radius) + 6, len(points) - 1)
    step = complex(*(points[last, :2] - points[min(round(radius), last // 3), :2]).tolist())
    return step / max(abs(step), 1e-9)


def _pairs(node: Node) -> list[tuple[End, End]]:
    """Pair the ends at a node, straightest first, and list each pair both ways."""
    if len(node.ends) < 2:
        return []
    free = {end: _heading(end) for end in node.ends}
    pairs = []
    for a, b in sorted(
        itertools.combinations(free, 2), key=lambda p: (free[p[0]] * free[p[1]].conjugate()).real
    ):
        if a in free and b in free:
            del free[a], free[b]
            pairs += [(a, b), (b, a)]
    return pairs


def _line_along(route: list[End], closed: bool, grain: float) -> Array:
    pieces = [_clear_of_forks(end) for end in route]
    if not closed:
        (first, entry), (last, side) = route[0], route[-1]
        head, tail = first.nodes[entry], last.nodes[1 - side]
        pieces = [_fork_point(head), *pieces, _fork_point(tail)]
    points = np.concatenate(pieces)
    radius = float(np.median(points[:, 2]))
    if not closed and radius > HOOKING_RADIUS and len(points) > 6 * radius:
        points = _without_hook(_without_hook(points, radius)[::-1], radius)[::-1]
    return smoothed(points[:, :2], closed, radius, grain)


def _fork_point(node: Node) -> Array:
    """Return the point at which a line that ends in a fork meets the others; a tip has none."""
    return np.array([[*node.place, node.radius]])[: len(node.ends) > 1]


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
