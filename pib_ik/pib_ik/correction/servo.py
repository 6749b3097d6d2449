"""The one model of a hobby servo and its joint: lag, play, gears, and then load and friction.

Calibration and the visual mode both fit it. The simulator has its own, so that it can judge them.
"""

import numpy as np

from pib_core.arrays import Array
from pib_ik.correction.calibration import CURVE_PERIODS, Calibration

SHARPEST_CHANGEOVER = 0.005  # N m
INVERSION_STEPS = 4
# A motor crosses its play while the joint is this near to where it turns round.
TURNING_ZONE = np.radians(0.1)


def joint_angles(shafts: Array, offset: Array, gain: Array) -> Array:
    """Return the angles (rad) to which straight gears turn joints at these shaft angles."""
    return shafts * (1 + gain) + offset


def geared(errors: Calibration, shafts: Array) -> Array:
    """Return the (..., M) angles (rad) of joints without load, in the middle of their backlash."""
    angles = joint_angles(shafts, errors.offset, errors.gain)
    phases = np.multiply.outer(CURVE_PERIODS, shafts).astype(np.float32)  # ten times as fast
    for phase, sine, cosine in zip(phases, errors.curve[::2], errors.curve[1::2], strict=True):
        angles += sine * np.sin(phase) + cosine * np.cos(phase)
    return angles


def ungeared(errors: Calibration, angles: Array) -> Array:
    """Return the shaft angles (rad) that `geared` takes to these."""
    shafts = (angles - errors.offset) / (1 + errors.gain)
    for _ in range(INVERSION_STEPS):
        shafts = shafts + (angles - geared(errors, shafts)) / (1 + errors.gain)
    return shafts


def give(errors: Calibration, torques: Array, sides: Array | float = 0.0) -> Array:
    """Return how far (rad) torques (N m) turn joints that rise (side 1), fall (-1) or rest (0)."""
    rising, falling = _gives(errors, torques)
    return np.asarray((rising + falling + sides * (rising - falling)) / 2)


def _gives(errors: Calibration, torques: Array) -> list[Array]:
    """A load that beats the friction keeps a joint at one end of its backlash; else it trails."""
    changeover = np.maximum(errors.changeover, SHARPEST_CHANGEOVER)
    nets = [torques + (errors.load + side * errors.friction) for side in (-1, 1)]
    return [errors.backlash * np.tanh(net / changeover) + errors.sag * net for net in nets]


def held_at(errors: Calibration, commands: Array, torques: Array) -> Array:
    """Return the angles (rad) of joints at rest, with no word on how they got there."""
    return geared(errors, commands) + give(errors, torques)


def commands_for(
    errors: Calibration, joints: Array, torques: Array, sides: Array | float = 0.0
) -> Array:
    """Return the commands (rad) that hold joints at these angles, moving to these `sides`."""
    return ungeared(errors, joints - give(errors, torques, sides)) + sides * errors.play


def lagged(values: Array, period: float, lags: Array) -> Array:
    """Return the response of M time constants (s) to (N, M) values joined by straight lines."""
    from scipy.signal import lfilter

    decays = np.exp(-period / np.maximum(lags, 1e-6))
    ramps = lags / period * (1 - decays)
    changes = [
        lfilter([1 - ramp, ramp - decay], [1, -decay], column)
        for ramp, decay, column in zip(ramps, decays, (values - values[0]).T, strict=True)
    ]
    return np.asarray(np.transpose(changes) + values[0])


def followed(errors: Calibration, commands: Array, period: float, torques: Array) -> Array:
    """Return the true angles (rad) of joints after (N, M) commands, under these torques (N m)."""
    motors = lagged(commands, period, errors.lags)
    middles = geared(errors, with_backlash(motors, errors.play))
    return kept_between(*(middles + each for each in _gives(errors, torques)))


def with_backlash(leader: Array, slack: Array | float) -> Array:
    """Return the (N, M) path of what `leader` drags along, with `slack` to either side."""
    return kept_between(leader - slack, leader + slack)


def kept_between(low: Array, high: Array) -> Array:
    """Return the path of what moves only when one of these (N, M) bounds pushes it."""
    # Each step clips the follower to a range. Two clips in a row are again one clip, so ranges
    # can be joined in doubling spans, which needs log(N) passes where a loop needs N.
    low, high = low.copy(), high.copy()
    low[0] = high[0] = (low[0] + high[0]) / 2
    span = 1
    while span < len(low) and (low != high).any():
        floor, ceiling = low[span:], high[span:]
        low[span:], high[span:] = (
            np.minimum(np.maximum(low[:-span], floor), ceiling),
            np.minimum(np.maximum(high[:-span], floor), ceiling),
        )
        span *= 2
    return low


def pushing_sides(joints: Array, lead_in: int) -> Array:
    """Return 1 where (N, M) angles rise, -1 where they fall, and a smooth change between.

    The first `lead_in` points must be at rest. Whatever came before has left each joint somewhere
    in its play, so there each motor sweeps all of it, ending on the side where it will push.
    """
    behind = with_backlash(joints, TURNING_ZONE / 2)
    ahead = with_backlash(joints[::-1], TURNING_ZONE / 2)[::-1]
    lean = (ahead - behind) / TURNING_ZONE
    # Near a turn the angle goes with time squared; the root makes the crossing steady in time.
    sides = np.sin(np.pi / 2 * np.sign(lean) * np.sqrt(np.abs(lean)))
    pushing = np.abs(sides) > 0.9
    first = sides[pushing.argmax(axis=0), np.arange(joints.shape[1])].round()
    sides = np.where(np.maximum.accumulate(pushing), sides, first)
    sides[:lead_in] = -np.cos(np.linspace(0, np.pi, lead_in))[:, None] * first
    return smoothed(sides, 1)


def smoothed(values: Array, passes: int) -> Array:
    """Blur along the first axis, by one point to either side with each pass."""
    for _ in range(passes):
        padded = np.concatenate([values[:1], values, values[-1:]])
        values = (padded[:-2] + 2 * values + padded[2:]) / 4
    return values
