"""The frontier of a search for a way, between places that are added as obstacles are met."""

import numpy as np

from pib_core.arrays import Array
from pib_fleet.traffic_kernels import lengths_in_sight

GREED = 1.2  # A way may be this much longer than the shortest, and is found far sooner.


class PlaceGraph:
    """Any two places in sight of each other are joined until that edge is barred.

    The first place is the start. Without a goal, the nearest places come first.
    """

    def __init__(self, start: Array, goal: Array | None) -> None:
        self.places, self._goal, self._walls = start, goal, np.empty((0, 8))
        self._lengths = np.zeros(1)  # of the way to each place; infinite until it is reached
        # The shortest that is still to be tried: inf if there is none, and NaN if none is wanted.
        self._offers, self._parents = np.full(1, np.nan), np.zeros(1, int)
        self._barred: list[list[int]] = [[]]

    def add_obstacle(self, wall: Array, corners: Array) -> range:
        """Add a wall, as `lengths_in_sight` takes it, and the places around it."""
        self._walls = np.vstack([self._walls, wall])
        return self.add(corners)

    def add(self, places: Array) -> range:
        """Add x and y, and return their indices."""
        added = range(len(self.places), len(self.places) + len(places))
        self.places = np.concatenate([self.places, places])
        self._lengths = np.concatenate([self._lengths, np.full(len(places), np.inf)])
        self._offers = np.concatenate([self._offers, np.empty(len(places))])
        self._parents = np.concatenate([self._parents, np.zeros(len(places), int)])
        self._remaining = np.zeros(len(self.places))
        if self._goal is not None:
            self._remaining = GREED * np.hypot(*(self.places - self._goal).T)
        for place in added:
            self._barred.append([])
            self._offer(place)
        return added

    def next_edge(self) -> tuple[int, int] | None:
        """Return the most promising edge from a reached place to another, if one is left."""
        place = int(np.fmin(self._offers + self._remaining, np.inf).argmin())
        return (int(self._parents[place]), place) if self._offers[place] < np.inf else None

    def is_new(self, place: int) -> bool:
        """Whether no edge to a place has been barred yet."""
        return not self._barred[place]

    def drop(self, place: int) -> None:
        """Try no more edges to a place."""
        self._offers[place] = np.nan

    def bar(self, parent: int, place: int) -> None:
        """Note that an edge is not free."""
        self._barred[place].append(parent)
        self._offer(place)

    def reach(self, place: int) -> None:
        """Note that the edge to a place is free."""
        self._lengths[place], self._offers[place] = self._offers[place], np.nan
        onward = self._through(place, np.full(len(self.places), self._lengths[place]), self._offers)
        better = onward < np.inf
        self._offers[better], self._parents[better] = onward[better], place

    def _offer(self, place: int) -> None:
        lengths = self._through(place, self._lengths, np.full(len(self.places), np.inf))
        lengths[self._barred[place]] = np.inf
        self._parents[place] = parent = lengths.argmin()
        self._offers[place] = lengths[parent]

    def _through(self, place: int, before: Array, most: Array) -> Array:
        lengths = np.empty(len(self.places))
        lengths_in_sight(self.places, place, self._walls, before, most, lengths)
        return lengths
