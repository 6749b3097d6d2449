"""Which of the many postures that put the pen on a point is the best one to draw in."""

import math
from collections.abc import Callable, Iterator, Mapping
from itertools import product

import numpy as np

from pib_core.arrays import Array
from pib_core.model import RobotModel
from pib_core.paper import PAPER_SIZES, Paper, Tool
from pib_ik.kinematics.chain import Chain
from pib_ik.world.boxes import PEN
from pib_ik.world.collision import CollisionChecker
from pib_ik.world.table import (
    TABLE,
    base_corners,
    corners_at_home,
    link_boxes,
    table_at,
    table_height,
)

# What a unit costs: of tilt (rad), of nearness to an obstacle (m), and of the pen's error per rad
# of a joint's (m), right, up and in height. pib gives up an upright pen for what its servos need.
WEIGHTS_OF_PIB = 1 / np.array([math.radians(25), 0.008, 0.3, 0.3, 0.15])
WEIGHTS = np.array([1 / math.radians(2), 1 / 0.03, 0, 0, 0])
HOME_WEIGHT = 6.0  # for each rad between home and the posture at the centre
HIT_COST = 20.0  # for each pair of shapes that meets at a trial place

NEAR_LIMIT = math.radians(12)
SLIDE = 0.3  # m of a sliding joint that count as much as a radian of a turning one
SEEDS, MOST_CHECKED = 64, 12  # postures from which a search starts; finds checked for collisions
SEARCH_STEPS = 40
TRIAL_SHARES = np.linspace(0, 2, 21)[1:].clip(max=1)  # of the way from the centre, step by step
# The edges and corners of a sheet that stands for any, so that its size does not sway the choice.
TRIAL_SIZE = PAPER_SIZES["A4"]
TRIAL_PLACES = np.array(list(product((-0.5, 0, 0.5), (-0.5, 0, 0.5), [0]))) * (*TRIAL_SIZE, 0)
SWINGING_LINKS = slice(2, -1)  # of an arm's moving links: from the elbow to the forearm


class Preference:
    """Rates and improves postures for places (right, up, height) over a paper.

    A good posture holds the pen upright, and stays clear of the joint limits, the base and the
    table. pib's also turns servo error into little pen error, least of all in height.

    `table` is the `chain`'s with the paper as its root. `units` has for each motor what counts as
    a radian, and `home` is the arm's at home.
    """

    def __init__(
        self, model: RobotModel, tool: Tool, paper: Paper, held: Mapping[str, float]
    ) -> None:
        self.chain = chain = Chain(model, tool.link, tool.tip, held)
        self._model, self._tool, self._paper, self._held = model, tool, paper, held
        self._turns = np.array([model.joints[name].kind != "prismatic" for name in chain.names])
        self.units = np.where(self._turns, 1.0, SLIDE)
        self.pen = np.array(tool.axis)
        self.home = np.array([model.anatomy.home[name] for name in chain.names])
        first = chain.table[0, :12].reshape(3, 4)
        self.table = chain.table.copy()
        self.table[0, :12] = np.c_[paper.axes @ first[:, :3], paper.from_base(first[:, 3])].ravel()

        inset = np.minimum(NEAR_LIMIT * self.units, (chain.upper - chain.lower) / 2)
        self._comfort = np.array([chain.lower + inset, chain.upper - inset, self.units])
        self._weights = WEIGHTS_OF_PIB if model.is_pib else WEIGHTS
        balls = list(_balls_along_arm(model, tool.link, held))
        tables = [np.empty((0, 16)), *(table for table, _ in balls)]
        rows = np.cumsum([len(table) for table in tables], dtype=np.int64)
        self._balls = np.concatenate(tables), rows, np.array([radius for _, radius in balls])
        if model.is_pib:
            self._base = corners_at_home(model, link_boxes(model, [model.root]))
        else:
            self._base = base_corners(model, chain.names)
        boxes = np.stack([self._base.min(axis=1), self._base.max(axis=1)], axis=1)
        self._obstacles = np.concatenate([[[paper.center, paper.axes[2]]], boxes])

    def improved(
        self, postures: Array, places: Array, shares: Array, anchors: Array | None = None
    ) -> tuple[Array, Array]:
        """Return (N, M) postures after a step towards each share of their places, and their costs.

        They stay like their `anchors`, if there are any.
        """
        from pib_ik.drawing.preference_kernels import descend

        postures, costs = np.array(postures, order="C"), np.empty(len(postures))
        anchors = postures[:0] if anchors is None else np.broadcast_to(anchors, postures.shape)
        arm = self.table, self.pen, self._comfort, self._weights, *self._balls, self._obstacles
        descend(*arm, np.array(places, order="C"), shares, anchors.copy(), postures, costs)
        return postures, costs

    def seeds(self, count: int) -> Array:
        """Return postures from all over one turn of each joint, the same at each call."""
        middle, half = self._turn_near_home(self.chain.lower, self.chain.upper)
        return middle + half * np.random.default_rng(0).uniform(-1, 1, (count, len(middle)))

    def best_at_centre(self, check_cancelled: Callable[[], None]) -> Array:
        """Return the posture for the paper's centre from which a whole sheet is drawn best."""
        check_cancelled()
        if self._model.is_pib:
            return self._best_of_pib()
        postures = self._found_near_home()
        check_cancelled()
        trials, costs = self._tried(postures, TRIAL_PLACES)
        costs += HOME_WEIGHT * np.linalg.norm((postures - self.home) / self.units, axis=1)
        checker, best, lowest = self._checker(), postures[0], math.inf
        for index in costs.argsort(kind="stable")[:MOST_CHECKED]:
            if costs[index] < lowest:
                check_cancelled()
                hits = (checker.gaps(trials[index], 1e-6) < 0).sum()
                if (cost := costs[index] + HIT_COST * hits) < lowest:
                    best, lowest = postures[index], cost
        return np.asarray(best)

    def _best_of_pib(self) -> Array:
        """Stored calibrations hold for the posture that comes of just these starts and steps."""
        lower, upper = self.chain.lower, self.chain.upper
        shares = np.array(list(product((0.25, 0.75), repeat=len(lower))))
        postures = self._at_centre(lower + shares * (upper - lower))
        costs = self._tried(postures, TRIAL_PLACES[:1])[1]
        bound = self._tried(postures[[costs.argmin()]], TRIAL_PLACES)[1][0] + 1e-6
        for place in TRIAL_PLACES[1:]:  # Those that cannot win any more drop out.
            postures, costs = postures[costs <= bound], costs[costs <= bound]
            costs += self._tried(postures, place[None])[1]
        return np.asarray(postures[costs.argmin()])

    def _tried(self, postures: Array, places: Array) -> tuple[Array, Array]:
        """Lead N postures to K places. Return the (N, K, M) results, and each one's total cost."""
        anchors, targets = postures.repeat(len(places), axis=0), np.tile(places, (len(postures), 1))
        trials, costs = self.improved(anchors, targets, TRIAL_SHARES, anchors)
        shape = len(postures), len(places)
        return trials.reshape(*shape, -1), costs.reshape(shape).sum(axis=1)

    def _found_near_home(self) -> Array:
        """Return the different postures for the centre, with what is free in them as at home."""
        middle = self._turn_near_home(*self._comfort[:2])[0]
        postures = self._at_centre(np.vstack([self.home, self.seeds(SEEDS - 1)]))
        unwound = middle + (postures - middle + np.pi) % (2 * np.pi) - np.pi
        postures = self._at_centre(np.where(self._turns, unwound, postures), self.home)
        postures = self._at_centre(postures)
        firsts = np.unique((postures / self.units).round(1) + 0.0, axis=0, return_index=True)[1]
        return postures[np.sort(firsts)]

    def _at_centre(self, postures: Array, anchor: Array | None = None) -> Array:
        centre = np.zeros((len(postures), 3))
        return self.improved(postures, centre, np.ones(SEARCH_STEPS), anchor)[0]

    def _turn_near_home(self, lower: Array, upper: Array) -> tuple[Array, Array]:
        """Return the middle and half the width of these ranges, cut to one turn."""
        half = np.minimum((upper - lower) / 2, np.pi)
        return np.minimum(np.maximum(self.home, lower + half), upper - half), half

    def _checker(self) -> CollisionChecker:
        model, paper, top = self._model, self._paper, table_height(self._base)
        table = [table_at(top)] if paper.center[2] >= top else []
        sheet = Paper(paper.center, paper.right, paper.up, TRIAL_SIZE)
        others = {**model.anatomy.home, **self._held}
        return CollisionChecker(
            model, self.chain.names, others, table, self._tool, sheet, True, [(PEN, TABLE)]
        )


def _balls_along_arm(
    model: RobotModel, hand: str, held: Mapping[str, float]
) -> Iterator[tuple[Array, float]]:
    """Yield a chain's table to the middle of each link that may swing into things, and a radius."""
    joints = [j for j in model.chain(hand) if j.kind != "fixed" and j.motor not in held]
    for link in [joint.child for joint in joints][SWINGING_LINKS]:
        for box in link_boxes(model, [link]):
            radius = float(np.linalg.norm(sorted(box.size)[:2]) / 2)
            yield Chain(model, link, box.pose[:3, 3], held).table, radius
        if not model.is_pib:  # Its links may be long, or have no shapes.
            yield Chain(model, link, held=held).table, 0.0
