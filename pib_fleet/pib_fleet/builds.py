"""A kind of robot: its model, what that stands on, and its boxes."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from pib_core.arrays import Array
from pib_core.errors import InputError
from pib_core.kinematics import KinematicTree
from pib_core.model import RobotModel
from pib_fleet.tables import FRAME, HALF, JOINT_WIDTH, box_row, level_poses
from pib_ik.world import Box, robot_boxes

THE_BASE = "its base"
TOOL = 0.15  # m by which a pen or a suction cup may reach further than any link


@dataclass(frozen=True, eq=False)
class Build:
    """Its poses are in the frame that drives: on the floor, and turned by the heading."""

    source: str  # the model's name or file
    model: RobotModel
    base: RobotModel | None
    height: float  # m from the floor to the underside of all

    def __post_init__(self) -> None:
        for model in filter(None, (self.model, self.base)):
            if not robot_boxes(model):
                raise InputError(f"{model.name} has no <collision> shapes; add some to its URDF")

    @cached_property
    def home(self) -> Array:
        """The values of the model's motors at the start."""
        return np.array([self.model.anatomy.home[name] for name in self.model.motors])

    @cached_property
    def base_pose(self) -> Array:
        """The (4, 4) pose of the base's root link."""
        return level_poses(np.zeros(3), self.height + _lift(self.base or self.model))

    @cached_property
    def mount(self) -> Array:
        """The (4, 4) pose of the model's root link."""
        if self.base is None:
            return self.base_pose
        return level_poses(np.zeros(3), _top(self.base_boxes))

    @cached_property
    def base_boxes(self) -> list[Box]:
        """Those of the base, whose own joints stay at home."""
        boxes = _at_home(self.base) if self.base else []
        return [replace(box, name=THE_BASE, pose=self.base_pose @ box.pose) for box in boxes]

    @cached_property
    def deck(self) -> float:
        """The height (m) at which a robot without an arm carries its load."""
        return float(self.mount[2, 3] + _top(_at_home(self.model)))

    @cached_property
    def reach(self) -> float:
        """How far (m) from the base's axis any part of it, or a tool, can get at most."""
        reaches = [0.0]

        def reach_of(row: Array) -> float:
            frame, offset = int(row[FRAME]), row[3:FRAME:4]
            return reaches[frame] + math.hypot(*offset[: 3 if frame else 2])

        for row, joint in zip(self.joint_rows, self.tree.joints, strict=True):
            travel = max(-joint.lower, joint.upper) if joint.kind == "prismatic" else 0.0
            reaches.append(reach_of(row) + travel)
        return max(reach_of(row) + math.hypot(*row[HALF:]) for row in self.box_rows) + TOOL

    @cached_property
    def tree(self) -> KinematicTree:
        """The model's, with an anchor for each of its links."""
        return KinematicTree(map(self.model.chain, self.model.links), {}, self.model.motors)

    @cached_property
    def joint_rows(self) -> Array:
        """Its rows of `Solids.joints`."""
        rows = np.empty((len(self.tree.joints), JOINT_WIDTH))
        for row, joint, anchor in zip(rows, self.tree.joints, self.tree.joint_anchors, strict=True):
            frame, pose = self._mounted(*anchor)
            motor, slides = self.model.motors.index(joint.motor), joint.kind == "prismatic"
            row[:] = *pose[:3].ravel(), frame, slides, motor, joint.multiplier, joint.offset
        return rows

    @cached_property
    def box_rows(self) -> Array:
        """Its rows of `Solids.boxes`."""
        return np.array([self.row_of(box) for box in (*self.base_boxes, *robot_boxes(self.model))])

    def anchor_of(self, link: str) -> tuple[int, Array]:
        """Return the one of `frames` that carries a link, and the link's (4, 4) pose in it."""
        return self._mounted(*self.tree.link_anchors[list(self.model.links).index(link)])

    def row_of(self, box: Box) -> Array:
        """Return the row of a box on a link, or without one in the frame that drives."""
        if not box.link:
            return box_row(box.pose, box.size)
        frame, pose = self.anchor_of(box.link)
        return box_row(pose @ box.pose, box.size, frame)

    def frames(self, joints: Array) -> Array:
        """Return the (frames, N, 4, 4) poses of its frames, for (N, motors) values."""
        frames = np.tile(np.eye(4), (len(self.tree.joints) + 1, len(joints), 1, 1))
        frames[:, :, :3] = self.tree.frames(joints[:, : len(self.home)]).swapaxes(1, 2)
        frames[1:] = self.mount @ frames[1:]
        return frames

    def _mounted(self, frame: int, pose: Array) -> tuple[int, Array]:
        return frame, pose if frame else self.mount @ pose


def can_drive(model: RobotModel) -> bool:
    """Whether it has wheels or legs of its own."""
    return model.anatomy.kind in ("mobile", "both")


def half_extents(poses: Array, sizes: Array) -> Array:
    """Return half the sides of the unturned boxes around boxes with (..., 4, 4) poses."""
    return np.asarray((np.abs(poses[..., :3, :3]) @ sizes[..., None])[..., 0] / 2)


def _at_home(model: RobotModel) -> list[Box]:
    home = model.anatomy.home
    return [
        replace(box, pose=model.pose(box.link, home) @ box.pose, link="")
        for box in robot_boxes(model)
    ]


def _top(boxes: list[Box]) -> float:
    return float(max(box.pose[2, 3] + half_extents(box.pose, box.size)[2] for box in boxes))


def _lift(model: RobotModel) -> float:
    """The root link of many mobile robots is at their axles, and their wheels hang below it."""
    lows = (box.pose[2, 3] - half_extents(box.pose, box.size)[2] for box in _at_home(model))
    return max(-float(min(lows)), 0.0) if can_drive(model) else 0.0
