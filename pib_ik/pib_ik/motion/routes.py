"""Collision-free routes in joint space: straight if possible, otherwise by RRT-Connect."""

from collections.abc import Callable

import numpy as np
from numpy.random import Generator

from pib_core.arrays import Array
from pib_core.errors import UnreachableError
from pib_ik.timing.waypoints import bend, points_on
from pib_ik.world.collision import CollisionChecker
from pib_ik.world.scene import SLACK

MARGIN = 0.01  # m kept from everything where there is room, since the servos are not exact
TOUCH = 0.001  # m; a route leaves or meets a narrower gap head-on, and may keep this one in need
SEARCHES = ((MARGIN, 150), (TOUCH, 2500))  # the margin and the number of samples of each search
BRANCH = 0.6  # rad, the longest that a tree grows towards a sample
RETREAT_STEPS, RETREAT_STEP = 25, 0.1  # how many, and the longest in rad
RETREAT_DIRECTIONS = 48  # tried at random beside the gradient, which boxes' corners mislead
CUT_SHARES = 0.5 * 0.6 ** np.arange(7)  # of a corner's shorter leg, that are tried for its bend
SHORTEST_CUT = 0.002  # rad; a tighter bend is no quicker than a halt
SHARPEST_TURN = np.cos(np.radians(150))


class Router:
    """Finds routes for a checker's joints within limits. The same call has the same answer."""

    def __init__(
        self,
        checker: CollisionChecker,
        lower: Array,
        upper: Array,
        check_cancelled: Callable[[], None] = lambda: None,
    ) -> None:
        self._checker, self._lower, self._upper = checker, lower, upper
        self._check_cancelled = check_cancelled

    def route(self, start: Array, goal: Array) -> Array:
        """Return the (K, M) corners of a route, or raise UnreachableError.

        Either end may lie outside the limits or touch something; no route makes that worse.
        """
        ends = self._checker.gaps([start, goal])
        touching = (ends.min(axis=0) < TOUCH) & (np.ptp(ends, axis=0) > SLACK)
        if not touching.any() and self._is_free(start, goal, _margins(ends)):
            return np.array([start, goal])
        leaving, arriving = self.retreat(start), self.retreat(goal)[::-1]
        inner = self._checker.gaps([leaving[-1], arriving[0]])
        for widest, samples in SEARCHES:
            margins = np.minimum(_margins(inner), widest)
            if corners := self._search(leaving[-1], arriving[0], margins, samples):
                return np.array([*leaving[:-1], *self._shorten(corners, margins), *arriving[1:]])
        hit = self._checker.first_hit([leaving[-1], arriving[0]], margins)
        raise UnreachableError(
            f"there is no free way to the target: going straight, {hit}; "
            "move what is in the way, or go by another pose"
        )

    def cuts(self, corners: Array) -> Array:
        """Return for each corner of a route the widest free cut of its `bend`, or else zero."""
        cuts = np.zeros(len(corners))
        for index in range(1, len(corners) - 1):
            self._check_cancelled()
            around = corners[index - 1 : index + 2]
            legs = np.diff(around, axis=0)
            lengths = np.linalg.norm(legs, axis=1)
            if legs[0] @ legs[1] > SHARPEST_TURN * lengths.prod():
                tried = (cut for cut in CUT_SHARES * lengths.min() if cut >= SHORTEST_CUT)
                cuts[index] = next((cut for cut in tried if self._may_bend(around, cut)), 0.0)
        return cuts

    def _may_bend(self, corners: Array, cut: float) -> bool:
        """A bend comes no nearer to anything than the way by the corner, or than MARGIN."""
        curve = bend(corners, cut)
        margins = _margins(self._checker.gaps(curve))
        return not self._checker.first_hit(points_on(curve, np.linspace(0, 1, 13)), margins)

    def retreat(self, start: Array, margin: float | Array = MARGIN) -> list[Array]:
        """Return a short route from `start` to where it keeps `margin`, as far as it can."""
        corners, random = [start], np.random.default_rng(0)
        for _ in range(RETREAT_STEPS):
            if (step := self._step_back(corners[-1], margin, random)) is None:
                break
            corners.append(step)
        return self._without_needless_corners(corners, _margins(self._checker.gaps(start)))

    def _step_back(self, here: Array, margin: float | Array, random: Generator) -> Array | None:
        nudge = 1e-5
        gaps, *nudged = self._checker.gaps(here + nudge * np.eye(len(here) + 1, len(here), -1))
        if not (tight := gaps < margin).any():
            return None
        slopes = (np.array(nudged) - gaps)[:, tight].T / nudge
        gradient = np.linalg.lstsq(slopes, (margin + 2 * TOUCH - gaps)[tight], rcond=0.05)[0]
        gradient *= RETREAT_STEP / max(RETREAT_STEP, np.abs(gradient).max())
        lower, upper = np.minimum(self._lower, here), np.maximum(self._upper, here)
        scattered = random.normal(size=(RETREAT_DIRECTIONS, len(here))) * RETREAT_STEP / 4
        for steps in (gradient[None], np.vstack([gradient / 3, scattered, scattered / 4])):
            options = np.clip(here + steps, lower, upper)
            after = self._checker.gaps(options)
            floors = np.minimum(gaps, TOUCH) - SLACK
            gain = (np.minimum(after, margin) - np.minimum(gaps, margin)).sum(axis=1)
            gain[(after < floors).any(axis=1)] = 0
            best = int(gain.argmax())
            if gain[best] > TOUCH / 10 and self._is_free(here, options[best], floors):
                return np.asarray(options[best])
        return None

    def _search(self, start: Array, goal: Array, margins: Array, samples: int) -> list[Array]:
        if self._is_free(start, goal, margins):
            return [start, goal]
        low = np.where(np.isinf(self._lower), np.minimum(start, goal) - np.pi, self._lower)
        high = np.where(np.isinf(self._upper), np.maximum(start, goal) + np.pi, self._upper)
        trees, random = (_Tree(start), _Tree(goal)), np.random.default_rng(0)
        for sample in random.uniform(low, high, (samples, len(start))):
            self._check_cancelled()
            # The smaller tree is the one that is hemmed in, so it gets the effort.
            small, large = sorted(trees, key=len)
            if self._grow(small, sample, margins) and self._connect(large, small.newest, margins):
                return trees[0].branch()[::-1] + trees[1].branch()[1:]
        return []

    def _grow(self, tree: "_Tree", towards: Array, margins: Array) -> bool:
        parent = tree.nearest(towards)
        here = tree.nodes[parent]
        for length in (BRANCH, BRANCH / 4):
            distance = np.linalg.norm(towards - here)
            there = towards if distance <= length else here + (towards - here) * length / distance
            if self._is_free(here, there, margins):
                tree.add(there, parent)
                return True
        return False

    def _connect(self, tree: "_Tree", to: Array, margins: Array) -> bool:
        while self._grow(tree, to, margins):
            if np.array_equal(tree.newest, to):
                return True
        return False

    def _shorten(self, corners: list[Array], margins: Array) -> list[Array]:
        """Drop corners, and pull the rest towards the straight line: all joints, then each."""
        corners = self._without_needless_corners(corners, margins)
        joints = len(corners[0])
        for index in range(1, len(corners) - 1):
            before, after = corners[index - 1], corners[index + 1]
            for pull in (0.5, *np.eye(joints), 0.5, 0.25):
                self._check_cancelled()
                corner = corners[index] + pull * ((before + after) / 2 - corners[index])
                if not self._checker.first_hit([before, corner, after], margins):
                    corners[index] = corner
        return self._without_needless_corners(corners, margins)

    def _without_needless_corners(self, corners: list[Array], margins: Array) -> list[Array]:
        kept, here = corners[:1], 0
        while here < len(corners) - 1:
            further = range(len(corners) - 1, here + 1, -1)
            in_sight = (i for i in further if self._is_free(corners[here], corners[i], margins))
            here = next(in_sight, here + 1)
            kept.append(corners[here])
        return kept

    def _is_free(self, start: Array, end: Array, margins: Array) -> bool:
        return self._checker.first_hit([start, end], margins) is None


def _margins(gaps: Array) -> Array:
    """Return for each pair the margin that all (N, P) gaps keep."""
    return np.asarray(np.minimum(gaps.min(axis=0), MARGIN) - SLACK)


class _Tree:
    def __init__(self, root: Array) -> None:
        self.nodes, self._parents = root[None], [-1]

    def __len__(self) -> int:
        return len(self.nodes)

    @property
    def newest(self) -> Array:
        return np.asarray(self.nodes[-1])

    def nearest(self, to: Array) -> int:
        return int(((self.nodes - to) ** 2).sum(axis=1).argmin())

    def add(self, node: Array, parent: int) -> None:
        self.nodes = np.vstack([self.nodes, node])
        self._parents.append(parent)

    def branch(self) -> list[Array]:
        """Return the nodes from the newest to the root."""
        indices = [len(self) - 1]
        while self._parents[indices[-1]] >= 0:
            indices.append(self._parents[indices[-1]])
        return list(self.nodes[indices])
