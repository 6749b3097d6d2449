"""Where a prior's scores put the pen, and how that changes with each of them.

A pen here is a row of three: the place of its ink, and the height that its tip would have if
there were no paper.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pib_core.arrays import Array
from pib_draw.calibration.evidence import PERIOD
from pib_draw.calibration.prior import Prior
from pib_ik.correction import ArmModel, Calibration, followed, geared, pen_at, pen_torques

NUDGE = 0.05  # of a score, for derivatives
OF_GEARS = ("offset", "gain", "curve")
OF_PEN_AND_PAPER = ("tip_shift", "paper_shift", "paper_turn", "warp")


class Record(NamedTuple):
    """Commands a PERIOD apart, with headings as a `Trace` has them."""

    commands: Array
    headings: Array
    moments: NDArray[np.intp]  # at which the pen is of interest


class Prediction:
    """The pens at a record's moments, for scores near the given ones."""

    def __init__(
        self,
        arm: ArmModel,
        prior: Prior,
        scores: Array,
        record: Record,
    ) -> None:
        self._arm, self._prior, self._scores = arm, prior, scores
        self._commands, self._headings, self._moments = record
        errors = prior.errors(scores)
        joints = arm.at_rest(errors, self._commands)
        self._weight, self._jacobian = arm.torques(errors, joints), arm.jacobian(errors, joints)

    def pens(self, scores: Array) -> Array:
        """Return the (K, 3) pens."""
        errors = self._prior.errors(scores)
        heights = self._heights(errors)
        joints = self._joints(errors, self._pushes(errors, heights))
        return np.column_stack([self._arm.pen(errors, joints).ink, heights[self._moments]])

    def slopes(self) -> Array:
        """Return the pens' (K, 3, S) derivatives by the scores."""
        errors = self._prior.errors(self._scores)
        heights = self._heights(errors)
        pushes = self._pushes(errors, heights)

        commands = self._commands[self._moments]
        beyond_gears = self._joints(errors, pushes) - geared(errors, commands)

        def joints_of(nudged: Calibration, name: str) -> Array:
            if name in OF_GEARS:  # These do not change how a joint lies in its play.
                return np.asarray(geared(nudged, commands) + beyond_gears)
            is_of_joints = getattr(nudged, name).ndim > 0
            return self._joints(nudged, pushes if is_of_joints else self._pushes(nudged, heights))

        return slopes_of(self._arm, self._prior, self._scores, joints_of)

    def _heights(self, errors: Calibration) -> Array:
        joints = followed(errors, self._commands, PERIOD, self._weight)
        return self._arm.pen(errors, joints).tip[:, 2]

    def _pushes(self, errors: Calibration, heights: Array) -> Array:
        return pen_torques(errors, self._jacobian, heights, self._headings)

    def _joints(self, errors: Calibration, pushes: Array) -> Array:
        joints = followed(errors, self._commands, PERIOD, self._weight + pushes)
        return np.asarray(joints[self._moments])


def slopes_of(
    arm: ArmModel, prior: Prior, scores: Array, joints_of: Callable[[Calibration, str], Array]
) -> Array:
    """Return the (K, 3, S) derivatives of pens, whose joints depend on each value of that name.

    A joint's own values move no other joint, so all six are nudged at once.
    """
    errors = prior.errors(scores)
    joints = joints_of(errors, "offset")
    frames, jacobian = arm.chain.forward(joints), arm.jacobian(errors, joints)
    pen = pen_at(errors, *frames)
    slopes = np.zeros((len(joints), 3, len(scores)))

    def nudged(indices: NDArray[np.intp] | np.intp) -> Calibration:
        changed = scores.copy()
        changed[indices] += NUDGE
        return prior.errors(changed)

    for name, indices in prior.indices.items():
        if name in OF_PEN_AND_PAPER:
            for index in indices.ravel():
                slopes[..., index] = pen_at(nudged(index), *frames).tip - pen.tip
        elif indices.ndim:
            for row in np.atleast_2d(indices):
                slopes[..., row] = jacobian * (joints_of(nudged(row), name) - joints)[:, None]
        else:
            turns = joints_of(nudged(indices), name) - joints
            slopes[..., indices] = np.einsum("naj,nj->na", jacobian, turns)
    lean = pen.axis[:, :2] / pen.axis[:, 2:] * (pen.tip[:, 2:] < 0)
    slopes[:, :2] -= lean[..., None] * slopes[:, 2:]
    return slopes / NUDGE
