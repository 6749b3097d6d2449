"""Joint values in the units that people use: percent, degrees or radians.

A joint that slides has millimetres in the place of degrees, and metres in that of radians.
"""

import math
from numbers import Real
from typing import Literal

from pib_core.errors import InputError
from pib_core.joints import HANDS, motor_name
from pib_core.model import JointModel, RobotModel, pib_model

Unit = Literal["percent", "deg", "rad"]
UNITS = ("percent", "deg", "rad")


def unit_of(joint: JointModel, unit: str = "deg") -> tuple[str, float]:
    """Return what "deg" or "rad" means for a joint: a unit, and its size in rad or m."""
    if joint.kind == "prismatic":
        return ("mm", 0.001) if unit == "deg" else ("m", 1.0)
    return unit, math.radians(1) if unit == "deg" else 1.0


def _scale(model: RobotModel, name: str, unit: str) -> tuple[float, float, str]:
    """Return the value at zero, the size of a unit, and its name. Percent is pib3's scale."""
    if unit not in UNITS:
        raise InputError(f"the unit must be one of {', '.join(UNITS)}, not {unit!r}")
    joint = model.joints[motor_name(name, model.motors, model.name)]
    if unit != "percent":
        label, size = unit_of(joint, unit)
        return 0.0, size, label
    start, end = joint.lower, joint.upper
    if model.is_pib and joint.name in HANDS:
        start, end = end, start  # 0 is closed and 100 is open
    elif model.is_pib and joint.name.startswith("wrist"):
        start, end = -math.pi / 2, math.pi / 2  # the servo's range, wider than the joint's
    elif not 0 < end - start < math.inf:
        start, end = -math.pi, math.pi
    return start, (end - start) / 100, unit


def _nominal(model: RobotModel | None) -> RobotModel:
    """A percent means the same on every pib, however its motors narrow the limits."""
    return pib_model() if model is None or model.is_pib else model


def from_radians(joint: str, angle: float, unit: str, model: RobotModel | None = None) -> float:
    """Return a joint's value in one of the UNITS, or raise InputError. The model is pib's."""
    start, step, _ = _scale(_nominal(model), joint, unit)
    return round((angle - start) / step, 9) + 0.0


def shown(joint: str, angle: float, unit: str, model: RobotModel, digits: int) -> str:
    """Return a line of a table with a joint's name, value and unit."""
    value = from_radians(joint, angle, unit, model)
    return f"{joint:28}{value:9.{digits}f} {_scale(_nominal(model), joint, unit)[2]}"


def to_radians(joint: str, value: float, unit: str, model: RobotModel | None = None) -> float:
    """Return the value in rad or m, or raise InputError with the joint's range in the same unit."""
    model, name = _nominal(model), str(joint)
    start, step, label = _scale(model, name, unit)
    limits = model.joints[name]
    low, high = sorted(from_radians(name, end, unit, model) for end in (limits.lower, limits.upper))
    rounding = 1e-4 / abs(step)  # so that 1.5708 rad is taken for 90 deg
    is_number = isinstance(value, Real) and math.isfinite(value)
    if not is_number or not low - rounding <= value <= high + rounding:
        raise InputError(f"{name} goes from {low:.4g} to {high:.4g} {label}, not to {value!r}")
    return min(max(start + float(value) * step, limits.lower), limits.upper)
