"""Which rectangles overlap, by a hashed grid, in time that grows with their number."""

import math

from pib_core.arrays import Array
from pib_core.compiled import compiled, inner
from pib_fleet.tables import Indices

ENTRIES_EACH = 7  # that a rectangle needs on average, at most, with the cells of `fill_grid`
SMALLEST_CELL = 1.0  # m
ROW = 1 << 32  # of cells, in a key
ITEM, KEY, NEXT = 0, 1, 2  # the columns of an entry


@inner
def _cell(coordinate: float, density: float) -> int:
    return math.floor(coordinate * density)


@inner
def _bucket(column: int, row: int, stride: int, heads: Indices) -> int:
    """Neighbours in a row stay neighbours in memory. The number of `heads` is a power of two."""
    return (column + row * stride) & (len(heads) - 1)


@inner
def _stride(heads: Indices) -> int:
    return int(0.618 * len(heads)) | 1


@compiled
def fill_grid(bounds: Array, heads: Indices, entries: Indices) -> float:
    """Enter each rectangle in all cells that it meets, and return how many cells make a metre."""
    area = girth = 0.0
    for item in range(len(bounds)):
        width, depth = bounds[item, 2] - bounds[item, 0], bounds[item, 3] - bounds[item, 1]
        area, girth = area + width * depth, girth + width + depth
    count = max(len(bounds), 1)
    density = 1 / max(math.sqrt(area / count), girth / count, SMALLEST_CELL)
    for bucket in range(len(heads)):
        heads[bucket] = -1
    entry, stride = 0, _stride(heads)
    for item in range(len(bounds)):
        left, right = _cell(bounds[item, 0], density), _cell(bounds[item, 2], density)
        for row in range(_cell(bounds[item, 1], density), _cell(bounds[item, 3], density) + 1):
            for column in range(left, right + 1):
                bucket = _bucket(column, row, stride, heads)
                entries[entry, ITEM], entries[entry, KEY] = item, row * ROW + column
                entries[entry, NEXT], heads[bucket] = heads[bucket], entry
                entry += 1
    return density


@compiled
def overlaps(
    bounds: Array,
    entered: Array,
    heads: Indices,
    entries: Indices,
    density: float,
    are_blocks: bool,
    pairs: Indices,
    count: int,
) -> int:
    """Add to `pairs` each robot and each later robot or block that it overlaps, as bodies.

    Returns how many pairs there are now, or -1 as soon as they do not fit.
    """
    stride = _stride(heads)
    for robot in range(len(bounds)):
        x, y, far_x, far_y = bounds[robot, 0], bounds[robot, 1], bounds[robot, 2], bounds[robot, 3]
        for row in range(_cell(y, density), _cell(far_y, density) + 1):
            for column in range(_cell(x, density), _cell(far_x, density) + 1):
                entry = heads[_bucket(column, row, stride, heads)]
                while entry >= 0:
                    item, key = entries[entry, ITEM], entries[entry, KEY]
                    entry = entries[entry, NEXT]
                    if not (are_blocks or item > robot):
                        break  # The later ones come first.
                    left, low = max(x, entered[item, 0]), max(y, entered[item, 1])
                    if left > min(far_x, entered[item, 2]) or low > min(far_y, entered[item, 3]):
                        continue
                    # Two may share several cells. The one with their overlap's corner reports.
                    if (
                        key
                        == row * ROW + column
                        == _cell(low, density) * ROW + _cell(left, density)
                    ):
                        if count == len(pairs):
                            return -1
                        pairs[count, 0], pairs[count, 1] = robot, ~item if are_blocks else item
                        count += 1
    return count
