"""Moving the pen over the sheet, with a record of every command."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Protocol

import numpy as np
from numpy.typing import ArrayLike

from pib_core.arrays import Array
from pib_core.camera import Pixels
from pib_core.joints import grip_pose
from pib_core.model import RobotModel
from pib_core.paper import Paper
from pib_core.plan_settings import PlanSettings
from pib_core.profile import DrawingSetup
from pib_core.trajectory import Trajectory
from pib_draw.calibration.fit import PERIOD, sampled
from pib_ik.correction import ArmModel, Calibration
from pib_ik.drawing import Posture
from pib_ik.timing import retime, smooth_trajectory

GLIDE_SPEED = 0.06  # m/s, on average
MIN_GLIDE_STEPS = 5
BOARD_GAP = 0.015  # m below the pen's entry at which free motion takes the board to be


class Robot(Protocol):
    """What a calibration needs of a robot. Motions block until the arm has settled."""

    def prepare(self, setup: DrawingSetup, sheet_png: bytes) -> None:
        """Check that it can draw. A simulator also gets the printed sheet laid on its board."""

    def come_in(self, angles: Mapping[str, float], board: Paper) -> None:
        """Go to these joint angles, keeping clear of the board."""

    def follow(self, motion: Trajectory) -> None: ...

    def stand_back(self) -> None:
        """Take the arm out of the way of a photo."""

    def look_at(self, paper: Paper) -> Pixels:
        """Return an RGB frame of the head camera."""


class PenMover:
    """Places are metres right of, up from and above the true sheet's centre."""

    def __init__(self, robot: Robot, model: RobotModel, setup: DrawingSetup) -> None:
        self.arm = ArmModel(model, setup)
        self._robot, self._setup = robot, setup
        self._posture = Posture(model, setup.tool, setup.paper)
        self._log: list[Array] = []
        self._entry: Array | None = None
        self._is_in = False

    @property
    def commands(self) -> Array:
        """All that were sent, a PERIOD apart. Free motions are left out."""
        return np.concatenate(self._log)

    def shafts_for(self, errors: Calibration, places: ArrayLike) -> Array:
        """Return the shaft angles in which a drawing would have the tip at (N, 3) places."""
        places = np.atleast_2d(places)
        edges = np.divide(self._setup.paper.size, 2)
        on_sheet = np.column_stack([places[:, :2].clip(-edges, edges), 0 * places[:, 2]])
        return self.arm.shafts_for(errors, self._posture.solve(on_sheet).joints, places)

    def set_entry(self, errors: Calibration, height: float) -> None:
        """Choose the height over the centre at which the arm comes in and leaves."""
        self._entry = self.shafts_for(errors, [0, 0, height])[0]

    def glide(self, errors: Calibration, place: ArrayLike, end: Array | None = None) -> None:
        """Move the tip in a straight line; `end` gives the exact commands to arrive with."""
        self._come_in()
        present = self._log[-1][-1]
        start = self._place_of(errors, present)
        way = np.subtract(place, start)
        steps = max(MIN_GLIDE_STEPS, round(np.linalg.norm(way) / GLIDE_SPEED / PERIOD))
        share = (1 - np.cos(np.linspace(0, np.pi, steps + 1)))[:, None] / 2
        path = self.shafts_for(errors, start + share * way)
        path += (1 - share) * (present - path[0]) + share * (0 if end is None else end - path[-1])
        limits, chain = PlanSettings(), self.arm.chain
        speed = np.minimum(limits.joint_speed, chain.velocity)
        path = path.clip(chain.lower, chain.upper)
        motion = smooth_trajectory(chain.names, np.full(steps, PERIOD), path)
        self.follow(retime(motion, speed, limits.joint_acceleration))

    def travel(self, errors: Calibration, place: ArrayLike, height: float) -> None:
        """Rise to at least `height`, and go from there to that height over a place."""
        self._come_in()
        right, up, present = self._place_of(errors, self._log[-1][-1])
        if present < height:
            self.glide(errors, (right, up, height))
        self.glide(errors, np.append(np.asarray(place)[:2], height))

    def go_to(self, errors: Calibration, commands: Array, height: float) -> None:
        """Travel at `height` to the place of some commands, and arrive with exactly those."""
        place = self._place_of(errors, commands)
        self.travel(errors, place, height)
        self.glide(errors, place, commands)

    def follow(self, motion: Trajectory) -> None:
        self._robot.follow(motion)
        self._log.append(sampled(motion))

    def leave(self, errors: Calibration, height: float) -> None:
        """Travel back to the entry at `height` (m), and take the arm out of the way."""
        assert self._entry is not None
        self.go_to(errors, self._entry, height)
        self._robot.stand_back()
        self._is_in = False

    def _place_of(self, errors: Calibration, commands: Array) -> Array:
        shafts = commands[None]
        return np.asarray(self.arm.pen(errors, shafts, self.arm.torques(shafts)).tip[0])

    def _come_in(self) -> None:
        assert self._entry is not None
        if self._is_in:
            return
        paper = self._setup.paper
        height = paper.from_base(self.arm.chain.forward(self._entry)[0])[2] - BOARD_GAP
        angles = dict(zip(self.arm.chain.names, self._entry.tolist(), strict=True))
        board = replace(paper, center=tuple(paper.to_base([0, 0, height])))
        self._robot.come_in(grip_pose(self._setup.arm, self._setup.grip) | angles, board)
        # The arm has come from somewhere near home, which decides the side of each joint's play.
        self._log.append(np.array([0 * self._entry] + [self._entry] * round(1 / PERIOD)))
        self._is_in = True
