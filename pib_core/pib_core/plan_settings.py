"""How a sketch is placed on the paper, solved and timed."""

import math
from dataclasses import dataclass
from typing import Any

from pib_core.joints import ARMS, GRIPS
from pib_core.profile import DrawingSetup, Profile
from pib_core.settings import Settings, setting

# The sketch's settings that follow from how it will be drawn.
DRAWING_SETTINGS = ("drawing_width", "drawing_height", "keep_size", "pen_speed")
MIN_DRAWING_SIZE = 0.001  # m


@dataclass(frozen=True)
class PlanSettings(Settings):
    """A plan's settings, in metres, radians and seconds. A bad value raises InputError."""

    arm: str = setting("", "The arm that draws; by default the profile's", choices=ARMS)
    grip: str = setting(
        "",
        "Pen in the fist (table) or along the index finger (easel); by default the profile's",
        choices=GRIPS,
    )
    paper: str = setting("", "A3 to A6, or WxH in mm; by default the profile's, or A4")
    margin: float = setting(0.010, "Blank border along each edge", unit="mm", low=0.0)
    true_size: bool = setting(False, "Draw at the size that the source states, not to fit")
    pen_speed: float = setting(0.040, "Speed along a line", unit="mm/s", low=0.001, high=0.5)
    lift: float = setting(0.010, "Height between strokes", unit="mm", low=0.001, high=0.05)
    joint_speed: float = setting(
        math.radians(100), "Highest speed of a joint", unit="deg/s", low=math.radians(1)
    )
    joint_acceleration: float = setting(
        math.radians(100),
        "Highest acceleration of a joint",
        unit="deg/s2",
        low=math.radians(1),
        high=math.radians(5000),
    )
    out_of_reach: str = setting(
        "refuse",
        "What to do where the arm cannot draw",
        choices=("refuse", "shrink", "skip", "interpolate"),
    )
    iterations: int = setting(20, "Most solver steps for a point", low=1, high=1000)
    tolerance: float = setting(
        1e-6, "Error at which a point counts as solved", unit="mm", low=1e-9, high=1e-3
    )
    damping: float = setting(1e-3, "Damping of the least-squares step", low=1e-6, high=1.0)
    step_size: float = setting(1.0, "Fraction of each solver step that is taken", low=0.01, high=1)


def setup_for(profile: Profile, settings: PlanSettings) -> DrawingSetup:
    """Return the arm, pen and paper that these settings choose, or raise InputError."""
    return profile.drawing_setup(settings.arm, settings.grip, settings.paper)


def sketch_settings_for(profile: Profile, settings: PlanSettings) -> dict[str, Any]:
    """Return the DRAWING_SETTINGS, in SI units, of a sketch that will be planned with these."""
    size = setup_for(profile, settings).paper.size
    width, height = (max(side - 2 * settings.margin, MIN_DRAWING_SIZE) for side in size)
    values = width, height, settings.true_size, settings.pen_speed
    return dict(zip(DRAWING_SETTINGS, values, strict=True))
