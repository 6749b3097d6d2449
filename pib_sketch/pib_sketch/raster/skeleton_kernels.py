"""The loops that read a skeleton as a graph, prune it and follow its lines, for `loops.run`."""

import math
from typing import NamedTuple

from pib_sketch.loops import Floats, Ints

MIN_BRANCH_REACH = 0.9  # half line widths by which a branch sticks out of the line that it leaves
NODES, BRANCHES, BEADS = range(3)  # in a graph's `counts`


class Graph(NamedTuple):
    """Nodes, which are tips and forks, and the branches between them.

    Points are the skeleton's `pixels` and then the nodes. Branch n has the ends 2n and 2n + 1, and
    is a string of beads, one for each of its pixels. No branch or bead has the number 0.
    """

    pixels: int
    counts: Ints  # the next free number of each kind
    x: Floats  # of each point, as are the next four
    y: Floats
    radius: Floats  # half the width of the ink
    degree: Ints  # how many ends a node has
    first_end: Ints
    next_end: Ints  # of each end, as are the next three: the next at its node, or 0
    node: Ints
    bead: Ints
    partner: Ints  # the end with which the line goes on, or 0
    length: Ints  # of each branch, in beads; 0 once it is gone
    pixel: Ints  # of each bead, as is the next
    thread: Ints  # its two neighbours XORed, so that it reads from either end and joins at once
    scores: Floats  # room for two numbers per end


def read(graph: Graph, places: Ints, codes: Ints, number_at: Ints, steps: Ints) -> None:
    """Fill a graph that has its tips and forks, and give each plain loop one node.

    `places` are the pixels' indices in the picture and `number_at` is the reverse. A pixel's code
    has a bit for each of the `steps` that leads to a linked one; the bit 256 marks a node.
    """
    counts, pixel, thread = graph.counts, graph.pixel, graph.thread
    for of_loops in range(2):
        for start in range(len(codes)):
            if of_loops and 0 < codes[start] < 256:
                node = counts[NODES]
                graph.x[node], graph.y[node] = graph.x[start], graph.y[start]
                graph.radius[node], graph.first_end[node] = graph.radius[start], 0
                graph.degree[node], graph.first_end[start], counts[NODES] = 0, node, node + 1
                codes[start] |= 256
            while codes[start] > 256:
                at, first = start, counts[BEADS]
                bead, pixel[first], thread[first] = first, start, 0
                while bead == first or codes[at] < 256:
                    code = codes[at] & 255
                    way = 4 if code > 15 else 0
                    while code >> way > 1:
                        way += 1
                    codes[at] ^= 1 << way
                    at = number_at[places[at] + steps[way]]
                    codes[at] ^= 1 << (way ^ 4)
                    thread[bead] ^= bead + 1
                    bead += 1
                    pixel[bead], thread[bead] = at, bead - 1
                counts[BEADS] = bead + 1
                nodes = graph.first_end[start], graph.first_end[at]  # A pixel's entry is its node.
                _add_branch(graph, nodes, (first, bead), bead - first + 1)


def _add_branch(graph: Graph, nodes: tuple[int, int], beads: tuple[int, int], length: int) -> None:
    branch = graph.counts[BRANCHES]
    graph.counts[BRANCHES], graph.length[branch] = branch + 1, length
    for side in range(2):
        graph.bead[2 * branch + side], graph.partner[2 * branch + side] = beads[side], 0
        _attach(graph, 2 * branch + side, nodes[side])


def _attach(graph: Graph, end: int, node: int) -> None:
    next_end, last = graph.next_end, graph.first_end[node]
    graph.node[end], next_end[end] = node, 0
    graph.degree[node] += 1
    if not last:
        graph.first_end[node] = end
        return
    while next_end[last]:
        last = next_end[last]
    next_end[last] = end


def _remove(graph: Graph, branch: int) -> None:
    next_end, graph.length[branch] = graph.next_end, 0
    for end in range(2 * branch, 2 * branch + 2):
        node = graph.node[end]
        graph.degree[node] -= 1
        before = graph.first_end[node]
        if before == end:
            graph.first_end[node] = next_end[end]
            continue
        while next_end[before] != end:
            before = next_end[before]
        next_end[before] = next_end[end]


def _distance(x: Floats, y: Floats, a: int, b: int) -> float:
    across, down = x[a] - x[b], y[a] - y[b]
    return math.sqrt(across * across + down * down)


def merge_forks(graph: Graph, branches: Ints, span: float) -> None:
    """Make one node of the two forks of each of these branches that is within `span` widths."""
    x, y, radius, degree = graph.x, graph.y, graph.radius, graph.degree
    for branch in branches:
        kept, merged = graph.node[2 * branch], graph.node[2 * branch + 1]
        reach = max(span * (radius[kept] + radius[merged]), 1.5)
        if degree[kept] < 3 or degree[merged] < 3 or graph.length[branch] > reach + 1:
            continue
        if _distance(x, y, kept, merged) > reach:
            continue
        _remove(graph, branch)
        if kept != merged:
            x[kept], y[kept] = (x[kept] + x[merged]) / 2, (y[kept] + y[merged]) / 2
            radius[kept] = max(radius[kept], radius[merged])
            end, graph.first_end[merged], degree[merged] = graph.first_end[merged], 0, 0
            while end:
                moved, end = end, graph.next_end[end]
                _attach(graph, moved, kept)


def prune(graph: Graph, min_spur: float) -> None:
    """Drop spurs, and join the two branches of each node that is no longer a fork."""
    for node in range(graph.pixels, graph.counts[NODES]):
        if graph.degree[node] > 2:
            _drop_spurs(graph, node, min_spur)
    for node in range(graph.pixels, graph.counts[NODES]):
        first = graph.first_end[node]
        if graph.degree[node] != 2 or graph.next_end[first] == first ^ 1:
            continue
        second, thread = graph.next_end[first], graph.thread
        kept, dropped = graph.bead[first], graph.bead[second]
        onward = thread[dropped]
        thread[kept] ^= onward
        thread[onward] ^= dropped ^ kept
        length = graph.length[first >> 1] + graph.length[second >> 1] - 1
        _remove(graph, first >> 1)
        _remove(graph, second >> 1)
        nodes = graph.node[first ^ 1], graph.node[second ^ 1]
        _add_branch(graph, nodes, (graph.bead[first ^ 1], graph.bead[second ^ 1]), length)


def _drop_spurs(graph: Graph, fork: int, min_spur: float) -> None:
    radius, excess, next_end = graph.radius, graph.scores, graph.next_end
    least = max(MIN_BRANCH_REACH * radius[fork], min_spur)
    end, spurs, longest, second = graph.first_end[fork], 0, 0, 0
    excess[0] = -math.inf
    while end:
        tip, bead, before = graph.node[end ^ 1], graph.bead[end], 0
        excess[end] = math.inf if graph.degree[tip] > 1 else -math.inf
        while bead and excess[end] < 0:
            reach = _distance(graph.x, graph.y, graph.pixel[bead], fork)
            excess[end] = max(excess[end], reach + radius[tip] - radius[fork] - least)
            bead, before = graph.thread[bead] ^ before, bead
        spurs += excess[end] < 0
        if excess[end] >= excess[longest]:
            longest, second = end, longest
        elif excess[end] >= excess[second]:
            second = end
        end = next_end[end]
    if spurs == graph.degree[fork]:  # A blob that is all spurs keeps its two longest.
        excess[longest] = excess[second] = 0.0
    end = graph.first_end[fork]
    while end:
        if excess[end] < 0:
            _remove(graph, end >> 1)
        end = next_end[end]


def _pixel_at(graph: Graph, end: int, index: int) -> int:
    bead, before, thread = graph.bead[end], 0, graph.thread
    for _ in range(index):
        bead, before = thread[bead] ^ before, bead
    return graph.pixel[bead]


def _bent(graph: Graph, end: int) -> int:
    """Return how many pixels at this end of a branch lie inside a fork, where thinning bends it."""
    node, most = graph.node[end], (graph.length[end >> 1] - 1) // 2
    return min(round(graph.radius[node]), most) if graph.degree[node] > 2 else 0


def _pair_ends(graph: Graph, node: int) -> None:
    """Pair the ends at a node, straightest first."""
    x, y, heading, next_end, partner = graph.x, graph.y, graph.scores, graph.next_end, graph.partner
    end, radius = graph.first_end[node], graph.radius[node]
    while end:  # The direction in which each leaves, clear of the blot at the node.
        last = min(round(3 * radius) + 6, graph.length[end >> 1] - 1)
        near, far = (
            _pixel_at(graph, end, min(round(radius), last // 3)),
            _pixel_at(graph, end, last),
        )
        step = max(_distance(x, y, far, near), 1e-9)
        heading[2 * end], heading[2 * end + 1] = (
            (x[far] - x[near]) / step,
            (y[far] - y[near]) / step,
        )
        end = next_end[end]
    for pair in range(graph.degree[node] // 2):
        a, least, first, second = graph.first_end[node], math.inf, 0, 0
        while a:
            b = 0 if partner[a] else next_end[a]
            while b:
                cosine = heading[2 * a] * heading[2 * b] + heading[2 * a + 1] * heading[2 * b + 1]
                if cosine < least and not partner[b]:
                    least, first, second = cosine, a, b
                b = next_end[b]
            a = next_end[a]
        partner[first], partner[second] = second, first
        if pair == 0 and graph.degree[node] % 2:  # The odd line out must reach the one that passes.
            a, b = partner[second], partner[first]
            a, b = _pixel_at(graph, a, _bent(graph, a)), _pixel_at(graph, b, _bent(graph, b))
            x[node], y[node] = (x[a] + x[b]) / 2, (y[a] + y[b]) / 2


def follow(graph: Graph, branches: Ints, points: Ints, stops: Ints) -> tuple[int, int]:
    """List the points of lines that run straight through forks, and where each line stops.

    Return the number of open lines, which come first, and that of all.
    """
    for node in range(graph.pixels, graph.counts[NODES]):
        if graph.degree[node] > 1:
            _pair_ends(graph, node)
    pixel, thread, count, lines, open_lines = graph.pixel, graph.thread, 0, 0, 0
    for is_closed in range(2):
        open_lines = lines
        for index in range(2 * len(branches)):
            end = 2 * branches[index >> 1] + (index & 1)
            if not graph.length[end >> 1] or (graph.partner[end] and not is_closed):
                continue
            node = graph.node[end]
            if not is_closed and graph.degree[node] > 1:
                points[count], count = node, count + 1
            while end and graph.length[end >> 1]:
                bead, before, skipped = graph.bead[end], 0, _bent(graph, end)
                for step in range(graph.length[end >> 1] - _bent(graph, end ^ 1)):
                    if step >= skipped:
                        points[count], count = pixel[bead], count + 1
                    bead, before = thread[bead] ^ before, bead
                graph.length[end >> 1] = 0
                node, end = graph.node[end ^ 1], graph.partner[end ^ 1]
            if not is_closed and graph.degree[node] > 1:
                points[count], count = node, count + 1
            stops[lines], lines = count, lines + 1
    return open_lines, lines
