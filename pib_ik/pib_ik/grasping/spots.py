"""Where on the board, on an object or in a rack there is room to put something."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from pib_core.arrays import Array, finite_array
from pib_core.errors import InputError, UnreachableError
from pib_core.kinematics import pose_with_z_along
from pib_core.objects import BOARD, Objects, SceneObject, object_named, standing
from pib_core.resting import TOUCHING, bears, is_over, slot_of
from pib_ik.world.scene import Scene

GRID, MOST_CELLS = 0.02, 60  # m between the spots that are tried, and their count along a side
ROOM = 0.08  # m to its neighbours, beyond which a spot is no better
APART = 0.05  # m
LEAST_GAP = 0.004  # m
ELBOW, FOREARM = (0.1, 0.38, 0.0), 0.12  # m: under the left one, and from a grasp towards that
HANDY = (0.32, 0.12)  # x and y at which the left hand has the most grasps


class BlockedError(UnreachableError):
    """Something is out of reach. Moving the loose objects `in_the_way` would help."""

    def __init__(self, message: str, in_the_way: list[str]) -> None:
        super().__init__(message)
        self.in_the_way = in_the_way


@dataclass(frozen=True)
class Destination:
    """An object to stand on or in, an x and y (m), both, or neither for wherever there is room."""

    onto: str = ""
    at: Sequence[float] = ()

    def __post_init__(self) -> None:
        if len(self.at):
            place = self.at[:2] if len(self.at) == 3 else self.at
            object.__setattr__(self, "at", finite_array(place, (2,), "the place").tolist())

    def __str__(self) -> str:
        return f"at {np.round(self.at, 3).tolist()} m" if self.at else f"on {self.onto or BOARD}"

    @property
    def is_stated(self) -> bool:
        """Whether it says anything."""
        return bool(self.onto or self.at)

    def support(self, scene: Scene, thing: SceneObject) -> SceneObject:
        """Return what a thing will stand on: by default what is there, and for a pen a rack."""
        if self.onto:
            return object_named(scene.objects, self.onto)
        others = [each for each in standing(scene.objects) if each.name != thing.name]
        if self.at:
            others = [each for each in others if is_over(np.append(self.at, 0), each)]
        else:
            others = [each for each in others if (each.kind, thing.kind) == ("rack", "pen")]
        return max(others, key=lambda each: each.top, default=scene.objects[BOARD])

    def spots(self, scene: Scene, thing: SceneObject, side: float) -> Array:
        """Return `spots_for` a thing that stands or is held."""
        if thing.held_by:
            thing = replace(thing, pose=upright_turn(thing).T, held_by="")
        wanted = np.array(self.at) if self.at else None
        return spots_for(thing, self.support(scene, thing), scene.objects, wanted, side)


def upright_turn(held: SceneObject) -> Array:
    """Return the (4, 4) turn of a thing's frame whose z will point up when it stands."""
    return pose_with_z_along((0.0, 0.0, 1.0) if held.kind == "pen" else held.up)


def resting_on(support: SceneObject, objects: Objects) -> list[SceneObject]:
    """Return the loose things that stand on or in an object."""
    loose = (each for each in standing(objects) if not each.fixed)
    return [each for each in loose if each is not support and _rests(each, support)]


def _rests(thing: SceneObject, support: SceneObject) -> bool:
    touches = thing.bottom - support.top < TOUCHING
    return touches and bears(support, thing)


def spots_for(
    thing: SceneObject, support: SceneObject, objects: Objects, wanted: Array | None, side: float
) -> Array:
    """Return (N, 3) places for the centre of a thing as it is turned, the best first.

    `wanted` is an x and y that is asked for. `side` is 1 for the left hand, -1 for the right, and
    0 for where both reach.
    """
    objects = {name: each for name, each in objects.items() if name != thing.name}
    if support.name == thing.name or support.held_by or support.hidden:
        raise InputError(f"{thing.name} cannot go on {support.name}, which does not stand in sight")
    if support.kind == "rack" or thing.kind == "pen":
        slots = _free_slots(thing, support, objects)
        if wanted is None:
            return slots
        return slots[None, np.linalg.norm(slots[:, :2] - wanted, axis=1).argmin()]
    places = _grid(thing, support) if wanted is None else np.array([[*wanted, 0.0]])
    places[:, 2] = support.top + thing.extent[2] / 2
    if not is_over(places[0], support) or support.kind in ("pen", "cup"):
        raise UnreachableError(f"{thing.name} would not stay on {support.name} there")
    others = [
        each
        for each in standing(objects)
        if each is not support and each.top > support.top + LEAST_GAP / 2
    ]
    gaps = np.array([_gaps(places, thing, each) for each in others]).reshape(-1, len(places))
    room = gaps.min(axis=0, initial=ROOM)
    if room.max() < LEAST_GAP:
        near = [
            each
            for each, gap in zip(others, gaps[:, room.argmax()], strict=True)
            if gap < LEAST_GAP
        ]
        raise BlockedError(
            f"{', '.join(each.name for each in near)} leaves no room on {support.name}",
            [each.name for each in near if not each.fixed],
        )
    # Only a narrow strip is within the reach of both hands.
    pulls = np.abs(places[:, :2] - np.multiply(HANDY, (1, side))) * (0.25, 0.25 if side else 0.5)
    merits = room - np.linalg.norm(pulls, axis=1)
    if side and others:  # The forearm needs room too, should a neighbour grow into a tower.
        elbows = np.multiply(ELBOW, (1, np.sign(side), 1)) - places * (1, 1, 0)
        under = places + FOREARM * elbows / np.linalg.norm(elbows, axis=1, keepdims=True)
        merits += np.min([_gaps(under, thing, each) for each in others], axis=0).clip(max=ROOM) / 2
    order = merits.argsort()[::-1]
    return np.asarray(places[order[room[order] >= LEAST_GAP]])


def spread(spots: Array, count: int) -> list[Array]:
    """Return the first so many of (N, 3) spots that are well apart."""
    kept: list[Array] = []
    while len(spots) and len(kept) < count:
        kept.append(spots[0])
        spots = spots[np.linalg.norm(spots - spots[0], axis=1) > APART]
    return kept


def _free_slots(pen: SceneObject, rack: SceneObject, objects: Objects) -> Array:
    if pen.kind != "pen" or rack.kind != "rack":
        raise UnreachableError(f"{pen.name} cannot stand on {rack.name}; pens alone go in a rack")
    pens = resting_on(rack, objects)
    taken = {slot_of(each, rack) for each in pens}
    if not (free := [place for slot, place in enumerate(rack.slots) if slot not in taken]):
        raise BlockedError(f"{rack.name} is full", [pens[0].name])
    return np.array(free)


def _grid(thing: SceneObject, support: SceneObject) -> Array:
    """Stacks are centred; on what is fixed, anywhere will do."""
    half = ((support.size[:2] - np.hypot(*thing.extent[:2])) / 2).clip(0)
    if not support.fixed or (support.pose[2, 2] < 0.99 and support.name != BOARD):
        half = np.zeros(2)
    counts = np.minimum(half // GRID, MOST_CELLS // 2).astype(int)
    lines = (
        np.linspace(-1, 1, 2 * n + 1) * end * (n > 0) for n, end in zip(counts, half, strict=True)
    )
    local = np.stack(np.meshgrid(*lines, [0.0]), axis=-1).reshape(-1, 3)
    if support.kind == "cylinder":
        local = local[np.linalg.norm(local, axis=1) <= half[0] + 1e-9]
    return np.asarray(local @ support.pose[:3, :3].T + support.center)


def _gaps(places: Array, thing: SceneObject, other: SceneObject) -> Array:
    """Return about how far (m) the thing would be from another, seen from above."""
    if abs(other.pose[2, 2]) < 0.99:
        other = replace(other, kind="box", size=other.extent, pose=np.eye(4)).at(other.center)
    local = ((places - other.center) @ other.pose[:3, :3])[:, :2]
    beyond = np.linalg.norm((np.abs(local) - other.size[:2] / 2).clip(0), axis=1)
    return np.asarray(beyond - thing.extent[:2].max() / 2)
