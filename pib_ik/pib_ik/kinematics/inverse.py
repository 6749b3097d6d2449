"""`solve_ik`: joint values for one pose or many, in microseconds each."""

import math
from collections.abc import Mapping
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from pib_core.arrays import Array, batches, finite_array
from pib_core.errors import InputError, UnreachableError
from pib_core.model import RobotModel
from pib_ik.kinematics.closed_form import closed_form
from pib_ik.kinematics.objectives import FULL_POSE, PEN_AXIS, POSITION, PoseObjective
from pib_ik.kinematics.solver import Solver

MATCHES = {"pose": FULL_POSE, "axis": PEN_AXIS, "position": POSITION}
MAX_START = 1e6  # rad or m, beyond which whole turns lose precision
SOLVED, OUT_OF_REACH, NO_POSE = range(3)  # the outcomes of a search


def solve_ik(
    model: RobotModel,
    link: str,
    pose: ArrayLike,
    start: Mapping[str, ArrayLike] | None = None,
    *,
    match: str = "pose",
    strict: bool = True,
) -> dict[str, Any]:
    """Return the joint values (rad or m), within their limits, that put `link` at `pose`.

    `pose` is (4, 4), in the root link, and gives a float for each joint from the root to `link`
    that mimics no other. (N, 4, 4) poses give an (N,) array for each.

    Of the solutions found, the one nearest to `start` is returned. It maps joints to one value, or
    to one for each pose; those left out are at the model's home.
    `match` is "pose", "axis" for the position and the z axis, or "position".

    A pose out of reach raises UnreachableError or, if not `strict`, gets NaN for each joint.
    Bad arguments raise InputError.
    """
    try:
        search = _search_for(model, link, match)
    except TypeError:
        search = _Search(model, link, match)  # It names the argument that has no hash.
    try:
        poses = np.array(pose, float, order="C")
    except (TypeError, ValueError, OverflowError):
        raise InputError("the pose must be 4 x 4 numbers, or N x 4 x 4 for many poses") from None
    if poses.shape != (4, 4):
        return search.solve_many(poses, start, strict)
    found = np.empty((1, search.width))
    starts = search.home if start is None else search.starts(start, 1)
    if search.kernel(*search.arguments, poses[None], starts, found):
        search.refuse(poses[None], found, strict)
    return dict(zip(search.names, found.tolist()[0]))  # noqa: B905, as a keyword takes time


class _Search:
    """All that can be prepared for one link. It never changes, so threads may share it."""

    def __init__(self, model: RobotModel, link: str, match: str) -> None:
        if not isinstance(model, RobotModel):
            raise InputError(
                f"the model must come from load_model, not be a {type(model).__name__}"
            )
        if not isinstance(link, str):
            raise InputError(f"the link must be a name, not a {type(link).__name__}")
        if not isinstance(match, str) or match not in MATCHES:
            raise InputError(f"match must be one of {', '.join(MATCHES)}, not {match!r}")
        self._model, self._link, self._weights = model, link, MATCHES[match]
        self._solver = solver = Solver(model, link)
        from pib_ik.kinematics.search_kernels import solve_poses

        self.kernel, self.names, self.width = solve_poses, solver.names, len(solver.names) + 1
        self._home = {name: float(model.anatomy.home.get(name, 0.0)) for name in self.names}
        self.home = np.array([list(self._home.values())])
        table, weighting = solver.chain.table, PoseObjective(np.eye(4), self._weights).goal
        form = closed_form(table) * (match == "pose")
        self.arguments = table, solver.ranges, form, *solver.seeds, weighting

    def solve_many(
        self, poses: Array, start: Mapping[str, ArrayLike] | None, strict: bool
    ) -> dict[str, Array]:
        if poses.shape[1:] != (4, 4):
            shape = " x ".join(map(str, poses.shape)) or "1"
            raise InputError(f"the pose must be 4 x 4 numbers, or N x 4 x 4, not {shape}")
        starts = self.home if start is None else self.starts(start, len(poses))
        found, failures = np.empty((len(poses), self.width)), 0
        for rows in batches(len(poses), lambda: None):  # Python sees Ctrl-C between them.
            own = starts[rows] if len(starts) > 1 else starts
            failures += self.kernel(*self.arguments, poses[rows], own, found[rows])
        if failures:
            self.refuse(poses, found, strict)
        return dict(zip(self.names, found.T[:-1].copy(), strict=True))

    def starts(self, start: Mapping[str, ArrayLike], count: int) -> Array:
        """Return one start, or one for each of `count` poses."""
        try:
            unknown = start.keys() - self._model.joints.keys()
            values: list[Any] = [start.get(name, home) for name, home in self._home.items()]
            if all(isinstance(value, float) for value in values):  # the common case, made quick
                starts, size = np.array([values]), math.hypot(*values)
            else:
                starts = np.stack(np.broadcast_arrays(*values), -1).astype(float, order="C")
                starts, size = np.atleast_2d(starts), np.abs(starts).max(initial=0)
        except (AttributeError, TypeError, ValueError, OverflowError):
            raise InputError("the start must map the names of joints to numbers") from None
        if unknown:
            name = min(unknown, key=str)
            raise InputError(
                f"the start names {name!r}, which is no joint; try {', '.join(self.names)}"
            )
        if starts.ndim != 2 or len(starts) not in (1, count):
            raise InputError("the start needs one value for a joint, or one for each pose")
        if not size < MAX_START:
            raise InputError(f"the start must be finite numbers below {MAX_START:g} rad or m")
        return starts

    def refuse(self, poses: Array, found: Array, strict: bool) -> None:
        """Raise the error for the first pose that has failed, or set failed rows to NaN."""
        outcomes = found[:, -1]
        index = int(outcomes.argmax())
        which = f"pose {index}" if len(poses) > 1 else "the pose"
        if outcomes[index] == NO_POSE:
            finite_array(poses[index], (4, 4), which)
            raise InputError(
                f"{which} must hold a rotation matrix, with the position in its last column "
                "and 0, 0, 0, 1 in its last row"
            )
        if strict:
            aim = PoseObjective(poses[index], self._weights)
            closest = self._solver.evaluate(aim, found[index, :-1])
            tally = f"; {np.count_nonzero(outcomes)} of {len(poses)} are out of reach, "
            raise UnreachableError(
                f"{which} is out of reach of {self._link}; the closest pose is "
                f"{1000 * closest.position_error:.2f} mm and "
                f"{math.degrees(closest.orientation_error):.2f} deg off"
                + (f"{tally}and strict=False gives NaN for them" if len(poses) > 1 else "")
            )
        found[outcomes > 0] = np.nan


_search_for = lru_cache(maxsize=128)(_Search)
