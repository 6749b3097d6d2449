"""What a plan starts from, and what it is made of."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from pib_core.model import RobotModel
from pib_core.trajectory import Trajectory
from pib_ik.world import Box


@dataclass(frozen=True)
class Stance:
    """A robot at rest, with the value (rad or m) of each motor and the boxes around it."""

    model: RobotModel
    joints: Mapping[str, float]
    obstacles: Sequence[Box] = ()  # Links that stay still may touch them.
    load: Box | None = None  # with its pose in the `link` that holds it


@dataclass(frozen=True)
class Take:
    """From here on the object moves with this link, from where it is."""

    link: str


@dataclass(frozen=True)
class Release:
    """From here on the object lies where it is."""


# A trajectory starts at rest where the one before ended. Joints that it does not name stay.
Stage = Trajectory | Take | Release
