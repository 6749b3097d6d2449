"""The small interface between the executor and whatever moves."""

from abc import ABC, abstractmethod
from dataclasses import dataclass

from pib_core.arrays import Array
from pib_core.profile import Profile


@dataclass(frozen=True, eq=False)
class Limits:
    """What each motor can do, as joint angles (rad) and speeds (rad/s)."""

    lower: Array
    upper: Array
    speed: Array


class Backend(ABC):
    """A robot. Arrays hold the 26 joint angles of the URDF, in the order of MOTORS, in radians.

    Signs, zeros and wire units are the backend's business. The executor calls `connect` from a
    helper thread, and `command` from the control loop, which must never wait for the network.
    """

    period = 0.01  # s between commands
    lead = 0.0  # s by which commands are sampled early, to make up for the robot's lag
    settling_time = 0.0  # s from the last command until the arm has arrived
    measured = False  # whether `positions` come from sensors, not from our own commands
    physical = False  # whether a wrong motion can break something

    @abstractmethod
    def connect(self) -> None:
        """Connect, or connect again, without moving anything. Raises a PibError with the cure."""

    @abstractmethod
    def positions(self) -> Array:
        """Return where the joints are, as far as is known, without waiting."""

    @abstractmethod
    def command(self, positions: Array) -> None:
        """Ask for these positions. Called once per period while any joint moves."""

    @abstractmethod
    def limits(self) -> Limits:
        """Return the URDF's limits, narrowed by the robot's own settings."""

    def fault(self) -> str:
        """Return, without waiting, why the robot cannot move and what to check; else ""."""
        return ""

    def use_profile(self, profile: Profile) -> None:  # noqa: B027
        """Adopt motor signs and zeros. Called before `connect` and whenever they change."""

    def close(self) -> None:  # noqa: B027
        """Deliver the last command, put back what was changed on the robot, and disconnect."""
