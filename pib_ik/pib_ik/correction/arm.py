"""Where the pen of a calibrated arm really is, and which joint angles put it somewhere."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pib_core.arrays import Array
from pib_core.errors import UnreachableError
from pib_core.gearing import Gearing
from pib_core.joints import as_weighed
from pib_core.kinematics import inverse_gram
from pib_core.model import RobotModel, rotation_by
from pib_core.pen_rack import fingers_for
from pib_core.profile import DrawingSetup
from pib_ik.correction.calibration import Calibration
from pib_ik.correction.servo import geared, give, held_at, ungeared
from pib_ik.kinematics.chain import Chain

GRAVITY = 9.81  # m/s2
SOLVER_STEPS = 15
SOLVER_DAMPING = 0.001  # m
SOLVED = 1e-4  # rad; a smaller step ends the search
LONGEST_STEP = 0.2  # rad
TOLERANCE = 0.001  # m
LIMIT_PASSES = 2  # in each step, for finding the joints that are at their limits
CONTORTION = 0.1  # m
GIVING_WAY = (0.0, 0.008), (1.0, 0.05)  # heights (m), and what a miss along the sheet counts there
LIMIT_MARGIN = np.radians(0.3)  # for commands that push past a turn, and curves that swing out


class OutOfTrueReachError(UnreachableError):
    """The calibrated arm cannot put the pen at `place`."""

    def __init__(self, place: Array, distance: float) -> None:
        right, up, _ = place * 1000
        super().__init__(
            f"with its errors corrected, the arm falls {distance * 1000:.0f} mm short of the place "
            f"{right:.0f} mm right of and {up:.0f} mm up from the paper's centre; "
            "use a smaller sheet, or see `pib reach` for a better place"
        )
        self.place = place


class Pen(NamedTuple):
    """Pens in the true sheet's frame: right, up and out of it."""

    tip: Array  # (N, 3), where it would be if no paper pushed it into its spring
    axis: Array  # (N, 3), from barrel to tip

    @property
    def ink(self) -> Array:
        """The (N, 2) places where pens meet the sheet; of those in the air, the tips' places."""
        depth = np.minimum(self.tip[:, 2:], 0)
        return np.asarray(self.tip[:, :2] - self.axis[:, :2] * depth / self.axis[:, 2:])


class ArmModel:
    """The drawing arm of a setup. Joints are (N, 6) true angles (rad), not commands."""

    def __init__(self, model: RobotModel, setup: DrawingSetup) -> None:
        self.chain = Chain(model, setup.tool.link, setup.tool.tip)
        self._weights = _weights_along(model, setup)

    def torques(self, errors: Calibration, joints: Array) -> Array:
        """Return the (N, 6) torques (N m) with which the arm's weight turns its joints."""
        if errors.version == 1:  # was fitted with the weight at the shafts' angles
            joints = ungeared(errors, joints)
        torques = np.zeros_like(joints)
        for weight, chain in self._weights:
            above = len(chain.names)
            torques[:, :above] -= weight * chain.state(joints[:, :above]).jacobian[:, 2]
        return torques

    def at_rest(self, errors: Calibration, commands: Array) -> Array:
        """Return the joints at (N, 6) commands, with no word on how they got there."""
        middles = geared(errors, commands)
        loaded = middles + errors.sag * self.torques(errors, middles)
        return held_at(errors, commands, self.torques(errors, loaded))

    def gearing(self, errors: Calibration, commands: Array) -> Gearing:
        """Return the straight gears that are most like the true ones at (N, 6) commands."""
        some, scales = commands[:: 1 + len(commands) // 100], 1 + errors.gain
        offsets = (self.at_rest(errors, some) - scales * some).mean(axis=0)
        return dict(zip(self.chain.names, np.c_[scales, offsets].round(5).tolist(), strict=True))

    def pen(self, errors: Calibration, joints: Array) -> Pen:
        """Return the true pens."""
        return pen_at(errors, *self.chain.forward(joints))

    def jacobian(self, errors: Calibration, joints: Array) -> Array:
        """Return the (N, 3, 6) motions (m) of the tip over the true sheet for a radian of each."""
        return np.asarray(_sheet_axes(errors) @ self.chain.state(joints).jacobian[:, :3])

    def joints_for(self, errors: Calibration, postures: Array, places: Array) -> Array:
        """Return the joints nearest to (N, 6) `postures` that put the tip at (N, 3) `places`.

        For a place below the sheet, the pen is pressed that deep and its ink lands on the place.
        Raises OutOfTrueReachError.
        """
        joints, distances = self.nearest_joints(errors, postures, places)
        distances -= places[:, 2].clip(min=0) / 2  # In the air, half the height will do.
        if distances.max() > TOLERANCE:
            raise OutOfTrueReachError(places[distances.argmax()], distances.max())
        return joints

    def reaches(self, errors: Calibration, postures: Array, points: Array) -> NDArray[np.bool_]:
        """Return at which of (N, 2) points the arm can both press the pen and lift it."""
        heights = -errors.depth, 0.0, max(errors.clearance, GIVING_WAY[0][-1])
        places = [np.column_stack([points, np.full(len(points), each)]) for each in heights]
        distances = self.nearest_joints(errors, np.vstack([postures] * 3), np.vstack(places))[1]
        return np.asarray(distances.reshape(3, -1).max(axis=0) < TOLERANCE / 2)

    def nearest_joints(
        self, errors: Calibration, postures: Array, places: Array, gives_way: bool = True
    ) -> tuple[Array, Array]:
        """Return what `joints_for` does, or the nearest to it, and by how much (m) each misses.

        The commands keep room to their limits for taking up the play. A lifted pen that
        `gives_way` keeps its height rather than its place, and is forgiven that.
        """
        room, torques = errors.play + LIMIT_MARGIN, self.torques(errors, postures)
        lower = geared(errors, self.chain.lower + room) + give(errors, torques, -1)
        upper = geared(errors, self.chain.upper - room) + give(errors, torques, 1)
        weights = np.ones_like(places)
        weights[:, :2] = np.interp(places[:, 2:] * gives_way, *GIVING_WAY)
        joints, wanted = postures.clip(lower, upper), postures
        for _ in range(SOLVER_STEPS):
            pen = self.pen(errors, joints)
            miss = (places - np.column_stack([pen.ink, pen.tip[:, 2]])) * weights
            jacobian = self.jacobian(errors, joints) * weights[..., None]
            # Out of reach, the damping grows, which keeps the arm from contorting itself.
            damping = SOLVER_DAMPING**2 + np.linalg.norm(miss * weights, axis=1) * CONTORTION
            for _ in range(LIMIT_PASSES):
                free = (lower < wanted) & (wanted < upper)
                start = np.where(free, postures, wanted.clip(lower, upper))
                rest = miss - np.einsum("naj,nj->na", jacobian, start - joints)
                pull = np.einsum(
                    "nab,nb->na", inverse_gram(jacobian * free[:, None], damping).T, rest
                )
                wanted = postures + np.einsum("naj,na->nj", jacobian, pull)
            step = wanted.clip(lower, upper) - joints
            longest = np.abs(step).max(axis=1, keepdims=True)
            if longest.max() < SOLVED:
                break
            joints = joints + step * LONGEST_STEP / np.maximum(longest, LONGEST_STEP)
        return joints, np.linalg.norm(miss, axis=1)


def pen_at(errors: Calibration, position: Array, rotation: Array) -> Pen:
    """Return the true pens for the positions and rotations that the arm's chain gives."""
    axes, center = _sheet_axes(errors), errors.paper.to_base(errors.paper_shift)
    tip = (position + rotation @ errors.tip_shift - center) @ axes.T
    x, y = np.clip(2 * tip[:, :2] / errors.paper.size, -1, 1).T
    tip += np.column_stack([x, y, x * x, x * y, y * y]) @ errors.warp
    return Pen(tip, rotation @ errors.tool.axis @ axes.T)


def pen_give(errors: Calibration, jacobian: Array) -> Array:
    """Return how far (m) each newton on the pen lifts the arm, at (N, 3, 6) Jacobians."""
    return np.asarray(np.square(jacobian[:, 2]) @ errors.sag)


def pen_torques(errors: Calibration, jacobian: Array, heights: Array, headings: Array) -> Array:
    """Return the (N, 6) torques (N m) of the paper on a pen that slides along (N, 2) headings.

    `heights` (m) are where the tip would be without paper. The arm gives way as the spring does.
    """
    depth = np.maximum(-heights, 0)
    softness = pen_give(errors, jacobian) + 1e-9
    sprung = (errors.preload + errors.spring * depth) / (1 + errors.spring * softness)
    force = np.minimum(depth / softness, sprung)[:, None]
    push = force * np.column_stack([-errors.drag * headings, np.ones(len(headings))])
    return np.asarray(np.einsum("naj,na->nj", jacobian, push))


def _sheet_axes(errors: Calibration) -> Array:
    return np.asarray(rotation_by(errors.paper_turn).T @ errors.paper.axes)


def _weights_along(model: RobotModel, setup: DrawingSetup) -> list[tuple[float, Chain]]:
    """Return each link's weight (N) and a chain to its centre; the fingers count as palm."""
    hand, grip = setup.tool.link, as_weighed(fingers_for(setup.tool, setup.grip))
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
