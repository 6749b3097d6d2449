"""The printed sheet's grid: a cell holds a cross, a marker, or one figure of a test pattern.

Places are metres right of and up from the sheet's centre.
"""

from collections.abc import Sequence

import numpy as np

from pib_core.arrays import Array
from pib_core.errors import InputError

PATTERNS = 3
MARGIN = 0.011  # m along each edge, for the caption and for what printers cannot reach
SMALLEST_CELL = 0.025  # m
MIN_CELLS, MAX_CELLS = 5, 9  # along a side
MARKER_SHARE = 0.66  # of a cell's shorter side
FIGURE_GAP = 0.0045  # m from a figure to its cell's edge, for an arm that is still some way off

_CIRCLE = np.exp(np.linspace(0, 2j * np.pi, 49))
# Between them, the figures make each joint turn round, both gently and at a corner.
FIGURES = (
    _CIRCLE,
    np.array([1 + 1j, 1 - 1j, -1 - 1j, -1 + 1j, 1 + 1j]),
    -_CIRCLE[::-1],
    np.array([1j, -1, -1j, 1, 1j]),
)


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
        self._free = [
            (x, y)
            for y in range(top, -top - 1, -1)
            for x in range(-right, right + 1)[:: 1 if y % 2 else -1]
            if (x, y) not in crosses + markers
        ]
        self.crosses: Array = np.array(crosses) * self.cell
        self.markers: Array = np.array(markers) * self.cell  # the centres, by id
        self.marker_size = round(float(self.cell.min()) * MARKER_SHARE, 3)

    def marker_corners(self, marker_id: int) -> Array:
        """Return the (4, 2) corners, clockwise from the top left."""
        corners = np.array([[-1, 1], [1, 1], [1, -1], [-1, -1]]) * self.marker_size / 2
        return np.asarray(self.markers[marker_id] + corners)

    def pattern_cells(self, number: int) -> Array:
        """Return the centres of a pattern's cells, which are spread over the whole sheet."""
        return np.array([cell for cell in self._free if sum(cell) % PATTERNS == number]) * self.cell

    def pattern(self, number: int) -> list[Array]:
        """Return a closed stroke for each of `pattern_cells`."""
        shapes = [np.column_stack([figure.real, figure.imag]) for figure in FIGURES]
        return [
            center + shapes[(index + number) % len(shapes)] * (self.cell / 2 - FIGURE_GAP)
            for index, center in enumerate(self.pattern_cells(number))
        ]


def sheet_pdf(size: Sequence[float]) -> bytes:
    """Return the page to print for a paper of this size (m). Raises InputError if it is small."""
    from pib_draw.calibration.printing import Page

    return Page(Layout(size)).pdf()
