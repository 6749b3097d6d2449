"""Hops that go around the places where the lifted pen cannot be."""

from collections import deque
from collections.abc import Sequence
from functools import cached_property
from itertools import product

import numpy as np

from pib_core.arrays import Array
from pib_core.strokes import densify
from pib_ik.drawing.posture import EXTENT
from pib_ik.drawing.workspace import GENEROUS, REQUIRED, Fault, Margins, Workspace

CELL = 0.01  # m between the places of the grid on which a way is sought
SAMPLE_SPACING = 0.002  # m between the checks along a straight stretch
ENTRY_TRIES = 8  # of the nearest free places, to get from a stroke onto the grid
# A stroke's end and the grid keep more than this, and the places between two checks need less.
INTERMEDIATE = Margins(*np.mean([REQUIRED, GENEROUS], axis=0))
STEPS = [step for step in product((0, -1, 1), repeat=2) if any(step)]

Node = tuple[int, int]


class Detours:
    """Finds ways at the height of the lift: on a grid first, and then pulled straight."""

    def __init__(self, strokes: Sequence[Array], workspace: Workspace) -> None:
        self.turns: dict[int, Array] = {}  # on the way to each stroke that has a detour
        self._strokes, self._workspace = strokes, workspace

    def add(self, stroke: int) -> bool:
        """Seek a new way to a stroke from the one before it. Return whether there is one."""
        if stroke in self.turns or not 0 < stroke < len(self._strokes):
            return False
        turns = self._between(self._strokes[stroke - 1][-1], self._strokes[stroke][0])
        if turns is not None:
            self.turns[stroke] = turns
        return turns is not None

    def _between(self, start: Array, end: Array) -> Array | None:
        """Return the (K, 2) points at which the pen turns on its way, or None if there is none."""
        if self._is_clear(start, end):
            return np.empty((0, 2))
        first, last = self._entry(start), self._entry(end)
        nodes = self._search(first, last) if first and last else []
        if not nodes:
            return None
        way, turns = np.vstack([start, CELL * np.array(nodes), end]), [0]
        while turns[-1] < len(way) - 1:
            turns.append(self._far_in_sight(way, turns[-1]))
        return way[turns[1:-1]]

    @cached_property
    def _free(self) -> set[Node]:
        side = range(-int(EXTENT / CELL), int(EXTENT / CELL) + 1)
        nodes = np.array(list(product(side, side)))
        faults = self._workspace.probe(self._lifted(CELL * nodes), GENEROUS)[1]
        return {(right, up) for right, up in nodes[faults == Fault.NONE].tolist()}

    def _lifted(self, points: Array) -> Array:
        return np.column_stack([points, np.full(len(points), self._workspace.settings.lift)])

    def _is_clear(self, start: Array, end: Array) -> bool:
        samples = densify([np.array([start, end])], SAMPLE_SPACING)
        return not self._workspace.probe(self._lifted(samples), INTERMEDIATE)[1].any()

    def _entry(self, point: Array) -> Node | None:
        nodes = np.array(sorted(self._free)).reshape(-1, 2)
        nearest = nodes[np.hypot(*(CELL * nodes - point).T).argsort(kind="stable")[:ENTRY_TRIES]]
        for node in nearest:
            if self._is_clear(point, CELL * node):
                return int(node[0]), int(node[1])
        return None

    def _search(self, first: Node, last: Node) -> list[Node]:
        """Return the fewest nodes that lead from one to the other, or none."""
        toward_last, waiting = {last: last}, deque([last])
        while waiting and first not in toward_last:
            right, up = node = waiting.popleft()
            for across, along in STEPS:
                ahead = (right + across, up + along)
                beside = {(right + across, up), (right, up + along), ahead}
                if ahead not in toward_last and beside <= self._free:
                    toward_last[ahead] = node
                    waiting.append(ahead)
        nodes = [first] if first in toward_last else []
        while nodes and nodes[-1] != last:
            nodes.append(toward_last[nodes[-1]])
        return nodes

    def _far_in_sight(self, way: Array, here: int) -> int:
        """Return a late point of the way that a straight stretch reaches, by bisection."""
        seen, hidden = here + 1, len(way)
        while hidden - seen > 1:
            middle = (seen + hidden) // 2
            seen, hidden = (
                (middle, hidden) if self._is_clear(way[here], way[middle]) else (seen, middle)
            )
        return seen
