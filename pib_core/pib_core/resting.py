"""What rests on what: the board under the objects, stacks, and pens in their slots."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from pib_core.arrays import Array
from pib_core.objects import BOARD, Objects, SceneObject, standing
from pib_core.paper import BOARD_RIM, BOARD_THICKNESS, Paper, default_paper

TOUCHING = 0.012  # m between two faces that still count as one on the other
IN_SLOT = 0.015  # m from a slot's place to the centre of the pen in it
LEVEL = 0.99  # of a paper's normal that points up, if it lies on a table


def board_under(objects: Iterable[SceneObject], paper: Paper) -> SceneObject:
    """Return the board of a level paper, grown to reach under all that stands at its height.

    One of the objects may be the board so far. It only ever grows.
    """
    paper = paper if paper.axes[2, 2] > LEVEL else default_paper("left", "fist")
    objects = list(objects)
    pose, size = paper.board()
    board = SceneObject(BOARD, "box", size, pose, fixed=True, color="tan")
    board = next((each for each in objects if each.name == BOARD), board)
    spans = [board.center + np.outer([-0.5, 0.5], board.extent)]
    for each in objects:
        is_placed = not each.held_by and (each.serial or not each.hidden)
        if is_placed and each is not board and abs(each.bottom - board.top) < TOUCHING:
            spans.append(each.center + np.outer([-0.5, 0.5], each.extent + BOARD_RIM))
    low, high = np.min(spans, axis=(0, 1)), np.max(spans, axis=(0, 1))
    low[2], high[2] = board.top - BOARD_THICKNESS, board.top
    return replace(board, size=high - low, pose=np.eye(4)).at((low + high) / 2)


def is_over(place: Array, support: SceneObject, margin: float = 0.0) -> bool:
    """Whether a place (m) lies over an object, seen from above and grown by `margin`."""
    local = np.append((place - support.center)[:2], 0) @ support.pose[:3, :3]
    return bool((np.abs(local) <= support.size / 2 + margin).all())


def slot_of(pen: SceneObject, rack: SceneObject) -> int | None:
    """Return the number of the rack's slot in which a pen stands."""
    near = np.flatnonzero(np.linalg.norm(rack.slots - pen.center, axis=1) < IN_SLOT)
    return int(near[0]) if pen.kind == "pen" and not pen.held_by and len(near) else None


def support_of(thing: SceneObject, objects: Objects) -> SceneObject | None:
    """Return what a thing that is not held stands on or in; None is the board."""
    below = [each for each in standing(objects) if each.name != thing.name and bears(each, thing)]
    if len(below) == 1 and not is_over(thing.center, below[0]):
        return None  # It would tip off a single pier.
    return max(below, key=lambda other: other.top, default=None)


def bears(other: SceneObject, thing: SceneObject) -> bool:
    """Whether another object is under a thing's middle, or touches it from below like a pier."""
    if is_over(thing.center, other):
        return slot_of(thing, other) is not None or _is_under(other, thing)
    return abs(other.top - thing.bottom) < TOUCHING / 4 and is_over(other.center, thing, TOUCHING)


def settled(objects: Objects, board_top: float) -> dict[str, SceneObject]:
    """Return the objects with each loose one brought to rest, straight down or up.

    What is hidden stays as it is, and bears others if it has been put somewhere.
    """
    stay = {name: e for name, e in objects.items() if e.fixed or e.held_by or e.hidden}
    rested = {name: replace(e, hidden=e.hidden and not e.serial) for name, e in stay.items()}
    for thing in sorted(objects.values(), key=lambda each: each.center[2]):
        if thing.name not in rested:
            rested[thing.name] = dropped(thing, rested, board_top)
    return {name: stay.get(name) or rested[name] for name in objects}


def dropped(thing: SceneObject, objects: Objects, board_top: float) -> SceneObject:
    """Return a thing where it comes to rest when it is let go, without tumbling."""
    support = support_of(thing, objects)
    if support and (slot := slot_of(thing, support)) is not None:
        return thing.at(support.slots[slot])
    drop = thing.bottom - (support.top if support else board_top)
    return thing.at(thing.center - (0, 0, drop))


def _is_under(other: SceneObject, thing: SceneObject) -> bool:
    return other.top < max(thing.center[2], thing.bottom + TOUCHING / 4)
