"""Play in the gears: what it does to a motion, and how to take it up."""

import numpy as np

from pib_core.arrays import Array
from pib_ik.correction.pacing import smoothed

# A motor crosses its play while the joint is this near to where it turns round.
TURNING_ZONE = np.radians(0.1)
REFINEMENTS = 4
REFINEMENT_BLUR = 4  # passes of smoothing, which keep a refinement gentle


def trailing(leader: Array, slack: Array | float) -> Array:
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


def taking_up(play: Array, shafts: Array, lead_in: int) -> Array:
    """Return the commands that make (N, M) shafts follow their path in spite of their play.

    The first `lead_in` points must be at rest. Whatever came before has left each shaft somewhere
    in its play, so there each motor sweeps all of it, ending on the side where it will push.
    """
    sides = _pushing_sides(shafts)
    pushing = np.abs(sides) > 0.9
    first = sides[pushing.argmax(axis=0), np.arange(shafts.shape[1])].round()
    sides = np.where(np.maximum.accumulate(pushing), sides, first)
    sides[:lead_in] = -np.cos(np.linspace(0, np.pi, lead_in))[:, None] * first
    commands = shafts + play * smoothed(sides, 1)
    # A motor that turns back early cuts its shaft's turn short; push on by what is missing.
    for _ in range(REFINEMENTS):
        missing = shafts - trailing(commands, play)
        missing[:lead_in] = 0
        commands += smoothed(missing, REFINEMENT_BLUR)
    return np.asarray(commands)


def _pushing_sides(shafts: Array) -> Array:
    """Return 1 where a shaft's angle rises, -1 where it falls, and a smooth change between."""
    behind = trailing(shafts, TURNING_ZONE / 2)
    ahead = trailing(shafts[::-1], TURNING_ZONE / 2)[::-1]
    lean = (ahead - behind) / TURNING_ZONE
    # Near a turn the angle goes with time squared; the root makes the crossing steady in time.
    return np.asarray(np.sin(np.pi / 2 * np.sign(lean) * np.sqrt(np.abs(lean))))
