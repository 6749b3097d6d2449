"""From which end a calibrated arm draws each stroke.

A joint that moves against its load stays at one end of its backlash. Moving with a load that
about matches its friction, it may be anywhere in it, and no calibration can say where.
"""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from pib_core.arrays import Array
from pib_core.strokes import densify, ink_length
from pib_ik.correction import ArmModel, Calibration, pen_torques
from pib_ik.correction.servo import give
from pib_ik.drawing.posture import Posture
from pib_ik.drawing.workspace import Workspace

SPACING = 0.002  # m between the points at which a stroke is judged
LOAD_DOUBT = 0.06  # N m, for the pen's drag and the arm's inertia
HOP_ACCELERATION = 0.4  # m/s2 that the joints' limit gives the pen, about
HOP_COST = 5e-8  # m3 of squared doubt along a line that a second of hopping is worth
LIFT_TIME = 0.55  # s of the shortest hop
SPARE_TIME = 0.025  # share of a drawing's time that may go to longer hops


def directed(strokes: Sequence[Array], workspace: Workspace) -> Sequence[Array]:
    """Return the strokes, some of them reversed where that is worth the longer hops."""
    if workspace.true_arm is None:
        return strokes
    lines = [densify([stroke], SPACING) for stroke in strokes]
    doubts = _doubts(lines, workspace.posture, *workspace.true_arm)
    ends = np.array([(stroke[0], stroke[-1]) for stroke in strokes])
    # Entry (i, a, b) is the hop from stroke i, drawn in direction a, to the next in direction b.
    lengths = np.linalg.norm(ends[:-1, ::-1, None] - ends[1:, None], axis=-1)
    hops = np.sqrt(4 * lengths / HOP_ACCELERATION + LIFT_TIME**2)
    usual = hops[:, 0, 0].sum()
    allowed = usual + SPARE_TIME * (usual + ink_length(strokes) / workspace.settings.pen_speed)
    for price in HOP_COST * 3.0 ** np.arange(4):
        workspace.check_cancelled()
        ways = _cheapest(doubts, price * hops)
        if hops[np.arange(len(hops)), ways[:-1], ways[1:]].sum() <= allowed:
            return [s[::-1] if back else s for s, back in zip(strokes, ways, strict=True)]
    return strokes


def _cheapest(own: Array, between: Array) -> NDArray[np.intp]:
    """Return the choices of 0 or 1 with the least (N, 2) own and (N - 1, 2, 2) pairwise costs."""
    totals, earlier = own[0], []
    for costs in between + own[1:, None]:
        options = totals[:, None] + costs
        earlier.append(options.argmin(axis=0))
        totals = options.min(axis=0)
    choices = [totals.argmin()]
    for best in reversed(earlier):
        choices.append(best[choices[-1]])
    return np.array(choices[::-1])


def _doubts(lines: list[Array], posture: Posture, arm: ArmModel, errors: Calibration) -> Array:
    """Return for each line, forwards and backwards, the squared doubt (m2) summed along it (m)."""
    owners = np.repeat(np.arange(len(lines)), [len(line) for line in lines])
    points = np.concatenate(lines)
    joints = posture.solve(np.pad(points, ((0, 0), (0, 1)))).joints
    steps = np.diff(points, axis=0) * (np.diff(owners) == 0)[:, None]
    lengths, sides = np.hypot(*steps.T), np.sign(np.diff(joints, axis=0))
    headings = steps / lengths.clip(min=1e-9)[:, None]
    jacobian, weight = arm.jacobian(errors, joints[1:]), arm.torques(errors, joints[1:])
    across = headings[:, :1] * jacobian[:, 1] - headings[:, 1:] * jacobian[:, 0]
    doubts = []
    for way in (1, -1):
        heights = np.full(len(steps), -errors.depth)
        torques = weight + pen_torques(errors, jacobian, heights, way * headings)
        low, high = (give(errors, torques + d, way * sides) for d in (-LOAD_DOUBT, LOAD_DOUBT))
        squares = np.square((high - low) / 2 * across).sum(axis=1)
        doubts.append(np.bincount(owners[1:], squares * lengths, len(lines)))
    return np.transpose(doubts)
