"""Joint angles in the units that people use: percent, degrees or radians."""

import math
from numbers import Real
from typing import Literal

from pib_core.errors import InputError
from pib_core.joints import HANDS, motor_name
from pib_core.model import pib_model

Unit = Literal["percent", "deg", "rad"]
UNITS = ("percent", "deg", "rad")


def _scale(joint: str, unit: str) -> tuple[float, float]:
    """Return the angle at value zero, and the radians per unit. Percent is pib3's scale."""
    if unit not in UNITS:
        raise InputError(f"the unit must be one of {', '.join(UNITS)}, not {unit!r}")
    if unit != "percent":
        return 0.0, math.radians(1) if unit == "deg" else 1.0
    limits = pib_model().joints[joint]
    start, end = limits.lower, limits.upper
    if joint in HANDS:
        start, end = end, start  # 0 is closed and 100 is open
    elif joint.startswith("wrist"):
        start, end = -math.pi / 2, math.pi / 2  # the servo's range, wider than the joint's
    return start, (end - start) / 100


def from_radians(joint: str, angle: float, unit: str) -> float:
    """Return a joint's angle in one of the UNITS, or raise InputError."""
    start, step = _scale(motor_name(joint), unit)
    return round((angle - start) / step, 9) + 0.0


def to_radians(joint: str, value: float, unit: str) -> float:
    """Return the angle, or raise InputError with the joint's range in the same unit."""
    name = motor_name(joint)
    start, step = _scale(name, unit)
    limits = pib_model().joints[name]
    low, high = sorted(from_radians(name, end, unit) for end in (limits.lower, limits.upper))
    rounding = 1e-4 / abs(step)  # so that 1.5708 rad is taken for 90 deg
    if not isinstance(value, Real) or not low - rounding <= value <= high + rounding:
        raise InputError(f"{name} goes from {low:.4g} to {high:.4g} {unit}, not to {value!r}")
    return min(max(start + float(value) * step, limits.lower), limits.upper)
