"""Moving the pen over the sheet, by what is known of the arm so far."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Protocol

import numpy as np
from numpy.typing import ArrayLike

from pib_core.arrays import Array
from pib_core.camera import Pixels
from pib_core.model import RobotModel
from pib_core.paper import Paper
from pib_core.pen_rack import fingers_for
from pib_core.plan_settings import PlanSettings
from pib_core.profile import DrawingSetup
from pib_core.trajectory import Trajectory, monotone_velocities
from pib_draw.calibration.belief import Belief
from pib_draw.calibration.evidence import PERIOD, moments_of
from pib_ik.correction import INSIDE_LIMITS, ArmModel, Calibration, commands_for, followed
from pib_ik.drawing import Posture
from pib_ik.timing import retime

GLIDE_SPEED = 0.08  # m/s, on average
MIN_GLIDE_STEPS = 5
ENTRY_GAP = 0.02  # m more for the end of a free motion, which does not come straight down
SURELY = 3.5  # standard deviations
PLAY_ALLOWANCE = 0.006  # m, for what the play may take away
HIGHEST = 0.22  # m
SEARCH_STEPS = 3
WAY_CHECKS = 4
STILL = np.radians(0.01)  # A joint that turns less need not cross its play.
MEMORY = 200  # commands, in which each joint forgets how it lay in its play


class Robot(Protocol):
    """What a calibration needs of a robot. Motions block until the arm has settled."""

    def prepare(self, setup: DrawingSetup, sheet_png: bytes) -> None:
        """Check that it can draw. A simulator gets the printed sheet, if any, on its board."""

    def come_in(self, angles: Mapping[str, float], board: Paper) -> None:
        """Go to these joint angles, keeping clear of the board."""

    def follow(self, motion: Trajectory) -> None:
        """Run a motion from where the arm is. Its metadata has the best gearing known so far."""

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
        self.commands = np.empty((0, len(self.arm.chain.names)))  # the latest, a PERIOD apart
        self._entry: Array | None = None

    def commands_for(self, errors: Calibration, places: ArrayLike, in_turn: bool = False) -> Array:
        """Return the commands that bring the tip nearest to (N, 3) places, as a drawing would.

        For places that are passed `in_turn`, they take up the play on the way.
        """
        places = np.atleast_2d(places)
        edges = np.divide(self._setup.paper.size, 2)
        on_sheet = np.column_stack([places[:, :2].clip(-edges, edges), 0 * places[:, 2]])
        joints = self.arm.nearest_joints(errors, self._posture.solve(on_sheet).joints, places)[0]
        sides = in_turn * np.tanh((joints[-1] - joints[len(joints) // 2]) / STILL)
        commands = commands_for(errors, joints, self.arm.torques(errors, joints), sides)
        return commands.clip(self.arm.chain.lower, self.arm.chain.upper)

    def place(self, errors: Calibration, commands: Array | None = None) -> Array:
        """Return the tip's place at some commands, by default the present ones."""
        joints = self.arm.at_rest(errors, self.commands if commands is None else commands[None])
        if commands is None:
            joints = followed(errors, self.commands, PERIOD, self.arm.torques(errors, joints))
        pen = self.arm.pen(errors, joints[-1:])
        return np.append(pen.ink[0], pen.tip[0, 2])

    def height_clear_of_paper(self, belief: Belief, points: Array) -> float:
        """Return a height (m) at which the pen is surely off the paper over (N, 2) points."""
        height = 0.0
        for _ in range(SEARCH_STEPS):
            places = np.column_stack([points, np.full(len(points), height)])
            lowest = belief.height_range(self.commands_for(belief.errors, places), SURELY)[0]
            height = min(height + PLAY_ALLOWANCE - lowest.min(), HIGHEST)
        return height

    def come_in(self, belief: Belief) -> None:
        """Bring the pen to a safe height over the centre, unless the arm is in."""
        if self._entry is not None:
            return
        height = self.height_clear_of_paper(belief, np.zeros((1, 2))) + ENTRY_GAP
        entry = self.commands_for(belief.errors, [0, 0, height])[0]
        angles = dict(zip(self.arm.chain.names, entry.tolist(), strict=True))
        self._robot.come_in(
            fingers_for(self._setup.tool, self._setup.grip) | angles, self._setup.paper
        )
        # The arm has come from somewhere near home, which decides the side of each joint's play.
        self.commands = np.array([0 * entry] + [entry] * round(1 / PERIOD))
        self._entry = entry

    def glide(self, errors: Calibration, place: ArrayLike, end: Array | None = None) -> None:
        """Move the tip in a straight line; `end` gives the exact commands to arrive with."""
        present, start = self.commands[-1], self.place(errors)
        way = np.subtract(place, start)
        steps = max(MIN_GLIDE_STEPS, round(np.linalg.norm(way) / GLIDE_SPEED / PERIOD))
        share = (1 - np.cos(np.linspace(0, np.pi, steps + 1)))[:, None] / 2
        path = self.commands_for(errors, start + share * way, in_turn=True)
        path += (1 - share) * (present - path[0]) + share * (0 if end is None else end - path[-1])
        limits, chain = PlanSettings(), self.arm.chain
        speed = np.minimum(limits.joint_speed, chain.velocity)
        path = path.clip(chain.lower + INSIDE_LIMITS, chain.upper - INSIDE_LIMITS)
        times = PERIOD * np.arange(steps + 1.0)
        motion = Trajectory(chain.names, times, path, monotone_velocities(times, path))
        motion = retime(motion, speed, limits.joint_acceleration)
        self.follow(replace(motion, metadata={"gearing": self.arm.gearing(errors, path)}))

    def travel(self, belief: Belief, point: Array, end: Array | None = None) -> None:
        """Go over a point, clear of the paper all the way.

        With `end`, arrive with exactly those commands.
        """
        self.come_in(belief)
        errors, start = belief.errors, self.place(belief.errors)
        height = self.height_clear_of_paper(belief, np.linspace(start[:2], point, WAY_CHECKS))
        if start[2] < height:
            self.glide(errors, (*start[:2], height))
        if end is None:
            self.glide(errors, (*point, height))
            return
        goal = self.place(errors, end)
        if goal[2] < height:
            self.glide(errors, (*point, height))
        self.glide(errors, goal, end)

    def follow(self, motion: Trajectory) -> None:
        self._robot.follow(motion)
        self.commands = np.vstack([self.commands, motion.sample(moments_of(motion))[0]])[-MEMORY:]

    def leave(self, belief: Belief) -> None:
        """Go back to where the arm came in, and take it out of the way."""
        if self._entry is not None:
            self.travel(belief, self.place(belief.errors, self._entry)[:2], self._entry)
            self._robot.stand_back()
            self._entry = None
