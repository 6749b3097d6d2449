"""What a robot's own software says of its motors, and what follows from that with a profile."""

import math
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field

from pib_core.errors import RobotError
from pib_core.joints import MOTORS, STOCK_START_POSE
from pib_core.model import RobotModel, pib_model
from pib_core.profile import PIB, MotorSetup, Profile

UNLIMITED = (-math.inf, math.inf)
STOCK_RANGE = (-math.pi / 2, math.pi / 2)


@dataclass(frozen=True)
class Motors:
    """Motor angles in radians, by name. `Motors()` is a simulated pib's."""

    physical: bool = False
    start_pose: Mapping[str, float] = field(default_factory=lambda: STOCK_START_POSE)
    ranges: Mapping[str, tuple[float, float]] = field(default_factory=dict)

    @classmethod
    def of_model(cls, model: RobotModel, physical: bool = False) -> "Motors":
        """Return what holds where the robot says nothing. All but pib start at their home."""
        return cls(physical, STOCK_START_POSE if model.is_pib else model.anatomy.home)

    def range(self, name: str) -> tuple[float, float]:
        """Return a motor's lowest and highest angle (rad); infinite if it has no limit."""
        return self.ranges.get(name, UNLIMITED)

    def model(self, profile: Profile, model: RobotModel | None = None) -> RobotModel:
        """Return a model, by default pib's, with the limits that the motors' ranges leave."""
        model, ranges = model or pib_model(), {}
        for name, ends in self.ranges.items():
            low, high = sorted(map(profile.motors.get(name, MotorSetup()).to_joint, ends))
            ranges[name] = low, high
        return model.narrowed(ranges) if ranges else model

    def unknown_joints(self, profile: Profile) -> frozenset[str]:
        """Return the joints that may turn either way, because `pib setup` has not tried them."""
        needs_setup = self.physical and profile.model == PIB  # Other robots' drivers know.
        return frozenset(name for name in MOTORS if needs_setup and name not in profile.motors)

    def start_angles(self, profile: Profile) -> dict[str, float]:
        """Return the start pose as joint angles (rad), without the joints that are unknown."""
        unknown = self.unknown_joints(profile)
        return {
            name: profile.motors.get(name, MotorSetup()).to_joint(angle)
            for name, angle in self.start_pose.items()
            if name not in unknown
        }


def offline_model(profile: Profile, model: RobotModel | None = None) -> RobotModel:
    """Return the model for planning with no robot to ask: a scaled motor has its stock range.

    Raises InputError if the profile is another robot's than `model`, which by default is pib.
    """
    model = model or pib_model()
    profile.for_model(model)
    scaled = [name for name, motor in profile.motors.items() if motor.scale != 1]
    return Motors(ranges=dict.fromkeys(scaled, STOCK_RANGE)).model(profile, model)


def check_known(names: Collection[str], unknown: Collection[str]) -> None:
    """Raise RobotError if the direction of one of these joints is unknown."""
    for name in names:
        if name in unknown:
            raise RobotError(
                f"the profile does not say which way {name} turns; run `pib setup` first"
            )
