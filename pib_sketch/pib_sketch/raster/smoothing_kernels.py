"""The loop that chooses and sharpens the corners of lines, for `loops.run`."""

import math
from typing import NamedTuple

from pib_sketch.loops import Floats, Ints

MAX_CORNER_SHIFT = 0.6  # of the reach, by which a corner may move
CORNER, BESIDE_CORNER = 1, 2


class Turns(NamedTuple):
    """Sharp turns in lines whose points are all in one row, in the order of those points."""

    first: Ints  # point of the turn's line
    count: Ints  # of that line's points, less the one that closes it
    is_closed: Ints
    reach: Ints  # points
    index: Ints  # of the turn in its line


def sharpen(turns: Turns, ranking: Ints, x: Floats, y: Floats, marks: Ints) -> None:
    """Mark the best turns as corners, and move each to where its two legs would meet."""
    for turn in ranking:
        first, count, index = turns.first[turn], turns.count[turn], turns.index[turn]
        if not marks[first + index]:
            for step in range(-turns.reach[turn], turns.reach[turn] + 1):
                marks[first + (index + step) % count] = BESIDE_CORNER if step else CORNER
    for turn in range(len(ranking)):
        first, count, index = turns.first[turn], turns.count[turn], turns.index[turn]
        reach, at = turns.reach[turn], first + index
        has_legs = turns.is_closed[turn] != 0 or 2 * reach <= index < count - 2 * reach
        if marks[at] != CORNER or not has_legs:
            continue
        cut = round(0.7 * reach)
        back, far_back = first + (index - cut) % count, first + (index - 2 * reach) % count
        ahead, far_ahead = first + (index + cut) % count, first + (index + 2 * reach) % count
        in_x, in_y = x[back] - x[far_back], y[back] - y[far_back]
        out_x, out_y = x[far_ahead] - x[ahead], y[far_ahead] - y[ahead]
        crossing = in_x * out_y - in_y * out_x
        if abs(crossing) < 1e-6:
            continue
        along = ((x[ahead] - x[back]) * out_y - (y[ahead] - y[back]) * out_x) / crossing
        tip_x, tip_y = x[back] + in_x * along, y[back] + in_y * along
        shift_x, shift_y = tip_x - x[at], tip_y - y[at]
        if math.sqrt(shift_x * shift_x + shift_y * shift_y) > MAX_CORNER_SHIFT * reach:
            continue
        for step in range(1 - cut, cut):
            point, foot = first + (index + step) % count, back if step < 0 else ahead
            x[point] = tip_x + (x[foot] - tip_x) * abs(step) / cut
            y[point] = tip_y + (y[foot] - tip_y) * abs(step) / cut
