"""The robot of a URDF in the scene, solid or as a ghost."""

from collections.abc import Collection, Iterable, Mapping
from urllib.parse import quote

import numpy as np
import viser
from viser.transforms import SO3

from pib_core.arrays import Array
from pib_core.model import RobotModel, Shape
from pib_core.paper import Tool
from pib_view.scene.skin import Patch, Skin, patches_of, rod

GHOST_COLOR, GHOST_OPACITY = (40, 150, 255), 0.35
PEN_COLOR, NIB_COLOR = (0.15, 0.55, 0.95, 1.0), (0.07, 0.11, 0.2, 1.0)
PEN_LENGTH, PEN_RADIUS, NIB_LENGTH, NIB_RADIUS = 0.15, 0.005, 0.012, 0.0015  # m
PEN_GRIP = 0.02  # m by which an arm's pen reaches into its tip
OUR_NODES = ("pen", "objects", "shapes")  # below a link's, where its children are too


def place(node: viser.SceneNodeHandle, pose: Array) -> None:
    """Put a scene node at a (4, 4) pose in its parent."""
    node.wxyz, node.position = SO3.from_matrix(pose[:3, :3]).wxyz, pose[:3, 3]


class Figure:
    """Links hang from one another as in the URDF, so a joint that moves costs one message."""

    def __init__(
        self, scene: viser.SceneApi, name: str, model: RobotModel, skin: Skin, ghost: bool = False
    ) -> None:
        self._scene, self._model, self._ghost = scene, model, ghost
        self._frames = {model.root: scene.add_frame(f"/{name}", show_axes=False)}
        self._moved_by: dict[str, set[str]] = {model.root: set()}  # the motors, for each link
        self._angles: dict[str, float] = {}
        self._joints = sorted(model.joints.values(), key=lambda it: len(model.chain(it.child)))
        self._joints += skin.joints
        for joint in self._joints:
            node = quote(joint.child, safe="") + "%" * (joint.child in OUR_NODES)
            frame = scene.add_frame(f"{self.path_of(joint.parent)}/{node}", show_axes=False)
            place(frame, joint.origin)
            self._frames[joint.child] = frame
            self._moved_by[joint.child] = self._moved_by[joint.parent] | {joint.motor}
        self._shapes = {link: self._add(link, "shapes", on) for link, on in skin.patches.items()}
        self._tool: Tool | None = None
        self._pen: viser.FrameHandle | None = None
        self._shown = set() if ghost else set(self._frames)

    def path_of(self, link: str) -> str:
        """Return the name of the scene node that moves with a link."""
        return self._frames[link].name

    def pose(self, angles: Mapping[str, float]) -> None:
        """Move the joints to these values (rad or m); those left out go to zero."""
        for joint in self._joints:
            angle = angles.get(joint.motor, 0.0)
            if joint.kind != "fixed" and angle != self._angles.get(joint.name):
                self._angles[joint.name] = angle
                frame, pose = self._frames[joint.child], joint.transform(angle)
                if joint.kind == "prismatic":
                    frame.position = pose[:3, 3]
                else:
                    frame.wxyz = SO3.from_matrix(pose[:3, :3]).wxyz

    def show_moved_by(self, motors: Collection[str]) -> None:
        """Show only the links that these motors move."""
        self._shown = {link for link, by in self._moved_by.items() if not by.isdisjoint(motors)}
        for link, shapes in self._shapes.items():
            shapes.visible = link in self._shown

    def show_pen(self, tool: Tool | None) -> None:
        """Show this pen with its link, or none."""
        if tool and tool != self._tool:
            if self._pen:
                self._pen.remove()
            shapes = pen_shapes(tool, self._model)
            self._tool, self._pen = tool, self._add(tool.link, "pen", patches_of(shapes))
        if self._pen:
            self._pen.visible = tool is not None and tool.link in self._shown

    def remove(self) -> None:
        """Take the figure out of the scene."""
        self._frames[self._model.root].remove()

    def _add(self, link: str, name: str, patches: Iterable[Patch]) -> viser.FrameHandle:
        path = f"{self.path_of(link)}/{name}"
        group = self._scene.add_frame(path, show_axes=False, visible=not self._ghost)
        for number, patch in enumerate(patches):
            self._scene.add_mesh_simple(
                f"{path}/{number}",
                patch.vertices,
                patch.faces,
                color=np.array(GHOST_COLOR if self._ghost else patch.rgb),
                opacity=GHOST_OPACITY if self._ghost else None,
                flat_shading=patch.is_from_file,
                side="double" if patch.is_from_file else "front",
            )
        return group


def pen_shapes(tool: Tool, model: RobotModel) -> list[Shape]:
    """pib's pen goes through its fist. Another arm's must not come out at the back of its wrist."""
    tip, axis = np.array(tool.tip), np.array(tool.axis)
    length = PEN_LENGTH if model.is_pib else min(max(tip @ axis, 0.02) + PEN_GRIP, PEN_LENGTH)
    nib = tip - NIB_LENGTH * axis
    return [
        rod(tip, nib, NIB_RADIUS, NIB_COLOR),
        rod(nib, tip - length * axis, PEN_RADIUS, PEN_COLOR),
    ]
