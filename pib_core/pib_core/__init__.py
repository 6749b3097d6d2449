"""Types, robot model, settings and ROS helpers that all pib packages share."""

from pib_core.errors import (
    CancelledError,
    InputError,
    PibError,
    RobotError,
    TimedOutError,
    UnavailableError,
    UnreachableError,
)
from pib_core.joints import Joint
from pib_core.paper import Paper, Tool
from pib_core.profile import Profile
from pib_core.sketch import Sketch
from pib_core.trajectory import Trajectory

__all__ = [
    "CancelledError",
    "InputError",
    "Joint",
    "Paper",
    "PibError",
    "Profile",
    "RobotError",
    "Sketch",
    "TimedOutError",
    "Tool",
    "Trajectory",
    "UnavailableError",
    "UnreachableError",
]
