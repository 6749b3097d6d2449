"""Play in the gears: what it does to a motion, and how to take it up."""

import numpy as np

from pib_core.arrays import Array

# A motor crosses its play while the joint is this near to where it turns round.
TURNING_ZONE = np.radians(0.2)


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


def pushing_sides(shafts: Array) -> Array:
    """Return 1 where a shaft's angle rises, -1 where it falls, and a smooth change between."""
    behind = trailing(shafts, TURNING_ZONE / 2)
    ahead = trailing(shafts[::-1], TURNING_ZONE / 2)[::-1]
    lean = (ahead - behind) / TURNING_ZONE
    # Near a turn the angle goes with time squared; the root makes the crossing steady in time.
    return np.asarray(np.sin(np.pi / 2 * np.sign(lean) * np.sqrt(np.abs(lean))))
