"""The robot as it stands, and what is around it."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from pib_core.arrays import Array
from pib_core.model import RobotModel
from pib_core.paper import Paper, Tool
from pib_core.profile import Profile
from pib_ik.boxes import Box
from pib_ik.collision import CollisionChecker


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

    def positions(self, names: Sequence[str]) -> Array:
        return np.array([self.joints.get(name, 0.0) for name in names])

    def pose(self, link: str) -> Array:
        """Return the (4, 4) pose of a link in the root; an empty name is the root."""
        return self.model.pose(link or self.model.root, self.joints)

    def moved(self, names: Sequence[str], positions: Array) -> "Scene":
        return replace(self, joints={**self.joints, **dict(zip(names, positions, strict=True))})

    def checker(self, names: Sequence[str]) -> CollisionChecker:
        return CollisionChecker(self.model, names, self.joints, self.boxes, self.tool, self.paper)
