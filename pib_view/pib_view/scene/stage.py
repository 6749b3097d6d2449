"""The whole scene: the studio, the robot, its ghost, the pen's trace, the sheet and objects."""

import time
from collections import deque
from collections.abc import Mapping

import numpy as np
import viser

from pib_core.arrays import Array
from pib_core.model import RobotModel
from pib_core.object_looks import has_plain_pen
from pib_core.objects import Objects
from pib_core.paper import Tool
from pib_view.scene.figure import Figure
from pib_view.scene.lines import Lines
from pib_view.scene.sheet import Sheet
from pib_view.scene.things import Things

FLOOR_COLOR, TRACE_COLOR = (195, 203, 220), (255, 60, 150)
TRACE_LIFE, TRACE_STEP = 8.0, 0.001  # s, m
FLOOR_HEIGHT, FLOOR_REACH = 0.055, 0.8  # m in base_link
# Where the camera is and what it looks at, in m. The near view is mirrored for the right arm.
OVERVIEW_EYE, OVERVIEW_AIM = np.array([1.8, 0.3, 1.62]), np.array([0.1, 0.03, 0.84])
NEAR_EYE, NEAR_AIM = np.array([0.88, -0.36, 1.42]), np.array([0.17, 0.09, 0.83])
SHEET_EYE = np.array([0, -0.25, 1.3])  # sheet lengths; from a little below, the sheet is upright
WIDE_ENOUGH = 1.15  # width over height of the window for which these views are made


class Stage:
    """What shows something is for one thread, and sends only what has changed."""

    def __init__(self, server: viser.ViserServer) -> None:
        self._scene = server.scene
        _set_up_studio(server)
        self._figures: tuple[Figure, Figure] | None = None
        self._things: Things | None = None
        self._built_for: tuple[RobotModel, Tool] | None = None
        self.sheet = Sheet(self._scene)
        self._trace = Lines(self._scene, "/trace", width=1.5)
        self._trail: deque[tuple[float, Array]] = deque()  # when the tip was where

    def show_robot(
        self, model: RobotModel, tool: Tool, angles: Mapping[str, float], ghost: Mapping[str, float]
    ) -> None:
        """Pose the robot. The ghost shows the joints in `ghost`, and what they carry."""
        if self._figures is None or self._built_for != (model, tool):
            if self._things:
                self._things.show({})
            for figure in self._figures or ():
                figure.remove()
            self._built_for = model, tool
            self._figures = (
                Figure(self._scene, "robot", model, tool),
                Figure(self._scene, "ghost", model, tool, ghost=True),
            )
            self._things = Things(self._scene, self._figures[0])
            self._trail.clear()
        self._figures[0].pose(angles)
        self._figures[1].show_moved_by(ghost)
        if ghost:
            self._figures[1].pose({**angles, **ghost})
        self._extend_trace(tool.tip_in_base(angles))

    def show_objects(self, objects: Objects, drawing: bool) -> None:
        """Show objects around the robot that is shown, and its pen only where it has one."""
        assert self._figures and self._things and self._built_for
        self._things.show(objects)
        has_pen = has_plain_pen(objects, self._built_for[1], drawing)
        for figure in self._figures:
            figure.pen.visible = has_pen
        if not (has_pen or drawing):
            self._trail.clear()

    def look_at_robot(self, camera: viser.CameraHandle) -> None:
        """Show the whole robot from the front."""
        _point(camera, OVERVIEW_EYE, OVERVIEW_AIM)

    def look_at_pen(self, camera: viser.CameraHandle) -> None:
        """Show the drawing arm from nearby."""
        side = np.array([1, -1 if self.sheet.paper and self.sheet.paper.center[1] < 0 else 1, 1])
        _point(camera, side * NEAR_EYE, side * NEAR_AIM)

    def look_at_sheet(self, camera: viser.CameraHandle) -> None:
        """Show the sheet upright, from above."""
        if paper := self.sheet.paper:
            _point(camera, paper.to_base(max(paper.size) * SHEET_EYE), np.array(paper.center))

    def _extend_trace(self, tip: Array) -> None:
        now, trail = time.monotonic(), self._trail
        while trail and trail[0][0] < now - TRACE_LIFE:
            trail.popleft()
        if not trail or np.linalg.norm(tip - trail[-1][1]) > TRACE_STEP:
            trail.append((now, tip))
        tips = np.array([place for _, place in trail])
        self._trace.show(np.stack([tips[:-1], tips[1:]], axis=1), TRACE_COLOR)


def _point(camera: viser.CameraHandle, eye: Array, aim: Array) -> None:
    """Step back in a narrow window, so that it shows as much from side to side."""
    camera.position = aim + (eye - aim) * max(1.0, WIDE_ENOUGH / camera.aspect)
    camera.look_at = aim


def _set_up_studio(server: viser.ViserServer) -> None:
    """Plain lights without shadows or reflections, which spares weak graphics hardware."""
    scene = server.scene
    scene.configure_default_lights(enabled=False, cast_shadow=False)
    scene.configure_environment_map(None)
    scene.add_light_hemisphere(
        "/lights/sky", ground_color=(110, 115, 135), intensity=1.7, position=(0, 0, 1)
    )
    scene.add_light_directional("/lights/sun", intensity=1.6, position=(1.5, -1.0, 2.0))
    steps = np.linspace(-FLOOR_REACH, FLOOR_REACH, 17)
    rows = np.array([[[x, y, FLOOR_HEIGHT] for x in steps[[0, -1]]] for y in steps])
    Lines(scene, "/floor", width=1.0).show(np.vstack([rows, rows[..., [1, 0, 2]]]), FLOOR_COLOR)
    server.initial_camera.position, server.initial_camera.look_at = OVERVIEW_EYE, OVERVIEW_AIM
    server.initial_camera.fov = float(np.radians(42))
