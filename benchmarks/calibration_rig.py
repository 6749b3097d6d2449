"""The physics simulator as the robot of a calibration and of drawings, without ROS."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
from scipy.spatial import KDTree

from pib_core.arrays import Array
from pib_core.camera import Pixels
from pib_core.joints import HOME, MOTORS
from pib_core.limits import check_limits
from pib_core.model import pib_model
from pib_core.paper import Paper
from pib_core.pen import lift_motion
from pib_core.profile import DrawingSetup
from pib_core.strokes import densify
from pib_core.trajectory import Trajectory
from pib_draw.calibration.dialogue import Answer, Prompt, User
from pib_draw.calibration.layout import Layout
from pib_draw.calibration.printing import Page
from pib_draw.calibration.procedure import Procedure
from pib_draw.calibration.scripted import ScriptedUser
from pib_draw.settings import CalibrationSettings
from pib_sim import FlawSettings, PhysicsSimulator

PERIOD = 0.01  # s, as in the executor
SETTLING_TIME = 0.6  # s after each motion: the calibration's wait and the executor's
FREE_MOTION_TIME = 3.0  # s, a little more than `move_to` takes between home and the board
HIGH_ABOVE = 0.1  # m by which free motions begin and end above their pose at the board
INKED_WITHIN = 0.0015  # m from a point of a line to ink
DRAGGED_BEYOND = 0.003  # m from ink to the nearest line
SPACING = 0.0002  # m between the points that are compared


class Rig:
    """A calibration's `Robot`. Free motions come straight down from high above; none is planned."""

    def __init__(
        self,
        seed: int | None,
        setup: DrawingSetup,
        bounds: FlawSettings | None = None,
        harder: bool = False,
    ) -> None:
        self.simulator, self.setup = PhysicsSimulator(seed, bounds, harder), setup
        self.simulator.set_pen(setup.tool, setup.paper, new_sheet=True)
        self.seconds = 0.0
        self._commands = np.zeros(len(MOTORS))

    def procedure(
        self, user: User | None = None, setup: DrawingSetup | None = None, notes: Path | None = None
    ) -> Procedure:
        user = user or ScriptedUser(self.simulator)
        return Procedure(self, user, pib_model(), setup or self.setup, CalibrationSettings(), notes)

    def draw(self, plan: Trajectory, drifted: bool = True) -> list[Array]:
        """Return the ink that a plan leaves on a new sheet. A harder arm drifts on a blank one."""
        self.come_in(dict(zip(plan.joint_names, plan.positions[0], strict=True)), self.setup.paper)
        self.simulator.lay_sheet(b"" if drifted else Page(Layout(self.setup.paper.size)).png())
        self.follow(plan)
        ink = self.simulator.ink()
        self.stand_back()
        return ink

    def prepare(self, setup: DrawingSetup, sheet_png: bytes) -> None:
        if sheet_png:
            self.simulator.lay_sheet(sheet_png)

    def come_in(self, angles: Mapping[str, float], board: Paper) -> None:
        up = lift_motion(pib_model(), angles, self.setup.tool, board, HIGH_ABOVE)
        self._swing({**angles, **dict(zip(up.joint_names, up.positions[-1], strict=True))})
        self._play(replace(up, positions=up.positions[::-1], velocities=-up.velocities[::-1]))
        self.seconds += FREE_MOTION_TIME

    def follow(self, motion: Trajectory) -> None:
        check_limits(motion, pib_model(), None)  # as the gate would
        self._play(motion)
        self.seconds += motion.duration + SETTLING_TIME

    def stand_back(self) -> None:
        angles = dict(zip(MOTORS, self._commands, strict=True))
        self._play(lift_motion(pib_model(), angles, self.setup.tool, self.setup.paper, HIGH_ABOVE))
        self._swing(HOME)
        self.seconds += FREE_MOTION_TIME

    def look_at(self, paper: Paper) -> Pixels:
        lowest = pib_model().joints["tilt_forward_motor"].lower
        turn = -float(np.arctan2(paper.center[1], paper.center[0]))
        self._swing({"turn_head_motor": turn, "tilt_forward_motor": lowest})
        return self.simulator.camera()

    def _swing(self, angles: Mapping[str, float]) -> None:
        start = self._commands[[MOTORS.index(name) for name in angles]]
        ends = np.array([start, list(angles.values())])
        self._play(Trajectory(list(angles), np.array([0, 2.0]), ends, 0 * ends))

    def _play(self, motion: Trajectory) -> None:
        times = np.arange(0, motion.duration + SETTLING_TIME, PERIOD)
        rows = np.tile(self._commands, (len(times), 1))
        rows[:, [MOTORS.index(name) for name in motion.joint_names]] = motion.sample(times)[0]
        for commands in rows:
            self.simulator.step(commands, PERIOD)
        self._commands = rows[-1]


class CountingUser(ScriptedUser):
    """Counts the answers, each of which is one key or one photo."""

    actions = 0

    def ask(self, prompt: Prompt) -> Answer:
        self.actions += 1
        return super().ask(prompt)


@dataclass(frozen=True)
class Score:
    rms: float  # m from the ink to the nearest line; NaN without ink
    inked: float  # share of all lines that has ink within INKED_WITHIN
    least_inked: float  # that share of the worst line
    dragged: float  # m of ink farther than DRAGGED_BEYOND from every line


def score(ink: Sequence[Array], lines: Sequence[Array]) -> Score:
    if not ink:
        return Score(np.nan, 0.0, 0.0, 0.0)
    marks = densify(ink, SPACING)
    misses = KDTree(densify(lines, SPACING)).query(marks)[0]
    tree = KDTree(marks)
    covered = [tree.query(densify([line], SPACING))[0] <= INKED_WITHIN for line in lines]
    return Score(
        rms=float(np.sqrt(np.mean(misses**2))),
        inked=float(np.concatenate(covered).mean()),
        least_inked=float(min(line.mean() for line in covered)),
        dragged=float((misses > DRAGGED_BEYOND).sum() * SPACING),
    )
