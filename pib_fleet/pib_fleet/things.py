"""The boxes in the hall: the structure, and objects that can be carried."""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import product

import numpy as np

from pib_core.arrays import Array
from pib_core.errors import InputError, nearest
from pib_fleet.builds import half_extents
from pib_fleet.options import ObjectOptions, checked_place
from pib_fleet.tables import BOX_WIDTH, box_row

LARGEST_LOOSE = 2.0  # m
CELL = 2.0  # m, of the grid in which lying objects are looked up
RESTING = 0.01  # m between a top and what lies on it


@dataclass(eq=False)
class Thing:
    """A box. `pose` is its centre's in the world, and is out of date while it is carried."""

    name: str
    size: Array
    pose: Array
    options: ObjectOptions
    taker: int | None = None  # the robot that carries it, or has begun to pick it

    @property
    def half_extent(self) -> Array:
        """Half the sides (m) of the unturned box around it."""
        return half_extents(self.pose, self.size)


class Things:
    """`blocks` are the fixed ones, in the order of `block_rows` and `block_bounds`."""

    def __init__(self) -> None:
        self.named: dict[str, Thing] = {}
        self.blocks: list[Thing] = []
        self.loose: list[Thing] = []
        self.block_rows, self.block_bounds = np.empty((0, BOX_WIDTH)), np.empty((0, 4))
        self._lying: dict[tuple[int, int], list[Thing]] = defaultdict(list)

    def add(self, things: list[Thing]) -> None:
        """Add some that are all fixed or all loose."""
        self.named |= {thing.name: thing for thing in things}
        if not things[0].options.fixed:
            self.loose += things
            for thing in things:
                self.lay(thing, thing.pose)
            return
        self.blocks += things
        poses, sizes = np.array([it.pose for it in things]), np.array([it.size for it in things])
        low, high = (poses[:, :3, 3] + sign * half_extents(poses, sizes) for sign in (-1, 1))
        self.block_rows = np.vstack([self.block_rows, *map(box_row, poses, sizes)])
        self.block_bounds = np.vstack([self.block_bounds, np.c_[low[:, :2], high[:, :2]]])

    def loose_one(self, name: str) -> Thing:
        """Return an object by its name, or raise InputError."""
        if name not in self.named:
            known = nearest(name, (thing.name for thing in self.loose[:1000]))
            cure = f"try {known}" if known else "add one under objects"
            raise InputError(f"there is no object {name!r}; {cure}")
        if self.named[name].options.fixed:
            raise InputError(f"{name} is a part of the structure; list it under objects")
        return self.named[name]

    def lay(self, thing: Thing, pose: Array) -> None:
        """Let an object that lies nowhere lie at this pose."""
        thing.pose = pose
        self._lying[_cell(*pose[:2, 3])].append(thing)

    def lift(self, thing: Thing) -> None:
        """Take an object from where it lies."""
        self._lying[_cell(*thing.pose[:2, 3])].remove(thing)

    def lying_near(self, x: float, y: float, distance: float) -> Iterator[Thing]:
        """Yield the objects whose centres lie within this distance (m), and some more."""
        low, high = _cell(x - distance, y - distance), _cell(x + distance, y + distance)
        for cell in product(range(low[0], high[0] + 1), range(low[1], high[1] + 1)):
            yield from self._lying.get(cell, ())

    def blocks_near(self, x: float, y: float, distance: float) -> list[Thing]:
        """Return the blocks that may be within this distance (m)."""
        if not self.blocks:
            return []
        left, low, right, high = self.block_bounds.T
        gaps = np.maximum(np.maximum(left - x, x - right), np.maximum(low - y, y - high))
        return [self.blocks[index] for index in np.flatnonzero(gaps <= distance).tolist()]

    def top_at(self, x: float, y: float) -> float:
        """Return the height (m) of the highest block or lying object at a place, or the floor's."""
        blocks = self.blocks_near(x, y, 0.0)
        under = (it for it in (*blocks, *self.lying_near(x, y, LARGEST_LOOSE)) if _covers(it, x, y))
        return float(max((it.pose[2, 3] + it.half_extent[2] for it in under), default=0.0))

    def lying_on(self, thing: Thing) -> Thing | None:
        """Return an object whose centre is over this one, and that rests on it."""
        top = thing.pose[2, 3] + thing.half_extent[2]
        for other in self.lying_near(thing.pose[0, 3], thing.pose[1, 3], thing.size.max()):
            x, y, z = other.pose[:3, 3]
            if z > top and _covers(thing, x, y) and z - other.half_extent[2] < top + RESTING:
                return other
        return None


def checked_size(box: Sequence[float], is_fixed: bool) -> Array:
    """Return a box's three sides (m), or raise InputError."""
    size = np.array(checked_place(box, (3,), "the box"))
    if size.min() <= 0:
        raise InputError("the box needs three sides above zero")
    if size.max() > LARGEST_LOOSE and not is_fixed:
        raise InputError(
            f"the box is {size.max():g} m large, and what can be carried at most "
            f"{LARGEST_LOOSE:g} m; give metres, or make it a part of the structure"
        )
    return size


def _cell(x: float, y: float) -> tuple[int, int]:
    return math.floor(x / CELL), math.floor(y / CELL)


def _covers(thing: Thing, x: float, y: float) -> bool:
    offset = x - thing.pose[0, 3], y - thing.pose[1, 3]
    if math.hypot(*offset) > math.hypot(*thing.size) / 2:
        return False
    return bool((np.abs(offset @ thing.pose[:2, :3]) <= thing.size / 2).all())
