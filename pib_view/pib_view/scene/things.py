"""The scene's objects on the stage."""

import numpy as np
import viser

from pib_core.object_looks import look_alike, surfaces_of
from pib_core.objects import BOARD, Objects, SceneObject
from pib_view.scene.figure import Figure, place
from pib_view.scene.sheet import BOARD_COLOR


class Things:
    """What is held hangs from its palm in the figure, so it moves with no message of its own."""

    def __init__(self, scene: viser.SceneApi, figure: Figure) -> None:
        self._scene, self._figure = scene, figure
        self._objects: Objects = {}
        self._shown: dict[str, tuple[SceneObject, viser.FrameHandle]] = {}

    def show(self, objects: Objects) -> None:
        """Show these objects, and no others. What is hidden stays out of sight."""
        if objects is self._objects:
            return
        self._objects = objects
        for name, (old, frame) in list(self._shown.items()):
            new = objects.get(name)
            if not new or new.hidden or new.held_by != old.held_by or not look_alike(old, new):
                frame.remove()
                del self._shown[name]
        for name, thing in objects.items():
            if not thing.hidden:
                if name not in self._shown:
                    self._shown[name] = thing, self._add(thing)
                place(self._shown[name][1], thing.pose)

    def _add(self, thing: SceneObject) -> viser.FrameHandle:
        path = f"{self._figure.path_of(thing.link) if thing.link else ''}/objects/{thing.name}"
        frame = self._scene.add_frame(path, show_axes=False)
        place(frame, thing.pose)
        for number, (triangles, color) in enumerate(surfaces_of(thing)):
            vertices, faces = np.unique(triangles.reshape(-1, 3), axis=0, return_inverse=True)
            self._scene.add_mesh_simple(
                f"{path}/surface_{number}",
                vertices,
                faces.reshape(-1, 3),
                color=np.array(BOARD_COLOR if thing.name == BOARD else color),
                flat_shading=True,
                side="double",  # A user's mesh may be inside out.
            )
        return frame
