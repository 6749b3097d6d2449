"""Thin ink to lines of one pixel. OpenCV has this only in its contrib modules."""

from functools import cache

import cv2
import numpy as np
from numpy.typing import NDArray

from pib_sketch.raster.pixels import Mask

Indices = NDArray[np.intp]

# The eight neighbours as (row, column) steps, anticlockwise from the east; bit n of a code is
# neighbour n.
NEIGHBOURS = ((0, 1), (-1, 1), (-1, 0), (-1, -1), (0, -1), (1, -1), (1, 0), (1, 1))


def neighbour_steps(width: int) -> Indices:
    """Return the steps to the eight neighbours in a flattened picture."""
    return np.array([row * width + column for row, column in NEIGHBOURS])


@cache
def _removable() -> Mask:
    """Return, for both passes of Guo and Hall's algorithm A1, which codes let a pixel go."""
    ink = (np.arange(256) >> np.arange(8)[:, None] & 1).astype(bool)
    side, corner, next_side = ink[::2], ink[1::2], np.roll(ink[::2], -1, axis=0)
    pieces = (~side & (corner | next_side)).sum(axis=0)
    pairs = np.minimum((side | corner).sum(axis=0), (corner | next_side).sum(axis=0))
    simple = (pieces == 1) & (pairs >= 2) & (pairs <= 3)
    kept = [(ink[1] | ink[2] | ~ink[7]) & ink[0], (ink[5] | ink[6] | ~ink[3]) & ink[4]]
    return np.asarray(simple & ~np.array(kept))


def thin(ink: Mask) -> Mask:
    """Return the skeleton of `ink`, which must have a blank border.

    Only pixels that lie open are looked at, so the cost follows the amount of ink.
    """
    skeleton = ink.copy()
    flat, steps = skeleton.ravel(), neighbour_steps(ink.shape[1])
    inside = cv2.erode(ink.view(np.uint8), np.ones((3, 3), np.uint8)).view(bool)
    waiting = np.flatnonzero(ink & ~inside)
    looks_left = np.zeros(flat.size, np.int8)  # A pixel that survives both passes can rest.
    looks_left[waiting] = 2
    turn = 0
    while len(waiting):
        codes = np.packbits(flat[waiting[:, None] + steps], axis=1, bitorder="little")[:, 0]
        gone = waiting[_removable()[turn % 2][codes]]
        flat[gone] = False
        looks_left[waiting] -= 1
        woken = [waiting[flat[waiting] & (looks_left[waiting] > 0)]]
        for step in steps:
            touched = gone[flat[gone + step]] + step
            woken.append(touched[looks_left[touched] == 0])
            looks_left[touched] = 2
        waiting, turn = np.concatenate(woken), turn + 1
    return skeleton
