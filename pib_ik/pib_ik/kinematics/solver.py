"""Inverse kinematics of single poses for any URDF chain: damped least squares from many seeds."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike, NDArray

from pib_core.arrays import Array, finite_array
from pib_core.errors import InputError
from pib_core.kinematics import damped_least_squares
from pib_core.model import RobotModel
from pib_ik.kinematics.chain import Chain
from pib_ik.kinematics.objectives import Objective, distance_and_angle

TOLERANCES = np.repeat([2e-5, 2e-4], 3)  # m and rad, for each axis
SEED_COUNT = 2048  # postures over the whole range, of which the nearest start a search
ROUNDS = ((12, 16), (64, 40), (256, 80))  # seeds and most steps of each try
EXTRA_STEPS = 3  # in which a posture nearer to the start may still arrive
DAMPING, MIN_DAMPING = 0.3, 1e-9  # share of the squared error; m2
SEARCH_ROUNDS, SEARCH_SAMPLES = (
    40,
    48,
)  # rounds and postures a round, in the search for an allowed one

Filter = Callable[[Array], NDArray[np.bool_]]


@dataclass(frozen=True, eq=False)
class Solution:
    """Joint values that meet an objective or, if not `reached`, the closest that were found."""

    positions: Array
    reached: bool
    position_error: float  # m
    orientation_error: float  # rad


def allow_all(postures: Array) -> NDArray[np.bool_]:
    """The filter that accepts every posture."""
    return np.ones(len(postures), bool)


class Solver:
    """Places `link`, or the frame at the (4, 4) `offset` in it. The same call has the same answer.

    Joint values are in the order of `names`, which leaves out mimic joints and those in `held`.
    """

    def __init__(
        self,
        model: RobotModel,
        link: str,
        offset: Array | None = None,
        held: Mapping[str, float] | None = None,
    ) -> None:
        self._model, self._link, self._held = model, link, held or {}
        self._offset = np.eye(4) if offset is None else offset
        self._chain = Chain(model, link, self._offset[:3, 3], held)
        self.names, self.lower, self.upper = self._chain.names, self._chain.lower, self._chain.upper
        if not self.names:
            raise InputError(f"no joint moves {link}; choose a link further from the root")
        geared = {joint.mimics for joint in model.chain(link)}
        self._endless = np.isinf(self.lower) & [name not in geared for name in self.names]

    def forward(self, positions: ArrayLike) -> Array:
        """Return the (4, 4) pose of the frame in the root."""
        pose = np.eye(4)
        pose[:3, 3], pose[:3, :3] = self._frames(positions)
        return pose

    def solve(
        self, objective: Objective, start: ArrayLike | None = None, allowed: Filter = allow_all
    ) -> Solution:
        """Return the solution nearest to `start` among those found that `allowed` accepts."""
        origin = self._inside(np.zeros(len(self.names)) if start is None else start)
        tried = [origin[None]]
        for postures in self._attempts(objective, origin):
            postures = np.where(self._endless, _nearest_turn(postures, origin), postures)
            arrived = postures[_arrived(self._errors(objective, postures))]
            if len(arrived) and len(arrived := arrived[allowed(arrived)]):
                return self.evaluate(
                    objective, arrived[((arrived - origin) ** 2).sum(axis=1).argmin()]
                )
            tried.append(postures)
        return self.evaluate(objective, self._closest(objective, np.vstack(tried), allowed))

    def follow(self, objective: Objective, start: ArrayLike) -> Solution:
        """Descend from `start` alone, so that the posture changes as little as it can."""
        return self.evaluate(
            objective, self._descend(objective, self._inside(start)[None], ROUNDS[1][1])[0]
        )

    def evaluate(self, objective: Objective, positions: Array) -> Solution:
        """Return how near these joint values come to the objective."""
        errors = self._errors(objective, positions[None])
        return Solution(positions, bool(_arrived(errors)[0]), *distance_and_angle(errors[0]))

    def _attempts(self, objective: Objective, start: Array) -> Iterator[Array]:
        """Yield (N, M) postures at which searches have ended, each time with more effort."""
        seeds, used = self._nearest_seeds(objective), 0
        for count, steps in ROUNDS:
            yield self._descend(objective, np.vstack([start, seeds[used : used + count]]), steps)
            used += count

    def _descend(self, objective: Objective, postures: Array, steps: int) -> Array:
        """Improve all postures until the first arrives, or shortly after another one has."""
        scales = objective.scales
        while (steps := steps - 1) >= 0:
            state = self._chain.state(postures)
            state = state._replace(rotation=state.rotation @ self._offset[:3, :3])
            errors, slopes = objective.linearized(state)
            if (arrived := _arrived(errors)).any():
                if arrived[0]:
                    break
                steps = min(steps, EXTRA_STEPS - 1)
            errors *= scales
            slopes *= scales[:, None]
            gradient = (errors[:, None] @ slopes)[:, 0]
            free = postures != np.where(gradient > 0, self.lower, self.upper)
            slopes *= free[:, None]
            damping = DAMPING * (errors * errors).sum(axis=1) + MIN_DAMPING
            change = damped_least_squares(slopes, errors, damping)
            postures = np.minimum(np.maximum(postures - change, self.lower), self.upper)
        return postures

    def _closest(self, objective: Objective, postures: Array, allowed: Filter) -> Array:
        """Return the best allowed posture, searching around it if better ones are forbidden."""
        postures = np.vstack([postures, self._nearest_seeds(objective)[:SEARCH_SAMPLES]])
        costs = self._costs(objective, postures)
        penalties = np.where(allowed(postures), costs, np.inf)
        best, cost = postures[penalties.argmin()], penalties.min()
        random = np.random.default_rng(0)
        for size in np.geomspace(0.3, 0.003, SEARCH_ROUNDS) if cost > costs.min() else ():
            near = best + size * random.normal(size=(SEARCH_SAMPLES, len(best)))
            near = np.clip(near, self.lower, self.upper)
            near = np.vstack([(near + self._descend(objective, near, 1)) / 2, near])
            better = near[self._costs(objective, near) < cost]
            if len(better) and len(better := better[allowed(better)]):
                costs = self._costs(objective, better)
                best, cost = better[costs.argmin()], costs.min()
        return np.asarray(best)

    @cached_property
    def _seeds(self) -> tuple[Array, Array, Array]:
        """Postures, with the frame's position and rotation in each."""
        low, high = np.nan_to_num([self.lower, self.upper], neginf=-np.pi, posinf=np.pi)
        postures = np.random.default_rng(0).uniform(low, high, (SEED_COUNT, len(low)))
        return postures, *self._frames(postures)

    def _nearest_seeds(self, objective: Objective) -> Array:
        postures, positions, rotations = self._seeds
        return np.asarray(
            postures[(objective.errors(positions, rotations) ** 2 @ objective.scales**2).argsort()]
        )

    def _frames(self, postures: ArrayLike) -> tuple[Array, Array]:
        position, rotation = self._chain.forward(postures)
        return position, rotation @ self._offset[:3, :3]

    def _errors(self, objective: Objective, postures: Array) -> Array:
        return objective.errors(*self._frames(postures))

    def _costs(self, objective: Objective, postures: Array) -> Array:
        return np.asarray(self._errors(objective, postures) ** 2 @ objective.scales**2)

    def _inside(self, positions: ArrayLike) -> Array:
        values = finite_array(positions, (len(self.names),), "the start")
        return np.asarray(np.clip(values, self.lower, self.upper))


def _arrived(errors: Array) -> NDArray[np.bool_]:
    return np.asarray((np.abs(errors) <= TOLERANCES).all(axis=1))


def _nearest_turn(angles: Array, start: Array) -> Array:
    return np.asarray(start + (angles - start + np.pi) % (2 * np.pi) - np.pi)
