"""Inverse kinematics of single poses for any URDF chain: damped least squares from many seeds."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike, NDArray

from pib_core.arrays import Array, finite_array
from pib_core.errors import InputError
from pib_core.model import RobotModel
from pib_ik.aims import Aim, distance_and_angle
from pib_ik.chain import Chain

TOLERANCES = np.repeat([2e-5, 2e-4], 3)  # m and rad, for each axis
SEED_COUNT = 2048  # postures over the whole range, of which the nearest start a search
ROUNDS = ((12, 16), (64, 40), (256, 80))  # seeds and most steps of each try
EXTRA_STEPS = 3  # in which a posture nearer to the start may still arrive
DAMPING, LEAST_DAMPING = 0.3, 1e-9  # share of the squared error; m2
GROPES, GROPE_COUNT = 40, 48  # rounds and postures a round, in the search for an allowed one

Filter = Callable[[Array], NDArray[np.bool_]]


@dataclass(frozen=True, eq=False)
class Solution:
    """Joint values that meet an aim or, if not `reached`, the closest that were found."""

    positions: Array
    reached: bool
    position_error: float  # m
    orientation_error: float  # rad


def allow_all(postures: Array) -> NDArray[np.bool_]:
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
        self, aim: Aim, start: ArrayLike | None = None, allowed: Filter = allow_all
    ) -> Solution:
        """Return the solution nearest to `start` among those found that `allowed` accepts."""
        origin = self._inside(np.zeros(len(self.names)) if start is None else start)
        tried = [origin[None]]
        for postures in self._attempts(aim, origin):
            postures = np.where(self._endless, _nearest_turn(postures, origin), postures)
            arrived = postures[_arrived(self._errors(aim, postures))]
            if len(arrived) and len(arrived := arrived[allowed(arrived)]):
                return self.judge(aim, arrived[((arrived - origin) ** 2).sum(axis=1).argmin()])
            tried.append(postures)
        return self.judge(aim, self._closest(aim, np.vstack(tried), allowed))

    def follow(self, aim: Aim, start: ArrayLike) -> Solution:
        """Descend from `start` alone, so that the posture changes as little as it can."""
        return self.judge(aim, self._descend(aim, self._inside(start)[None], ROUNDS[1][1])[0])

    def judge(self, aim: Aim, positions: Array) -> Solution:
        errors = self._errors(aim, positions[None])
        return Solution(positions, bool(_arrived(errors)[0]), *distance_and_angle(errors[0]))

    def _attempts(self, aim: Aim, start: Array) -> Iterator[Array]:
        """Yield (N, M) postures at which searches have ended, each time with more effort."""
        seeds, used = self._nearest_seeds(aim), 0
        for count, steps in ROUNDS:
            yield self._descend(aim, np.vstack([start, seeds[used : used + count]]), steps)
            used += count

    def _descend(self, aim: Aim, postures: Array, steps: int) -> Array:
        """Improve all postures until the first arrives, or shortly after another one has."""
        scales, identity = aim.scales, np.eye(len(self.names))
        while (steps := steps - 1) >= 0:
            state = self._chain.state(postures)
            state = state._replace(rotation=state.rotation @ self._offset[:3, :3])
            errors, slopes = aim.linearized(state)
            if (arrived := _arrived(errors)).any():
                if arrived[0]:
                    break
                steps = min(steps, EXTRA_STEPS - 1)
            errors *= scales
            slopes *= scales[:, None]
            uphill = (errors[:, None] @ slopes)[:, 0]
            free = postures != np.where(uphill > 0, self.lower, self.upper)
            slopes *= free[:, None]
            damping = DAMPING * (errors * errors).sum(axis=1) + LEAST_DAMPING
            normal = slopes.transpose(0, 2, 1) @ slopes + damping[:, None, None] * identity
            change = np.linalg.solve(normal, (uphill * free)[..., None])[..., 0]
            postures = np.minimum(np.maximum(postures - change, self.lower), self.upper)
        return postures

    def _closest(self, aim: Aim, postures: Array, allowed: Filter) -> Array:
        """Return the best allowed posture, groping on from it where better ones are forbidden."""
        postures = np.vstack([postures, self._nearest_seeds(aim)[:GROPE_COUNT]])
        costs = self._costs(aim, postures)
        penalties = np.where(allowed(postures), costs, np.inf)
        best, cost = postures[penalties.argmin()], penalties.min()
        random = np.random.default_rng(0)
        for size in np.geomspace(0.3, 0.003, GROPES) if cost > costs.min() else ():
            near = best + size * random.normal(size=(GROPE_COUNT, len(best)))
            near = np.clip(near, self.lower, self.upper)
            near = np.vstack([(near + self._descend(aim, near, 1)) / 2, near])
            better = near[self._costs(aim, near) < cost]
            if len(better) and len(better := better[allowed(better)]):
                costs = self._costs(aim, better)
                best, cost = better[costs.argmin()], costs.min()
        return np.asarray(best)

    @cached_property
    def _seeds(self) -> tuple[Array, Array, Array]:
        """Postures, with the frame's position and rotation in each."""
        low, high = np.nan_to_num([self.lower, self.upper], neginf=-np.pi, posinf=np.pi)
        postures = np.random.default_rng(0).uniform(low, high, (SEED_COUNT, len(low)))
        return postures, *self._frames(postures)

    def _nearest_seeds(self, aim: Aim) -> Array:
        postures, positions, rotations = self._seeds
        return np.asarray(
            postures[(aim.errors(positions, rotations) ** 2 @ aim.scales**2).argsort()]
        )

    def _frames(self, postures: ArrayLike) -> tuple[Array, Array]:
        position, rotation = self._chain.forward(postures)
        return position, rotation @ self._offset[:3, :3]

    def _errors(self, aim: Aim, postures: Array) -> Array:
        return aim.errors(*self._frames(postures))

    def _costs(self, aim: Aim, postures: Array) -> Array:
        return np.asarray(self._errors(aim, postures) ** 2 @ aim.scales**2)

    def _inside(self, positions: ArrayLike) -> Array:
        values = finite_array(positions, (len(self.names),), "the start")
        return np.asarray(np.clip(values, self.lower, self.upper))


def _arrived(errors: Array) -> NDArray[np.bool_]:
    return np.asarray((np.abs(errors) <= TOLERANCES).all(axis=1))


def _nearest_turn(angles: Array, start: Array) -> Array:
    return np.asarray(start + (angles - start + np.pi) % (2 * np.pi) - np.pi)
