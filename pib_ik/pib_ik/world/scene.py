"""The robot as it stands, and what is around it."""

import math
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from pib_core.arrays import Array
from pib_core.joints import ARMS, PARTS
from pib_core.model import RobotModel
from pib_core.objects import BOARD, Objects, SceneObject
from pib_core.paper import Paper, Tool
from pib_core.profile import Profile
from pib_ik.world.boxes import PEN, Box, boxes_of
from pib_ik.world.collision import BOARD as THE_BOARD
from pib_ik.world.collision import CollisionChecker

PEN_DEPTH = 0.0005  # m into the board, so that a slanted pen can be put on the paper
SLACK = 1e-6  # m, so that a gap does not count as narrower than itself
NEAR_START = math.radians(15)  # of both shoulder joints; a drawing arm is 35 deg or more away


@dataclass(frozen=True, eq=False)
class Scene:
    """`tool` is the pen that is in a hand, and `paper` lies on the board."""

    model: RobotModel
    joints: Mapping[str, float] = field(default_factory=dict)  # those left out are at zero
    tool: Tool | None = None
    paper: Paper | None = None
    boxes: Sequence[Box] = ()
    profile: Profile = field(default_factory=Profile)
    unknown: Collection[str] = ()  # joints that may turn either way, and so move only by name
    pen_may_touch: bool = False  # the board
    objects: Objects = field(default_factory=dict)
    contacts: Collection[tuple[str, str]] = ()  # links and objects, by name, that are to touch

    @property
    def obstacles(self) -> list[Box]:
        """The boxes, and those of all objects but the board. A held pen's barrel is the tool."""
        holder = self.tool.link if self.tool else None
        known = (each for each in self.objects.values() if not each.hidden and each.name != BOARD)
        return [
            *self.boxes,
            *(box for each in known for box in boxes_of(each, each.link == holder)),
        ]

    def with_object(self, thing: SceneObject) -> "Scene":
        """Return the scene with an object added, or in the place of the one of its name."""
        return replace(self, objects={**self.objects, thing.name: thing})

    def positions(self, names: Sequence[str]) -> Array:
        """Return these joints' angles (rad)."""
        return np.array([self.joints.get(name, 0.0) for name in names])

    def pose(self, link: str) -> Array:
        """Return the (4, 4) pose of a link in the root; an empty name is the root."""
        return self.model.pose(link or self.model.root, self.joints)

    def moved(self, names: Sequence[str], positions: Array) -> "Scene":
        """Return the scene with these joints at other angles (rad)."""
        return replace(self, joints={**self.joints, **dict(zip(names, positions, strict=True))})

    def checker(self, names: Sequence[str]) -> CollisionChecker:
        """Return a checker for motions of these joints, while all else stands still."""
        boxes = self.obstacles
        if self.paper and (board := self.objects.get(BOARD)):
            boxes.append(Box(THE_BOARD, board.pose, board.size))
        around = boxes, self.tool, self.paper, self.pen_may_touch, self.contacts
        return CollisionChecker(self.model, names, self.joints, *around)


def allowed_gaps(checker: CollisionChecker, start: Array) -> Array:
    """Return the least gap (m) of each pair on a way from `start`: no overlap may begin or grow."""
    depths = [PEN_DEPTH * (pair == (PEN, THE_BOARD)) for pair in checker.pairs]
    return np.asarray(np.minimum(checker.gaps(start)[0] - SLACK, np.negative(depths)))


def meets_board(scene: Scene, arm: str, margin: float = 0.0) -> bool:
    """Whether that arm or its hand, the pen aside, is nearer to the board than `margin` (m)."""
    names = PARTS[f"{arm}_arm"]
    checker = replace(scene, tool=None, objects={}).checker(names)
    gaps = zip(checker.pairs, checker.gaps(scene.positions(names))[0], strict=True)
    return any(THE_BOARD in pair and gap < margin for pair, gap in gaps)


def arms_parked_in_board(scene: Scene, start_pose: Mapping[str, float]) -> list[str]:
    """Return the arms that stand in the start pose where the board would be, so it is not there.

    Any other overlap may be a real arm that presses on a real board.
    """

    def is_parked(arm: str) -> bool:
        shoulder = PARTS[f"{arm}_arm"][:2]
        if not all(name in start_pose and name in scene.model.joints for name in shoulder):
            return False
        here, start = (
            scene.model.clipped({name: angles.get(name, 0.0) for name in shoulder})
            for angles in (scene.joints, start_pose)
        )
        return all(abs(here[name] - start[name]) < NEAR_START for name in shoulder)

    return [arm for arm in ARMS if is_parked(arm) and meets_board(scene, arm)]
