"""The printed sheet's grid: a cell holds a marker, or a cross and the figures of test patterns.

Places are metres right of and up from the sheet's centre.
"""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from pib_core.arrays import Array
from pib_core.errors import InputError

MARGIN = 0.011  # m along each edge, for the caption and for what printers cannot reach
SMALLEST_CELL = 0.025  # m
MIN_CELLS, MAX_CELLS = 5, 9  # along a side
MARKER_SHARE = 0.66  # of a cell's shorter side
FIGURE_GAP = 0.003  # m from a figure to its cell's edge, for an arm that is still some way off

_ARC = np.exp(np.linspace(0, 1.8j * np.pi, 45))
_WAVE = np.linspace(-1, 1, 49)
# Between them, the figures make each joint turn round, both gently and at a corner. All are open,
# so that no ink can be taken for both the start and the end.
FIGURES = (
    _ARC,
    np.array([1 + 1j, 1 - 1j, -1 - 1j, -1 + 1j, 0.5 + 1j]),
    np.sin(np.pi * _WAVE) + 1j * _WAVE,
    np.array([1j, -1, -1j, 1, 0.25 + 0.75j]),
    np.conj(_ARC) * np.linspace(1, 0.45, len(_ARC)),
    np.array([-1 - 1j, -0.7 + 1j, 0.7 - 1j, 1 + 1j]),
    np.array([-1 - 1j, 1 - 1j, 0.3 + 1j, -0.6 - 0.4j]),
)
STRIDE = (5**0.5 - 1) / 2  # The golden ratio's multiples keep apart, so patterns share few cells.


class Layout:
    """The grid for a paper of this size (m). One smaller than A5 is an InputError."""

    def __init__(self, size: Sequence[float]) -> None:
        self.size = np.array(size)
        room = self.size - 2 * MARGIN
        counts = np.minimum((room / SMALLEST_CELL + 1e-9).astype(int), MAX_CELLS)
        if counts.min() < MIN_CELLS or counts.max() < MIN_CELLS + 2:
            raise InputError(
                "calibrate on A5 or larger, with --paper; smaller sheets in the same place "
                "can then use that calibration"
            )
        right, top = ((counts - 1) // 2).tolist()
        self.cell = room / (2 * right + 1, 2 * top + 1)
        # The centre comes first, as it is the safest place; then once round the edge.
        ring = [(0, 0), (1, 0), (1, 1), (0, 1), (-1, 1), (-1, 0), (-1, -1), (0, -1), (1, -1)]
        crosses = [(x * right, y * top) for x, y in ring]
        quarter = [(right // 2, top), (right, top - 1), (right // 2, 0)]
        markers = sorted({(x * i, y * j) for x, y in quarter for i in (1, -1) for j in (1, -1)})
        rows = [
            (x, y)
            for y in range(top, -top - 1, -1)
            for x in range(-right, right + 1)[:: 1 if y % 2 else -1]
        ]
        free = [cell for cell in rows if cell not in markers]
        between = [(i * (right // 2), j * (top // 2)) for i in (1, -1) for j in (1, -1)]
        self._free = np.array(free) * self.cell
        self._ladders = np.array([cell for cell in free if cell in crosses + between]) * self.cell
        self.crosses: Array = np.array(crosses) * self.cell
        self.markers: Array = np.array(markers) * self.cell  # the centres, by id
        self.marker_size = round(float(self.cell.min()) * MARKER_SHARE, 3)

    def marker_corners(self, marker_id: int) -> Array:
        """Return the (4, 2) corners, clockwise from the top left."""
        corners = np.array([[-1, 1], [1, 1], [1, -1], [-1, -1]]) * self.marker_size / 2
        return np.asarray(self.markers[marker_id] + corners)

    def ladders(self) -> list[Array]:
        """Return the strokes of the first pattern, far enough apart to be told from each other."""
        return [self._placed(_ARC, center) for center in self._ladders]

    def pattern(self, number: int, count: int) -> list[Array]:
        """Return up to `count` strokes that are spread over the sheet, each `number` its own."""
        count = min(count, len(self._free))
        cells = ((np.arange(count) + number * STRIDE % 1) * len(self._free) / count).astype(int)
        return [
            self._placed(FIGURES[(cell + number) % len(FIGURES)] * 1j**turns, self._free[cell])
            for turns, cell in enumerate(cells.tolist(), number)
        ]

    def _placed(self, figure: NDArray[np.complexfloating], center: Array) -> Array:
        shape = np.column_stack([figure.real, figure.imag])
        return np.asarray(center + shape * (self.cell / 2 - FIGURE_GAP))


def sheet_pdf(size: Sequence[float]) -> bytes:
    """Return the page to print for a paper of this size (m). Raises InputError if it is small."""
    from pib_draw.calibration.printing import Page

    return Page(Layout(size)).pdf()
