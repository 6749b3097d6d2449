"""Where the pen of a calibrated arm really is, and which shaft angles put it somewhere."""

from typing import NamedTuple

import numpy as np

from pib_core.arrays import Array
from pib_core.errors import UnreachableError
from pib_core.joints import grip_pose
from pib_core.kinematics import damped_least_squares
from pib_core.model import RobotModel, rotation_about
from pib_core.profile import DrawingSetup
from pib_ik.correction.calibration import Calibration
from pib_ik.correction.servo import joint_angles
from pib_ik.kinematics.chain import Chain

GRAVITY = 9.81  # m/s2
SOLVER_STEPS = 5
SOLVER_DAMPING = 0.005  # m
TOLERANCE = 0.001  # m
EASING = np.radians(8)  # A joint this near its limit leaves more of the work to the others.
LIMIT_MARGIN = np.radians(0.6)  # for commands that push past a turn, and curves that swing out


class Pen(NamedTuple):
    """Pens in the true sheet's frame: right, up and out of it."""

    tip: Array  # (N, 3), where it would be if no paper pushed it into its spring
    axis: Array  # (N, 3), from barrel to tip

    @property
    def ink(self) -> Array:
        """The (N, 2) places where the pens' axes meet the sheet."""
        return np.asarray(self.tip[:, :2] - self.axis[:, :2] * self.tip[:, 2:] / self.axis[:, 2:])


class ArmModel:
    """The drawing arm of a setup. A shaft's angle is its command, less the play and the lag."""

    def __init__(self, model: RobotModel, setup: DrawingSetup) -> None:
        self.chain = Chain(model, setup.tool.link, setup.tool.tip)
        self._weights = _weights_along(model, setup)

    def torques(self, shafts: Array) -> Array:
        """Return the (N, 6) torques (N m) with which the arm's weight turns its joints."""
        torques = np.zeros_like(shafts)
        for weight, chain in self._weights:
            above = len(chain.names)
            torques[:, :above] -= weight * chain.state(shafts[:, :above]).jacobian[:, 2]
        return torques

    def pen(self, errors: Calibration, shafts: Array, torques: Array) -> Pen:
        """Return the true pens at (N, 6) shaft angles (rad) and torques (N m)."""
        joints = joint_angles(shafts, errors.offset, errors.gain, errors.sag * torques)
        position, rotation = self.chain.forward(joints)
        axes, center = _sheet_axes(errors), errors.paper.to_base(errors.paper_shift)
        tip = (position + rotation @ errors.tip_shift - center) @ axes.T
        x, y = np.clip(2 * tip[:, :2] / errors.paper.size, -1, 1).T
        tip += np.column_stack([x, y, x * x, x * y, y * y]) @ errors.warp
        return Pen(tip, rotation @ errors.tool.axis @ axes.T)

    def shafts_for(self, errors: Calibration, postures: Array, places: Array) -> Array:
        """Return the shaft angles nearest to (N, 6) `postures` that put the tip at (N, 3) `places`.

        For a place below the sheet, the pen is pressed that deep and its ink lands on the place.
        Room is left for taking up the play. Raises UnreachableError.
        """
        room = np.abs(errors.play) + LIMIT_MARGIN
        lower, upper = self.chain.lower + room, self.chain.upper - room
        shafts, depth = np.clip(postures, lower, upper), np.minimum(places[:, 2:], 0)
        for step in range(SOLVER_STEPS + 1):
            if step < 2:  # Later steps are too small to change the load.
                torques = self.torques(shafts)
            pen = self.pen(errors, shafts, torques)
            miss = places - pen.tip
            miss[:, :2] += pen.axis[:, :2] * depth / pen.axis[:, 2:]
            if step < SOLVER_STEPS:
                freedom = np.minimum(np.minimum(shafts - lower, upper - shafts) / EASING, 1) ** 0.5
                jacobian = _sheet_axes(errors) @ self.chain.state(shafts).jacobian[:, :3]
                change = damped_least_squares(jacobian * freedom[:, None], miss, SOLVER_DAMPING**2)
                shafts = np.clip(shafts + freedom * change, lower, upper)
        _check_reached(places, miss)
        return shafts


def _check_reached(places: Array, miss: Array) -> None:
    distances = np.linalg.norm(miss, axis=1)
    if distances.max() > TOLERANCE:
        right, up, _ = places[distances.argmax()] * 1000
        raise UnreachableError(
            f"with its errors corrected, the arm falls {distances.max() * 1000:.0f} mm short of "
            f"the place {right:.0f} mm right of and {up:.0f} mm up from the paper's centre; "
            "use a smaller sheet, or see `pib reach` for a better place"
        )


def _sheet_axes(errors: Calibration) -> Array:
    angle = float(np.linalg.norm(errors.paper_turn))
    turn = rotation_about(errors.paper_turn / angle, angle) if angle else np.eye(3)
    return np.asarray(turn.T @ errors.paper.axes)


def _weights_along(model: RobotModel, setup: DrawingSetup) -> list[tuple[float, Chain]]:
    """Return each link's weight (N) and a chain to its centre; the fingers count as palm."""
    hand, grip = setup.tool.link, grip_pose(setup.arm, setup.grip)
    weights = []
    for joint in model.chain(hand)[:-1]:
        link = model.links[joint.child]
        weights.append((link.mass * GRAVITY, Chain(model, link.name, link.center_of_mass)))
    parts = [
        link
        for link in model.links.values()
        if any(joint.child == hand for joint in model.chain(link.name))
    ]
    to_hand, masses = np.linalg.inv(model.pose(hand, grip)), [link.mass for link in parts]
    centers = [to_hand @ model.pose(link.name, grip) @ [*link.center_of_mass, 1] for link in parts]
    center = np.average(centers, axis=0, weights=masses)[:3]
    return [*weights, (sum(masses) * GRAVITY, Chain(model, hand, center))]
