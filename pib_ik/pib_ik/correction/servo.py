"""The one model of a hobby servo's errors: lag, play, gain, offset and sag, in that order.

Calibration and the visual mode both fit it. The simulator has its own, so that it can judge them.
"""

import numpy as np

from pib_core.arrays import Array

# What is expected before anything is measured: standard deviations, and the usual play (rad).
SERVO_DEVIATIONS = {"offset": np.radians(2), "gain": 0.02}
USUAL_PLAY = np.radians(0.3)
# A motor crosses its play while the joint is this near to where it turns round.
TURNING_ZONE = np.radians(0.1)
REFINEMENTS = 4
REFINEMENT_BLUR = 4  # passes of smoothing, which keep a refinement gentle


def shaft_angles(commands: Array, period: float, play: Array, lag: float) -> Array:
    """Return where shafts with this play (rad) and time constant (s) are after (N, M) commands."""
    from scipy.signal import lfilter

    # The exact response to commands that are joined by straight lines.
    decay = np.exp(-period / max(lag, 1e-6))
    ramp = lag / period * (1 - decay)
    motors = lfilter([1 - ramp, ramp - decay], [1, -decay], commands - commands[0], axis=0)
    return with_backlash(motors + commands[0], play)


def joint_angles(shafts: Array, offset: Array, gain: Array, sag: Array | float = 0.0) -> Array:
    """Return the true angles (rad) of joints at these shaft angles, bent by `sag` (rad)."""
    return shafts * (1 + gain) + offset + sag


def with_backlash(leader: Array, slack: Array | float) -> Array:
    """Return the (N, M) path of what `leader` drags along, with `slack` to either side."""
    # Each step clips the follower to a range. Two clips in a row are again one clip, so ranges
    # can be joined in doubling spans, which needs log(N) passes where a loop needs N.
    low, high = leader - slack, leader + slack
    low[0] = high[0] = leader[0]
    span = 1
    while span < len(leader):
        floor, ceiling = low[span:], high[span:]
        low[span:], high[span:] = (
            np.minimum(np.maximum(low[:-span], floor), ceiling),
            np.minimum(np.maximum(high[:-span], floor), ceiling),
        )
        span *= 2
    return low


def compensate_backlash(play: Array, shafts: Array, lead_in: int) -> Array:
    """Return the commands that make (N, M) shafts follow their path in spite of their play.

    The first `lead_in` points must be at rest. Whatever came before has left each shaft somewhere
    in its play, so there each motor sweeps all of it, ending on the side where it will push.
    """
    sides = _pushing_sides(shafts)
    pushing = np.abs(sides) > 0.9
    first = sides[pushing.argmax(axis=0), np.arange(shafts.shape[1])].round()
    sides = np.where(np.maximum.accumulate(pushing), sides, first)
    sides[:lead_in] = -np.cos(np.linspace(0, np.pi, lead_in))[:, None] * first
    commands = shafts + play * _smoothed(sides, 1)
    # A motor that turns back early cuts its shaft's turn short; push on by what is missing.
    for _ in range(REFINEMENTS):
        missing = shafts - with_backlash(commands, play)
        missing[:lead_in] = 0
        commands += _smoothed(missing, REFINEMENT_BLUR)
    return np.asarray(commands)


def _pushing_sides(shafts: Array) -> Array:
    """Return 1 where a shaft's angle rises, -1 where it falls, and a smooth change between."""
    behind = with_backlash(shafts, TURNING_ZONE / 2)
    ahead = with_backlash(shafts[::-1], TURNING_ZONE / 2)[::-1]
    lean = (ahead - behind) / TURNING_ZONE
    # Near a turn the angle goes with time squared; the root makes the crossing steady in time.
    return np.asarray(np.sin(np.pi / 2 * np.sign(lean) * np.sqrt(np.abs(lean))))


def _smoothed(values: Array, passes: int) -> Array:
    """Blur along the first axis, by one point to either side with each pass."""
    for _ in range(passes):
        padded = np.concatenate([values[:1], values, values[-1:]])
        values = (padded[:-2] + 2 * values + padded[2:]) / 4
    return values
