"""Drawing with sleeved pens: their setup, and commands for a tip that is off its place."""

from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from pib_core.arrays import batches
from pib_core.errors import InputError
from pib_core.kinematics import damped_least_squares
from pib_core.model import RobotModel
from pib_core.pen_rack import SETTLING, sleeve_tool
from pib_core.profile import DrawingSetup
from pib_core.trajectory import Trajectory
from pib_ik.correction.arm import SOLVER_DAMPING
from pib_ik.correction.calibration import Calibration
from pib_ik.kinematics.chain import Chain

EASING = np.radians(5)  # from its limit, within which a joint leaves a shift to the others
NUDGE = 1e-4  # s over which a shift's speed is measured


def sleeved(setup: DrawingSetup) -> DrawingSetup:
    """Return the setup with a sleeved pen. Its calibration keeps all but the other pen's tip."""
    tool = sleeve_tool(setup.arm)
    try:
        errors = Calibration.from_dict(setup.calibration or {})
    except InputError:  # There is none, or planning will say what is wrong with it.
        return replace(setup, tool=tool)
    if errors.tool != tool:
        errors = replace(errors, tool=tool, tip_shift=np.array(SETTLING))
    return replace(setup, tool=tool, calibration=errors.to_dict())


def shifted(plan: Trajectory, model: RobotModel, offsets: ArrayLike) -> Trajectory:
    """Return a drawing for a tip that is off by (3,) or (N, 3) small `offsets` (m) in its link."""
    assert plan.drawing is not None
    chain = Chain(model, plan.drawing.tool.link, plan.drawing.tool.tip)
    columns = [plan.joint_names.index(name) for name in chain.names]
    errors = np.broadcast_to(np.asarray(offsets, dtype=float), (len(plan.times), 3))
    positions, velocities = plan.positions.copy(), plan.velocities.copy()
    moving = np.abs(velocities).max(axis=1, keepdims=True) > 0
    later = errors + NUDGE * moving * np.gradient(errors, plan.times, axis=0)
    for rows in batches(len(positions), lambda: None):
        joints = positions[rows, columns]
        pair = np.stack([joints, joints + NUDGE * velocities[rows, columns]])  # now and just after
        state, room = chain.state(pair), np.minimum(pair - chain.lower, chain.upper - pair)
        freedom = np.sin(np.pi / 2 * (room / EASING).clip(0, 1)).reshape(-1, len(columns))
        jacobian = state.jacobian[..., :3, :].reshape(-1, 3, len(columns)) * freedom[:, None]
        misses = state.rotation @ np.stack([errors[rows], later[rows]])[..., None]
        steps = freedom * damped_least_squares(jacobian, misses.reshape(-1, 3), SOLVER_DAMPING**2)
        now, then = np.split(steps, 2)
        positions[rows, columns] -= now
        velocities[rows, columns] -= (then - now) / NUDGE
    return replace(plan, positions=positions, velocities=velocities)
