"""The small interface between the executor and whatever moves."""

from abc import ABC, abstractmethod
from collections.abc import Collection
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from pib_core.arrays import Array
from pib_core.errors import UnavailableError
from pib_core.limits import Limits
from pib_core.model import RobotModel, pib_model
from pib_core.motors import Motors
from pib_core.objects import Objects, SceneObject
from pib_core.paper import Paper, Tool
from pib_core.profile import Profile


class Backend(ABC):
    """A robot. Arrays hold the URDF's joint values (rad or m), in the order of `model.motors`.

    Signs, zeros, scales and wire units are the backend's business. Only `connect`, `close` and
    `finger_currents` may wait for the network: the executor calls them outside its control loop.
    """

    period = 0.01  # s between commands
    lead = 0.0  # s by which the robot lags its commands; stamped goals start so much earlier
    settling_time = 0.0  # s from the last command until the arm has arrived
    measured = False  # whether `positions` come from sensors, not from our own commands
    physical = False  # whether a wrong motion can break something
    has_camera = False
    burst = 2  # periods that may be made up at once after a stall; beyond that, the motion slips

    @cached_property
    def model(self) -> RobotModel:
        """The robot, which is pib unless a backend assigns another."""
        return pib_model()

    @abstractmethod
    def connect(self) -> None:
        """Connect, or connect again, without moving anything. Raises a PibError with the cure."""

    @abstractmethod
    def positions(self) -> Array:
        """Return the measured angles; without sensors, the last command or what was read back."""

    @abstractmethod
    def command(self, positions: Array) -> None:
        """Ask for these positions. Called once per period while any joint moves or settles."""

    def limits(self) -> Limits:
        """Return the URDF's limits, narrowed by the robot's own settings."""
        return Limits.of_model(self.model)

    def motors(self) -> Motors:
        """Return the start pose and the ranges, as the robot's own software has them."""
        return Motors.of_model(self.model, self.physical)

    def velocities(self) -> Array:
        """Return the measured speeds (rad/s). Only a `measured` backend is asked."""
        return np.zeros(len(self.model.motors))

    def targets(self) -> Array | None:
        """Return the angles that the motors hold, if known; others may have commanded them."""
        return None if self.measured else self.positions()

    def tracking_errors(self) -> Array | None:
        """Return the targets less the measured angles, if measurements are too old to subtract."""
        return None

    def halt(self) -> Array | None:
        """Drop the commands that are still unsent, and return where that leaves the targets."""
        return None

    def is_behind(self) -> bool:
        """Return whether earlier commands are still undelivered; all motion then waits."""
        return False

    def fault(self) -> str:
        """Return why the robot cannot move and what to check; else ""."""
        return ""

    def use_profile(self, profile: Profile) -> None:  # noqa: B027
        """Adopt the motors' set-up, at once also in `positions` and `limits`. Nothing moves.

        Called before `connect` and whenever they change.
        """

    def set_pen(self, tool: Tool, paper: Paper, new_sheet: bool) -> None:  # noqa: B027
        """Tell a simulator where pen and paper are."""

    def ink(self) -> list[Array]:
        """Return a simulator's lines, in metres right of and up from the sheet's centre."""
        raise UnavailableError("only a simulator knows its ink; look at the paper")

    def set_objects(self, objects: Objects, remove: Collection[str] | None = None) -> None:  # noqa: B027
        """Tell a simulator where people have put things; see `Simulator.set_objects`."""

    def objects(self) -> dict[str, SceneObject]:
        """Return where a simulator's objects truly are."""
        raise UnavailableError("only an embedded simulator knows its objects; look at the table")

    def finger_currents(self) -> dict[str, float]:
        """Return the current (A) that each finger motor draws now, of those that can tell."""
        return {}

    def camera(self) -> NDArray[np.uint8] | None:
        """Return the head camera's RGB frame, if any. Asked only while someone is watching."""
        return None

    def diagnostics(self) -> dict[str, str]:
        """Return further values for /diagnostics, by name."""
        return {}

    def close(self) -> None:  # noqa: B027
        """Deliver the last command, put back what was changed on the robot, and disconnect."""
