"""Finds the bodies that touch in a step, and keeps each touch as an event."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from pib_core.arrays import Array
from pib_core.errors import InputError
from pib_fleet.contact_kernels import touches
from pib_fleet.grid_kernels import ENTRIES_EACH, fill_grid, overlaps
from pib_fleet.tables import Indices, Solids
from pib_fleet.tracks import Tracks

MAX_NEAR_PAIRS = 1_000_000


@dataclass
class Collision:
    """Robot `a`, or its load, overlaps the robot or the block `b` from `begin` to `end` (s).

    `end` is None while it lasts.
    """

    a: str
    b: str
    begin: float
    end: float | None = None


class _Grid:
    """Rectangles, by the cells that they meet."""

    def __init__(self, bounds: Array, are_blocks: bool) -> None:
        self.bounds, self._are_blocks = bounds, are_blocks
        self._heads = np.empty(2 << len(bounds).bit_length(), np.int64)
        self._entries = np.empty((ENTRIES_EACH * len(bounds) + 1, 3), np.int64)
        self.fill()

    def fill(self) -> None:
        self._density = fill_grid(self.bounds, self._heads, self._entries)

    def add_overlaps(self, bounds: Array, pairs: Indices, count: int) -> int:
        grid = self.bounds, self._heads, self._entries, self._density, self._are_blocks
        return overlaps(bounds, *grid, pairs, count)


class Collisions:
    """`events` are in the order of their beginnings. `name_of` names a body."""

    def __init__(self, name_of: Callable[[int], str]) -> None:
        self.events: list[Collision] = []
        self.lasting: dict[tuple[int, int], Collision] = {}  # by its two bodies
        self._name_of = name_of
        self._robots = self._blocks = _Grid(np.empty((0, 4)), True)
        self._pairs: Indices = np.empty((1024, 2), np.int64)
        self._unchanged = b""  # the last step's pairs, if all of them touched until its end

    def near_pairs(self, bounds: Array, block_bounds: Array) -> Indices:
        """Return the pairs of bodies whose rectangles overlap."""
        if self._blocks.bounds is not block_bounds:
            self._blocks = _Grid(block_bounds, True)
        if self._robots.bounds is bounds:
            self._robots.fill()
        else:
            self._robots = _Grid(bounds, False)
        while True:
            count = self._robots.add_overlaps(bounds, self._pairs, 0)
            if count >= 0 and len(block_bounds):
                count = self._blocks.add_overlaps(bounds, self._pairs, count)
            if count >= 0:
                return self._pairs[:count]
            if len(self._pairs) >= MAX_NEAR_PAIRS:
                raise InputError(
                    f"over {MAX_NEAR_PAIRS:,} pairs of robots are within a step's reach of each "
                    "other; give a wider spacing or a shorter step"
                )
            self._pairs = np.empty((min(4 * len(self._pairs), MAX_NEAR_PAIRS), 2), np.int64)

    def note(
        self,
        pairs: Indices,
        solids: Solids,
        tracks: Tracks,
        step: tuple[float, float],
        scratch: Array,
    ) -> None:
        """Begin and end events by those of the pairs that touch between two times."""
        times = np.empty((len(pairs), 2))
        count = touches(solids, tracks.pieces, tracks.spans, pairs, *step, times, scratch)
        if not count and not self.lasting:
            return
        pairs, times = pairs[:count], times[:count]
        unchanged = pairs.tobytes() if (times[:, 1] == step[1]).all() else b"?"
        if unchanged == self._unchanged != b"?":
            return
        self._unchanged, ended, self.lasting = unchanged, self.lasting, {}
        for (first, last), (a, b) in sorted(zip(times.tolist(), pairs.tolist(), strict=True)):
            if (event := ended.pop((a, b), None)) is None:
                self.events.append(event := Collision(self._name_of(a), self._name_of(b), first))
            if last < step[1]:
                event.end = last
            else:
                self.lasting[a, b] = event
        for event in ended.values():
            event.end = step[0]
