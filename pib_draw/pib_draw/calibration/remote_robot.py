"""The robot behind the executor and the IK node, as a calibration drives it."""

from collections.abc import Callable, Mapping
from contextlib import suppress

import numpy as np
from rclpy.node import Node

from pib_core.camera import Pixels
from pib_core.errors import CancelledError, UnreachableError
from pib_core.joints import HOME, PARTS
from pib_core.paper import Paper
from pib_core.pen import lift_motion
from pib_core.profile import DrawingSetup
from pib_core.ros.calling import Action, Service
from pib_core.ros.messages import packed
from pib_core.trajectory import Trajectory
from pib_draw.arm import Arm
from pib_draw.clearance import HOVER
from pib_interfaces.action import MoveTo
from pib_interfaces.msg import Target
from pib_interfaces.srv import StandBy

OUT_OF_THE_WAY = 0.3  # m from the paper's centre to the pen
DEEPEST_START = 0.1  # m below the raised board of a free motion, and still above the real one
SETTLING_TIME = 0.3  # s that each motion waits at its end, for the servos to catch up


class RemoteRobot:
    """A `Robot` for one calibration after another."""

    def __init__(self, node: Node, arm: Arm) -> None:
        self._node, self._arm = node, arm
        self._move = Action(node, MoveTo, "move_to")
        self._stand_by = Service(node, StandBy, "executor/stand_by")
        self.begin(lambda: False)

    def begin(self, is_cancelled: Callable[[], bool]) -> None:
        self.seconds = 0.0  # of motion so far
        self._is_cancelled = is_cancelled
        self._is_over_board = False

    def prepare(self, setup: DrawingSetup, sheet_png: bytes) -> None:
        self._setup = setup
        self._arm.wait_until_ready()
        self._arm.hold_pen(setup.tool, setup.paper, new_sheet=True)
        self._arm.make_room_for_board(setup.paper, self._is_cancelled)
        if self._stand_by.is_ready():
            self._stand_by.call(sheet=packed("B", np.frombuffer(sheet_png, np.uint8)))
        joints = self._arm.joints()
        distance = np.linalg.norm(setup.paper.from_base(setup.tool.tip_in_base(joints)))
        rest = joints if distance > OUT_OF_THE_WAY else HOME
        self._rest = {name: rest[name] for name in PARTS[f"{setup.arm}_arm"]}

    def come_in(self, angles: Mapping[str, float], board: Paper) -> None:
        self._board = board
        # A calibration that broke off has left the pen lower than free motion may be.
        *across, height = board.from_base(self._setup.tool.tip_in_base(self._arm.joints()))
        if np.hypot(*across) < OUT_OF_THE_WAY and -DEEPEST_START < height < HOVER:
            self.follow(self._rise(HOVER - height))
        self._move_arm(angles)
        self._is_over_board = True

    def follow(self, motion: Trajectory) -> None:
        if self._is_cancelled():
            raise CancelledError("cancelled")
        settled = Trajectory(
            motion.joint_names,
            np.append(motion.times, motion.duration + SETTLING_TIME),
            np.pad(motion.positions, ((0, 1), (0, 0)), mode="edge"),
            np.pad(motion.velocities, ((0, 1), (0, 0))),
        )
        self._arm.follow(settled, lambda _: self._is_cancelled())
        self.seconds += settled.duration

    def stand_back(self) -> None:
        self._is_over_board = False
        self._move_arm(self._rest)

    def look_at(self, paper: Paper) -> Pixels:
        from pib_core.ros.frames import latest_frame
        from pib_core.ros.images import pixels_of
        from pib_sketch.raster.decoding import read_picture

        target = Target(mode=Target.LOOK_AT)
        place = target.pose.position
        place.x, place.y, place.z = paper.center
        if self._arm.unknown_joints().isdisjoint(PARTS["head"]):
            with suppress(UnreachableError):  # The head cannot bow far enough to face a table.
                self._run(target, move_to_closest=True)
        return read_picture(pixels_of(latest_frame(self._node, "camera/image")))

    def lift_pen(self) -> None:
        """After a calibration has broken off, leave the pen clear of the paper."""
        if self._is_over_board:
            self._arm.follow(self._rise(HOVER))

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

    def _rise(self, height: float) -> Trajectory:
        model, tool, paper = self._arm.facts.model(), self._setup.tool, self._setup.paper
        return lift_motion(model, self._arm.joints(), tool, paper, height)

    def _move_arm(self, angles: Mapping[str, float]) -> None:
        self._arm.avoid(self._setup.tool, self._board)
        try:
            self._run(self._arm.target(angles))
        finally:
            self._arm.avoid(self._setup.tool, self._setup.paper)

    def _run(self, target: Target, move_to_closest: bool = False) -> None:
        goal = self._move.start(target=target, move_to_closest=move_to_closest)
        self.seconds += goal.result(self._is_cancelled).duration
