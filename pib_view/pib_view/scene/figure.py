"""The robot of a URDF in the scene, solid or as a ghost."""

from collections.abc import Collection, Mapping, Sequence

import numpy as np
import viser
from viser.transforms import SO3

from pib_core.arrays import Array
from pib_core.kinematics import pose_with_z_along
from pib_core.model import RobotModel, Shape
from pib_core.paper import Tool
from pib_view.scene.meshes import mesh_of

GHOST_COLOR, GHOST_OPACITY = (40, 150, 255), 0.35
PEN_COLOR, NIB_COLOR = (0.15, 0.55, 0.95, 1.0), (0.07, 0.11, 0.2, 1.0)
PEN_LENGTH, PEN_RADIUS, NIB_LENGTH, NIB_RADIUS = 0.15, 0.005, 0.012, 0.0015  # m


def place(node: viser.SceneNodeHandle, pose: Array) -> None:
    """Put a scene node at a (4, 4) pose in its parent."""
    node.wxyz, node.position = SO3.from_matrix(pose[:3, :3]).wxyz, pose[:3, 3]


class Figure:
    """Links hang from one another as in the URDF, so a joint that moves costs one message."""

    def __init__(
        self, scene: viser.SceneApi, name: str, model: RobotModel, tool: Tool, ghost: bool = False
    ) -> None:
        self._scene, self._model, self._ghost = scene, model, ghost
        self._frames: dict[str, viser.FrameHandle] = {}
        self._meshes: list[tuple[set[str], viser.MeshHandle]] = []  # with the motors that move it
        self._angles: dict[str, float] = {}
        for link in sorted(model.links, key=lambda link: len(model.chain(link))):
            chain = model.chain(link)
            parent = self._frames[chain[-1].parent].name if chain else ""
            path = f"{parent}/{link}" if chain else f"/{name}"
            self._frames[link] = scene.add_frame(path, show_axes=False)
            if chain:
                place(self._frames[link], chain[-1].origin)
            # The URDF shows one fixed pen, but a job may use either hand and either grip.
            if not link.startswith("pen_"):
                self._add_shapes(link, path, model.links[link].visuals)
        self.pen = scene.add_frame(f"{self.path_of(tool.link)}/pen", show_axes=False)
        self._add_shapes(tool.link, self.pen.name, _pen_shapes(tool))

    def path_of(self, link: str) -> str:
        """Return the name of the scene node that moves with a link."""
        return self._frames[link].name

    def pose(self, angles: Mapping[str, float]) -> None:
        """Turn the joints to these angles (rad); those left out go to zero."""
        for joint in self._model.joints.values():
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
        for moved_by, mesh in self._meshes:
            mesh.visible = not moved_by.isdisjoint(motors)

    def remove(self) -> None:
        """Take the figure out of the scene."""
        self._frames[self._model.root].remove()

    def _add_shapes(self, link: str, parent: str, shapes: Sequence[Shape]) -> None:
        motors = {joint.motor for joint in self._model.chain(link)}
        by_color: dict[tuple[int, ...], list[Shape]] = {}
        for shape in shapes:
            own_color = tuple(round(255 * channel) for channel in shape.rgba[:3])
            by_color.setdefault(GHOST_COLOR if self._ghost else own_color, []).append(shape)
        for number, (color, group) in enumerate(by_color.items()):
            mesh = self._scene.add_mesh_simple(
                f"{parent}/shape_{number}",
                *mesh_of(group),
                color=np.array(color),
                opacity=GHOST_OPACITY if self._ghost else None,
                visible=not self._ghost,
            )
            self._meshes.append((motors, mesh))


def _pen_shapes(tool: Tool) -> list[Shape]:
    def tube(radius: float, start: float, end: float, color: tuple[float, ...]) -> Shape:
        origin = pose_with_z_along(tool.axis).copy()
        origin[:3, 3] = tool.tip - origin[:3, 2] * (start + end) / 2
        return Shape("cylinder", (radius, end - start), origin, color)

    return [
        tube(NIB_RADIUS, 0, NIB_LENGTH, NIB_COLOR),
        tube(PEN_RADIUS, NIB_LENGTH, PEN_LENGTH, PEN_COLOR),
    ]
