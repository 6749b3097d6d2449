"""A robot as its URDF states it."""

import copy
import math
from collections.abc import Iterable, Mapping
from dataclasses import replace
from functools import cache, cached_property

import numpy as np
from numpy.typing import ArrayLike

from pib_core.anatomy import ELEMENT, Anatomy, Arm
from pib_core.arrays import Array
from pib_core.errors import InputError
from pib_core.joints import ARMS, HOME, MOTORS, PARTS
from pib_core.kinematics import KinematicTree
from pib_core.rotations import rotation_about, rotation_by
from pib_core.urdf import JointModel, LinkModel, Shape, parse_robot, read_tree

__all__ = [
    "JointModel",
    "LinkModel",
    "RobotModel",
    "Shape",
    "pib_model",
    "rotation_about",
    "rotation_by",
]


class RobotModel:
    """The joints and links of any URDF tree. `motors` are the joints that can be commanded."""

    def __init__(self, urdf: str) -> None:
        robot = parse_robot(urdf)
        links, joints, self.root = read_tree(robot)
        self.links = {link.name: link for link in links}
        self._set_joints(joints)
        self.name, self.urdf = robot.get("name", "robot"), urdf
        self._stored_anatomy = robot.findtext(ELEMENT)
        # Its makers' URDF has the same motors, but not our pens and frames.
        self.is_pib = self.name == "pib" and "pen_fist_left" in self.links
        self.is_pib &= all(name in self.joints for name in MOTORS)
        movable = [j for j in joints if j.kind != "fixed" and not j.mimics]
        # From the root outwards, limb by limb; exported files often list them the other way.
        movable.sort(key=lambda joint: [joints.index(each) for each in self.chain(joint.child)])
        self.motors = MOTORS if self.is_pib else tuple(joint.name for joint in movable)

    @cached_property
    def anatomy(self) -> Anatomy:
        """The robot's parts, arms, pens and poses."""
        if self.is_pib:
            pens = {side: self.chain(f"pen_fist_{side}")[-1] for side in ARMS}
            arms = {
                f"{side}_arm": Arm(PARTS[f"{side}_arm"], pen.parent, pen.origin, f"{side}_hand")
                for side, pen in pens.items()
            }
            return Anatomy("arm", PARTS, arms, HOME)
        if self._stored_anatomy:
            return Anatomy.from_json(self._stored_anatomy)
        from pib_core.limbs import anatomy_of

        return anatomy_of(self)

    def chain(self, link: str) -> list[JointModel]:
        """Return the joints from the root to `link`, fixed ones included."""
        if link not in self.links:
            raise InputError(f"there is no link or frame {link!r}; try {', '.join(self.links)}")
        joints: list[JointModel] = []
        while link != self.root:
            joints.append(self._joint_of_child[link])
            link = joints[-1].parent
        return joints[::-1]

    def pose(self, link: str, values: Mapping[str, ArrayLike]) -> Array:
        """Return the (..., 4, 4) poses of `link` in the root. Joints left out are at zero."""
        if link not in self._trees:
            self._trees[link] = KinematicTree([self.chain(link)], {})
        tree = self._trees[link]
        columns = np.array(np.broadcast_arrays(*(values.get(name, 0.0) for name in tree.names)))
        batch, ((frame, offset),) = columns.shape[1:], tree.link_anchors
        rows = tree.frames(columns.reshape(len(columns), math.prod(batch)).T)[frame] @ offset
        poses = np.tile(np.eye(4), (rows.shape[1], 1, 1))
        poses[:, :3] = rows.swapaxes(0, 1)
        return poses.reshape(*batch, 4, 4)

    def with_joints(self, changed: Iterable[JointModel]) -> "RobotModel":
        """Return a copy in which these joints replace those of the same names."""
        model = copy.copy(self)
        model._set_joints([*self.joints.values(), *changed])
        return model

    def narrowed(self, ranges: Mapping[str, tuple[float, float]]) -> "RobotModel":
        """Return a copy in which these joints also keep within these lowest and highest values."""
        ends = {name: np.clip(self.limits([name]), *ranges[name]).ravel() for name in ranges}
        return self.with_joints(
            replace(self.joints[name], lower=float(lower), upper=float(upper))
            for name, (lower, upper) in ends.items()
        )

    def clipped(self, angles: Mapping[str, float]) -> dict[str, float]:
        """Return these joint values, each brought inside its limits."""
        values = np.clip(list(angles.values()), *self.limits(angles))
        return dict(zip(angles, values.tolist(), strict=True))

    def limits(self, names: Iterable[str]) -> tuple[Array, Array]:
        """Return the lower and the upper limits of the named joints."""
        joints = [self.joints[name] for name in names]
        return np.array([j.lower for j in joints]), np.array([j.upper for j in joints])

    def _set_joints(self, joints: Iterable[JointModel]) -> None:
        self.joints = {joint.name: joint for joint in joints}
        self._joint_of_child = {joint.child: joint for joint in self.joints.values()}
        self._trees: dict[str, KinematicTree] = {}


@cache
def pib_model() -> RobotModel:
    """Return the model of the ideal pib. It is shared, so do not change it."""
    from pib_description import robot_description

    return RobotModel(robot_description("fist_left"))
