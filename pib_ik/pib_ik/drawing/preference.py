"""Which of the many postures that put the pen on a point is the best one to draw in."""

import math
from collections.abc import Callable, Iterator
from itertools import product

import numpy as np

from pib_core.arrays import Array
from pib_core.kinematics import damped_least_squares
from pib_core.model import RobotModel
from pib_core.paper import PAPER_SIZES, Paper, Tool
from pib_ik.kinematics.chain import Chain
from pib_ik.world.boxes import bounding_box

# The cost is a sum of squares. Each scale is the amount that costs as much as any other.
MISS_SCALE = 0.0003  # m between the tip and its place
TILT_SCALE = math.radians(25)
STEEP_TILT, STEEP_TILT_SCALE = math.radians(21), math.radians(1.2)
NEAR_LIMIT, NEAR_LIMIT_SCALE = math.radians(12), math.radians(2.5)
NEAR_OBSTACLE, NEAR_OBSTACLE_SCALE = 0.045, 0.008  # m
SENSITIVITY_SCALE = np.array([0.3, 0.3, 0.15])  # m of pen error per rad: right, up and height
DRIFT_SCALE = math.radians(18)  # from the posture at the paper's centre

SATURATION = 0.001  # m from which the tip pulls no harder, so that limits hold out of reach
LEVER = 0.3  # m, a typical distance from a joint to the tip
MAX_STEP = 0.25  # rad
SEARCH_STEPS, TRIAL_STEPS = 40, 20
# The edges and corners of a sheet that stands for any, so that its size does not sway the choice.
TRIAL_PLACES = np.array(list(product((-0.5, 0, 0.5), (-0.5, 0, 0.5), [0]))) * (
    *PAPER_SIZES["A4"],
    0,
)
SWINGING_LINKS = slice(2, -1)  # of an arm's moving links: from the elbow to the forearm

Term = tuple[Array, Array, float | Array]  # (N, ...) values, their (N, M, ...) slopes, the scale


class Preference:
    """Rates and improves postures for places (right, up, height) over a paper.

    A good posture holds the pen upright, stays clear of the joint limits, the torso and the table,
    and turns servo error into little pen error, least of all in height.
    """

    def __init__(self, model: RobotModel, tool: Tool, paper: Paper) -> None:
        self.chain = Chain(model, tool.link, tool.tip)
        self._paper, self._axes, self._pen = paper, paper.axes, np.array(tool.axis)
        inset = np.minimum(NEAR_LIMIT, (self.chain.upper - self.chain.lower) / 2)
        self._comfort = self.chain.lower + inset, self.chain.upper - inset
        self._balls = list(_balls_along_arm(model, tool.link))
        torso = [bounding_box("", "", shape) for shape in model.links[model.root].collisions]
        self._torso = np.array(
            [(box.pose[:3, 3], np.divide(box.size, 2)) for box in torso]
        ).reshape(-1, 2, 3)

    def best_at_centre(self, check_cancelled: Callable[[], None]) -> Array:
        """Return the posture for the paper's centre from which a whole sheet is drawn best."""
        shares = np.array(list(product((0.25, 0.75), repeat=len(self.chain.names))))
        lower, upper = self.chain.lower.clip(min=-np.pi), self.chain.upper.clip(max=np.pi)
        postures = lower + shares * (upper - lower)
        centre = np.zeros((len(postures), 3))
        for _ in range(SEARCH_STEPS):
            check_cancelled()
            postures = self.improved(postures, centre, anchor=postures)
        trials = anchors = np.repeat(postures, len(TRIAL_PLACES), axis=0)
        places = np.tile(TRIAL_PLACES, (len(postures), 1))
        for share in np.linspace(0, 2, TRIAL_STEPS + 1)[1:].clip(max=1):
            check_cancelled()
            trials = self.improved(trials, share * places, anchors)
        costs = np.linalg.norm(self._linearised(trials, places, anchors)[0], axis=1)
        return np.asarray(postures[costs.reshape(len(postures), -1).sum(axis=1).argmin()])

    def improved(self, postures: Array, places: Array, anchor: Array) -> Array:
        """Take one Gauss-Newton step for (N, M) postures that should stay like `anchor`."""
        values, slopes = self._linearised(postures, places, anchor)
        # A pull that the arm cannot follow bends the cost in a way that Gauss-Newton misses.
        pull = np.square(values[:, :3]).sum(axis=1).clip(max=(SATURATION / MISS_SCALE) ** 2)
        step = -damped_least_squares(slopes.swapaxes(1, 2), values, pull * LEVER / SATURATION)
        step *= MAX_STEP / np.maximum(MAX_STEP, np.abs(step).max(axis=1, keepdims=True))
        return np.asarray(postures + step)

    def _linearised(self, postures: Array, places: Array, anchor: Array) -> tuple[Array, Array]:
        """Return the (N, T) values whose squares are the cost, and their (N, M, T) slopes."""
        count, motors = postures.shape
        each = np.broadcast_to(np.eye(motors), (count, motors, motors))
        overrun = postures - postures.clip(*self._comfort)
        terms = [
            *self._pen_terms(postures, places),
            *self._obstacle_terms(postures),
            (overrun, each * (overrun != 0)[:, None], NEAR_LIMIT_SCALE),
            (postures - anchor, each, DRIFT_SCALE),
        ]
        return (
            np.hstack([(value / scale).reshape(count, -1) for value, _, scale in terms]),
            np.dstack([(slope / scale).reshape(count, motors, -1) for _, slope, scale in terms]),
        )

    def _pen_terms(self, postures: Array, places: Array) -> Iterator[Term]:
        state = self.chain.state(postures)
        columns = state.jacobian.swapaxes(1, 2)
        moves, axes = columns[..., :3] @ self._axes.T, columns[..., 3:] @ self._axes.T
        miss = self._paper.from_base(state.position) - places
        weight = np.hypot(1, np.linalg.norm(miss, axis=1, keepdims=True) / SATURATION) ** -0.5
        yield miss * weight, moves * weight[..., None], MISS_SCALE

        pen = state.rotation @ self._pen @ self._axes.T
        lean, leaning = pen + np.array([0, 0, 1]), np.cross(axes, pen[:, None])
        yield lean, leaning, TILT_SCALE
        tilt = np.linalg.norm(lean, axis=1, keepdims=True).clip(min=1e-9)
        steep = np.maximum(tilt - STEEP_TILT, 0)
        yield steep, leaning @ (lean / tilt * (steep > 0))[..., None], STEEP_TILT_SCALE

        # The tip's second derivative by two joints: the inner one's axis x the outer one's move.
        motors = np.arange(postures.shape[1])
        inner, outer = np.minimum.outer(motors, motors), np.maximum.outer(motors, motors)
        yield moves, np.cross(axes[:, inner], moves[:, outer]), SENSITIVITY_SCALE

    def _obstacle_terms(self, postures: Array) -> Iterator[Term]:
        """Keep the arm off the torso and the paper's whole plane, roughly: as a few balls."""
        for chain, radius in self._balls:
            ball = chain.state(postures[:, : len(chain.names)])
            offsets = ball.position[:, None] - self._torso[:, 0]
            outside = offsets - offsets.clip(-self._torso[:, 1], self._torso[:, 1])
            distances = np.linalg.norm(outside, axis=2).clip(min=1e-9)
            normal = np.broadcast_to(self._axes[2], (len(postures), 1, 3))
            away = np.hstack([outside / distances[..., None], normal])
            gaps = np.hstack([distances, self._paper.from_base(ball.position)[:, 2:]]) - radius
            crowding = np.minimum(gaps - NEAR_OBSTACLE, 0)
            slopes = np.zeros((*postures.shape, gaps.shape[1]))
            slopes[:, : len(chain.names)] = (away @ ball.jacobian[:, :3]).swapaxes(1, 2)
            yield crowding, slopes * (crowding < 0)[:, None], NEAR_OBSTACLE_SCALE


def _balls_along_arm(model: RobotModel, hand: str) -> Iterator[tuple[Chain, float]]:
    """Yield a chain to the middle of each link that may swing into something, with its radius."""
    links = [joint.child for joint in model.chain(hand) if joint.kind != "fixed"]
    for link in links[SWINGING_LINKS]:
        for shape in model.links[link].collisions:
            box = bounding_box(link, link, shape)
            yield (
                Chain(model, link, box.pose[:3, 3]),
                float(np.linalg.norm(sorted(box.size)[:2]) / 2),
            )
