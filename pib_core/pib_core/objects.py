"""The things in the scene: their shapes, and where they are."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from difflib import get_close_matches

import numpy as np

from pib_core import pen_rack
from pib_core.arrays import Array, finite_array
from pib_core.errors import InputError
from pib_core.joints import ARMS
from pib_core.model import RobotModel
from pib_core.paper import Vector

KINDS = ("box", "cylinder", "cup", "mesh", "pen", "rack")
ROUND_KINDS = ("cylinder", "cup", "pen")
BOARD = "board"  # the fixed box on which all rests that rests on nothing else
USERS_BOARD = "board-object"  # what a scene file calls board among its own objects
LARGEST = 10.0  # m; beyond it, a length is in the wrong unit
GREY = (170, 175, 185)


@dataclass(frozen=True, eq=False)
class SceneObject:
    """`size` has the sides (m) of the box around it; what is round has its axis along z.

    `pose` is that box's centre: in base_link, or in the palm of the arm that it is `held_by`.
    """

    name: str
    kind: str
    size: Array
    pose: Array = field(default_factory=lambda: np.eye(4))
    held_by: str = ""
    fixed: bool = False
    hidden: bool = False  # pib does not know where it is; a simulator may
    color: str = ""  # a CSS colour; by default one that the name mentions
    mass: float = 0.0  # kg; zero is unknown
    mesh: str = ""  # the file that `triangles` came from
    triangles: Array = field(default_factory=lambda: np.empty((0, 3, 3)))  # m from the centre
    serial: int = 0  # grows whenever someone puts it somewhere; zero if pib has only seen it
    up: Vector = (0.0, 0.0, 1.0)  # of a held thing: its own direction that pointed up as it stood

    def __post_init__(self) -> None:
        name = self.name
        if not re.fullmatch(r"[^\W\d_][\w-]*", name):
            raise InputError(
                f"{name!r} cannot name an object; use letters, digits, _ and -, with a letter first"
            )
        if self.kind not in KINDS:
            raise InputError(f"{name} must be one of {', '.join(KINDS)}, not {self.kind!r}")
        if self.held_by not in ("", *ARMS) or (self.held_by and self.fixed):
            raise InputError(f"{name} can be held by left or right, and only if it is not fixed")
        size = finite_array(self.size, (3,), f"the size of {name}")
        pose = finite_array(self.pose, (4, 4), f"the pose of {name}")
        if size.min() <= 0 or finite_array(self.mass, (), f"the mass of {name}") < 0:
            raise InputError(f"{name} needs a size and a mass above zero")
        if max(size.max(), np.abs(pose).max()) > LARGEST:
            raise InputError(f"{name} is over {LARGEST:g} m large or away; give lengths in metres")
        object.__setattr__(self, "size", size)
        object.__setattr__(self, "pose", pose)

    @property
    def link(self) -> str:
        """The link that carries it; empty if it is not held."""
        return self.held_by and f"palm_{self.held_by}"

    @property
    def center(self) -> Array:
        """The place (m) of `pose`."""
        return self.pose[:3, 3]

    @property
    def extent(self) -> Array:
        """The sides (m) of the unturned box around it."""
        turn = self.pose[:3, :3]
        if self.kind not in ROUND_KINDS:
            return np.asarray(np.abs(turn) @ self.size)
        return np.asarray(np.hypot(*turn.T[:2]) * self.size[0] + np.abs(turn[:, 2]) * self.size[2])

    @property
    def top(self) -> float:
        """The height (m) of its highest point."""
        return float(self.center[2] + self.extent[2] / 2)

    @property
    def bottom(self) -> float:
        """The height (m) of its lowest point."""
        return float(self.center[2] - self.extent[2] / 2)

    @property
    def rgb(self) -> tuple[int, ...]:
        """Its colour, from 0 to 255."""
        from PIL import ImageColor  # Pillow is slow to import.

        for word in (self.color, *re.findall(r"[a-z]+", f"{self.color} {self.name}".lower())):
            try:
                return tuple(ImageColor.getrgb(word)[:3])
            except ValueError:
                continue
        return GREY

    @property
    def slots(self) -> Array:
        """A rack's (N, 3) places for the centres of pens; other things have none."""
        if self.kind != "rack":
            return np.empty((0, 3))
        return np.asarray(pen_rack.slot_places(self.size) @ self.pose[:3, :3].T + self.center)

    def at(self, center: Array) -> "SceneObject":
        """Return it with its centre at another place (m), turned as before."""
        pose = self.pose.copy()
        pose[:3, 3] = center
        return replace(self, pose=pose)

    def in_base(self, model: RobotModel, joints: Mapping[str, float]) -> "SceneObject":
        """Return it where it is at these joint angles (rad), as if no hand held it."""
        if not self.held_by:
            return self
        return replace(self, pose=model.pose(self.link, joints) @ self.pose, held_by="")


Objects = Mapping[str, SceneObject]  # by name


def object_named(objects: Objects, name: str) -> SceneObject:
    """Return an object whatever the letter case, or raise InputError with the nearest names."""
    names = {each.lower(): each for each in objects}
    if BOARD in names:
        names.setdefault("table", BOARD)
    if name.lower() not in names:
        near = get_close_matches(name.lower(), names) or list(objects)
        cure = f"try {', '.join(near)}" if near else "the scene is empty; load one with --scene"
        raise InputError(f"there is no object {name!r}; {cure}")
    return objects[names[name.lower()]]


def held_by(objects: Objects, arm: str) -> SceneObject | None:
    """Return what that hand holds."""
    return next((each for each in objects.values() if each.held_by == arm), None)


def standing(objects: Objects) -> list[SceneObject]:
    """Return those that are neither held nor hidden, the board aside."""
    return [
        each for each in objects.values() if not (each.held_by or each.hidden or each.name == BOARD)
    ]
