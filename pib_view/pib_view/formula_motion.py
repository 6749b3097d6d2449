"""From formulas of time to a motion that the joints can follow."""

import math
from collections.abc import Iterator, Mapping

import numpy as np

from pib_core.arrays import Array
from pib_core.errors import InputError, UnreachableError
from pib_core.model import JointModel, RobotModel
from pib_core.trajectory import Trajectory
from pib_view.formula import Formula

MAX_DURATION = 120.0  # s
RAMP = 1.0  # s in which t gets up to speed, and in which it stops again
STEP = 0.02  # s between points
CHECK_SPACING = math.radians(2)  # between the poses that are checked for collisions


def formula_motion(
    model: RobotModel, formulas: Mapping[str, Formula], duration: float
) -> Trajectory:
    """Return the motion, from rest to rest, in which each joint's angle (rad) follows its formula.

    Raises UnreachableError if a joint would leave its range or turn faster than it can.
    """
    from scipy.interpolate import PchipInterpolator

    if not formulas:
        raise InputError("type a formula, such as 0.3*sin(t), beside at least one joint")
    if not RAMP <= duration <= MAX_DURATION:
        raise InputError(f"a formula can run for {RAMP:g} to {MAX_DURATION:g} s, not {duration:g}")
    times = np.linspace(0, duration + RAMP, round((duration + RAMP) / STEP) + 1)
    formula_times = _formula_times(times)
    positions = np.column_stack([formula(formula_times) for formula in formulas.values()])
    for name, angles in zip(formulas, positions.T, strict=True):
        _check_joint(model.joints[name], formula_times, angles)
    # These slopes never overshoot, so the curves between the points stay in range too.
    velocities = PchipInterpolator(times, positions)(times, nu=1)
    velocities[[0, -1]] = 0
    return Trajectory(list(formulas), times, positions, velocities)


def poses_to_check(motion: Trajectory) -> Iterator[tuple[float, dict[str, float]]]:
    """Yield poses with their first t, such that all the motion is within CHECK_SPACING of one."""
    cells = np.floor(motion.positions / CHECK_SPACING)
    first_visits = np.unique(cells, axis=0, return_index=True)[1]
    extremes = [*motion.positions.argmin(axis=0), *motion.positions.argmax(axis=0)]
    times = _formula_times(motion.times)
    for index in np.union1d(first_visits, extremes):
        angles = motion.positions[index].tolist()
        yield float(times[index]), dict(zip(motion.joint_names, angles, strict=True))


def _formula_times(times: Array) -> Array:
    """Return t at each time of a motion, which lasts a RAMP longer than its formulas."""
    return _eased(times) - _eased(times - (times[-1] - RAMP))


def _eased(times: Array) -> Array:
    """Return the reading of a clock that starts at zero and takes RAMP to reach its full rate."""
    phase = np.clip(times / RAMP, 0, 1)
    return np.asarray(RAMP * (phase**3 - phase**4 / 2) + np.maximum(times - RAMP, 0))


def _check_joint(joint: JointModel, times: Array, angles: Array) -> None:
    excess = np.maximum(angles - joint.upper, joint.lower - angles)
    if excess.max() > 0:
        worst = excess.argmax()
        raise UnreachableError(
            f"{joint.name} would be at {angles[worst]:.3g} rad at t = {times[worst]:.1f} s; "
            f"keep it between {joint.lower:.2f} and {joint.upper:.2f} rad"
        )
    speeds = np.abs(np.diff(angles)) / STEP
    if speeds.max() > joint.velocity:
        worst = speeds.argmax()
        raise UnreachableError(
            f"{joint.name} would turn at {speeds[worst]:.3g} rad/s at t = {times[worst]:.1f} s; "
            f"keep it under {joint.velocity:.2f} rad/s"
        )
