"""The robot behind the executor and the IK node, as a calibration drives it."""

from collections.abc import Callable, Mapping
from contextlib import suppress

import numpy as np
from numpy.typing import ArrayLike

from pib_core.arrays import Array
from pib_core.camera import HEAD_CAMERA, Pixels
from pib_core.errors import CancelledError, UnreachableError
from pib_core.joints import HOME, PARTS
from pib_core.paper import Paper
from pib_core.pen import lift_motion
from pib_core.profile import DrawingSetup
from pib_core.ros.interfaces import Target
from pib_core.ros.messages import packed_bytes, position_msg
from pib_core.trajectory import Trajectory
from pib_draw.arm import Arm
from pib_draw.passes import COMMAND_ERROR, HOVER

OUT_OF_THE_WAY = 0.3  # m from the paper's centre to the pen
BOARD_GAP = 0.015  # m below the pen's entry at which free motion takes the board to be
HIGHEST_BOARD = 0.08  # m; one that is raised farther would meet the elbow
DEEPEST_START = 0.25  # m below the raised board of a free motion, and still above the real one
SETTLING_TIME = 0.3  # s that each motion waits at its end, for the servos to catch up


class RemoteRobot:
    """A `Robot` for one calibration after another."""

    def __init__(self, arm: Arm) -> None:
        self._arm, self._client = arm, arm.client
        self._stand_by = arm.client.service("executor/stand_by")
        self.begin(lambda: False)

    def begin(self, is_cancelled: Callable[[], bool]) -> None:
        """Start a new calibration, whose motions end when `is_cancelled` says so."""
        self.seconds = 0.0  # of motion so far
        self._arm, self._is_cancelled = self._arm.geared({}), is_cancelled
        self._is_over_board = False

    def prepare(self, setup: DrawingSetup, sheet_png: bytes) -> None:
        self._setup = setup
        self._arm.wait_until_ready()
        self._arm.take_pen(setup.tool, setup.paper, self._is_cancelled)
        self._client.set_pen("executor", setup.tool, setup.paper, new_sheet=bool(sheet_png))
        if sheet_png and self._stand_by.is_ready():
            self._stand_by.call(sheet=packed_bytes(sheet_png))
        joints = self._client.commanded_joints()
        distance = np.linalg.norm(setup.paper.from_base(setup.tool.tip_in_base(joints)))
        rest = joints if distance > OUT_OF_THE_WAY else HOME
        self._rest = {name: rest[name] for name in PARTS[f"{setup.arm}_arm"]}

    def come_in(self, angles: Mapping[str, float], board: Paper) -> None:
        # The true board may be anywhere below the entry, so free motion keeps above that.
        self._board = min(float(self._places(angles)[2]) - BOARD_GAP, HIGHEST_BOARD)
        # A calibration that broke off has left the pen lower than free motion may be.
        *across, height = self._places(self._client.commanded_joints()) - (0, 0, self._board)
        if np.hypot(*across) < OUT_OF_THE_WAY and -DEEPEST_START < height < HOVER:
            self.follow(self._rise(HOVER - height))
        self.seconds += self._arm.move(angles, self._is_cancelled, self._board)
        self._is_over_board = True

    def follow(self, motion: Trajectory) -> None:
        if self._is_cancelled():
            raise CancelledError("cancelled")
        if "gearing" in motion.metadata:
            self._arm = self._arm.geared(motion.metadata["gearing"])
        settled = Trajectory(
            motion.joint_names,
            np.append(motion.times, motion.duration + SETTLING_TIME),
            np.pad(motion.positions, ((0, 1), (0, 0)), mode="edge"),
            np.pad(motion.velocities, ((0, 1), (0, 0))),
        )
        self._follow(settled, self._is_cancelled)
        self.seconds += settled.duration

    def stand_back(self) -> None:
        self._is_over_board = False
        self.seconds += self._arm.move(self._rest, self._is_cancelled, self._board)

    def look_at(self, paper: Paper) -> Pixels:
        from pib_core.ros.images import pixels_of
        from pib_sketch.raster import read_picture

        target = Target(mode=Target.LOOK_AT, pose=position_msg(paper.center))
        if self._client.unknown_joints().isdisjoint(PARTS["head"]):
            with suppress(UnreachableError):  # The head cannot bow far enough to face a table.
                self._client.move(target, move_to_closest=True, cancel_when=self._is_cancelled)
        return read_picture(pixels_of(self._client.transport.latest_frame(HEAD_CAMERA)))

    def lift_pen(self) -> None:
        """After a calibration has broken off, leave the pen clear of the paper."""
        if self._is_over_board:
            self._follow(self._rise(HOVER), lambda: False)

    def simulated_view(self, cross: tuple[float, ...]) -> str:
        """Return in words what a person would see of the pen, if there is only a simulated one."""
        if not self._stand_by.is_ready():
            return ""
        seen = self._stand_by.call()
        right, up, height = np.rint((seen.tip - np.append(cross, 0)) * 1000).astype(int)
        return (
            f"\nThe simulated tip is {abs(right)} mm {'left' if right < 0 else 'right'}, "
            f"{abs(up)} mm {'down' if up < 0 else 'up'} and "
            + ("touching." if seen.touching else f"{max(height, 0)} mm high.")
        )

    def _places(self, angles: Mapping[str, ArrayLike]) -> Array:
        return self._setup.paper.from_base(self._setup.tool.tip_in_base(angles, self._arm.model()))

    def _rise(self, height: float) -> Trajectory:
        model, tool, paper = self._arm.model(), self._setup.tool, self._setup.paper
        return lift_motion(model, self._client.commanded_joints(), tool, paper, height)

    def _follow(self, motion: Trajectory, cancel_when: Callable[[], bool]) -> None:
        """The true board is still to be found, and lies at least as low as the user jogs."""
        lowest = min(float(self._places(motion.named(motion.positions))[:, 2].min()), 0.0)
        self._arm.follow(motion, lowest - COMMAND_ERROR, cancel_when=cancel_when)
