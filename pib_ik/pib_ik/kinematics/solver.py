"""Inverse kinematics of single poses for any URDF chain: Levenberg-Marquardt from many seeds."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike, NDArray

from pib_core.arrays import Array, finite_array
from pib_core.errors import InputError
from pib_core.model import RobotModel
from pib_ik.kinematics.chain import Chain, place
from pib_ik.kinematics.objectives import NEAR_ENOUGH, STRAIGHT_ENOUGH, Objective, distance_and_angle

TOLERANCES = np.repeat([NEAR_ENOUGH, STRAIGHT_ENOUGH], 3)
SEED_COUNT = 2048  # postures over the whole range, of which the nearest start a search
EDGE = 0.15  # As many again reach this far past the limits and are clipped, for solutions there.
ROUNDS = ((12, 16), (64, 40), (256, 80))  # seeds and most steps of each try
SEARCH_ROUNDS, SEARCH_SAMPLES = 40, 48  # rounds and postures a round, to find an allowed one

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
    `ranges` is (3, M): their lower and upper limits, and 1 where a whole turn changes nothing.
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
        self.chain = Chain(model, link, self._offset, held)
        self.names, self.lower, self.upper = self.chain.names, self.chain.lower, self.chain.upper
        if not self.names:
            raise InputError(f"no joint moves {link}; choose a link further from the root")
        joints = model.chain(link)
        uneven = {j.motor for j in joints if j.kind == "prismatic" or j.multiplier % 1}
        self.ranges = np.array([self.lower, self.upper, [n not in uneven for n in self.names]])

    @property
    def seeds(self) -> tuple[Array, Array]:
        """(S, M) postures all over the joints' ranges, and the frame's (S, 3, 4) poses in them."""
        return _seeds(self.chain.table.tobytes(), self.ranges.tobytes())

    def forward(self, positions: ArrayLike) -> Array:
        """Return the (4, 4) pose of the frame in the root."""
        return np.vstack([place(self.chain.table, positions)[0], (0, 0, 0, 1)])

    def solve(
        self, objective: Objective, start: ArrayLike | None = None, allowed: Filter = allow_all
    ) -> Solution:
        """Return the solution nearest to `start` among those found that `allowed` accepts."""
        origin = self._inside(np.zeros(len(self.names)) if start is None else start)
        tried = [origin[None]]
        for postures in self._attempts(objective, origin):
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
            postures = np.vstack([start, seeds[used : used + count]])
            yield self._descend(objective, postures, steps, start)
            used += count

    def _descend(
        self, objective: Objective, postures: Array, steps: int, start: Array | None = None
    ) -> Array:
        """Return improved postures, by whole turns nearest to `start` or else to what they were."""
        from pib_ik.kinematics.descent_kernels import descend

        improved = np.array(postures, dtype=float, order="C")
        problem = self.chain.table, self.ranges, objective.goal
        for values in improved:
            descend(*problem, values.copy() if start is None else start, values, steps, steps // 4)
        return improved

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

    def _nearest_seeds(self, objective: Objective) -> Array:
        postures, poses = (each[:SEED_COUNT] for each in self.seeds)
        return np.asarray(
            postures[(_errors(objective, poses) ** 2 @ objective.scales**2).argsort()]
        )

    def _errors(self, objective: Objective, postures: Array) -> Array:
        return _errors(objective, place(self.chain.table, postures)[0])

    def _costs(self, objective: Objective, postures: Array) -> Array:
        return np.asarray(self._errors(objective, postures) ** 2 @ objective.scales**2)

    def _inside(self, positions: ArrayLike) -> Array:
        values = finite_array(positions, (len(self.names),), "the start")
        return np.asarray(np.clip(values, self.lower, self.upper))


@lru_cache(maxsize=16)
def _seeds(table: bytes, ranges: bytes) -> tuple[Array, Array]:
    """Every request makes its own Solver, so seeds are kept by the chain's geometry."""
    limits = np.frombuffer(ranges).reshape(3, -1)[:2]
    low, high = np.nan_to_num(limits, neginf=-np.pi, posinf=np.pi)
    shares = np.random.default_rng(0).random((2 * SEED_COUNT, len(low)))
    shares[SEED_COUNT:] += EDGE * (2 * shares[SEED_COUNT:] - 1)
    postures = low + shares.clip(0, 1) * (high - low)
    return postures, place(np.frombuffer(table).reshape(-1, 16).copy(), postures)[0]


def _arrived(errors: Array) -> NDArray[np.bool_]:
    return np.asarray((np.abs(errors) <= TOLERANCES).all(axis=1))


def _errors(objective: Objective, poses: Array) -> Array:
    """Return the (N, 6) errors of (N, 3, 4) poses, with zero where they are free."""
    from pib_ik.kinematics.descent_kernels import measure

    errors = np.empty((len(poses), 6))
    measure(objective.goal, poses, errors)
    return np.asarray(errors * (objective.scales > 0))
