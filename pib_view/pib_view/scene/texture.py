"""A picture of the sheet, on which ink is painted."""

from collections.abc import Sequence

import cv2
import numpy as np
from numpy.typing import NDArray

from pib_core.arrays import Array
from pib_core.render import PEN_WIDTH
from pib_view.ink import NO_SEGMENTS, Colors

PIXELS = 1600  # along the longer side
SUBPIXEL_BITS = 4


class Texture:
    """`pixels` is RGB with its first row at the sheet's lower edge, as viser lays out an image."""

    def __init__(self, guide_color: Sequence[int]) -> None:
        self.pixels: NDArray[np.uint8] = np.zeros((0, 0, 3), np.uint8)
        self._guide_color, self._blank = guide_color, self.pixels
        self._size: tuple[float, ...] = ()
        self._guides = self._ink = NO_SEGMENTS

    def paint(self, size: tuple[float, ...], guides: Array, ink: Array, colors: Colors) -> bool:
        """Show this ink over these guides, and return whether that has changed the picture."""
        done = len(self._ink)
        if size != self._size or guides is not self._guides:
            self._size, self._guides = size, guides
            columns, rows = np.ceil(np.divide(size, max(size)) * PIXELS).astype(int)
            self._blank = np.full((rows, columns, 3), 255, np.uint8)
            self._draw(self._blank, guides, self._guide_color)
            done = 0
        elif not np.array_equal(ink[:done], self._ink):
            done = 0
        elif done == len(ink):
            return False
        self.pixels, self._ink = (self.pixels if done else self._blank).copy(), ink
        ink, colors = ink[done:], colors[done:]
        while len(ink):
            alike = (colors == colors[0]).all(axis=1)
            self._draw(self.pixels, ink[alike], colors[0].tolist())
            ink, colors = ink[~alike], colors[~alike]
        return True

    def _draw(self, pixels: NDArray[np.uint8], segments: Array, color: Sequence[int]) -> None:
        scale = PIXELS / max(self._size)
        places = ((segments + np.divide(self._size, 2)) * scale - 0.5) * 2**SUBPIXEL_BITS
        lines, width = np.rint(places).astype(np.int32), max(1, round(PEN_WIDTH * scale))
        cv2.polylines(pixels, list(lines), False, color, width, cv2.LINE_AA, SUBPIXEL_BITS)
