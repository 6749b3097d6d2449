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
from pib_core.paper import Paper, Tool
from pib_view.scene.figure import Figure
from pib_view.scene.framing import FIELD_OF_VIEW, PIB_OVERVIEW, Framing, framing_of
from pib_view.scene.lines import Lines
from pib_view.scene.sheet import Sheet
from pib_view.scene.skin import Skin
from pib_view.scene.things import Things

FLOOR_COLOR, TRACE_COLOR = (195, 203, 220), (255, 60, 150)
TRACE_LIFE, TRACE_STEP = 8.0, 0.001  # s, m
FLOOR_LINES = 8  # to each side of its centre
SHEET_EYE = np.array([0, -0.25, 1.3])  # sheet lengths; from a little below, the sheet is upright
WIDE_ENOUGH = 1.15  # width over height of the window for which these views are made


class Stage:
    """What shows something is for one thread, and sends only what has changed."""

    def __init__(self, server: viser.ViserServer) -> None:
        self._server, self._scene = server, server.scene
        set_up_studio(server)
        self._figures: tuple[Figure, Figure] | None = None
        self._things: Things | None = None
        self._built_for: tuple[RobotModel, Skin] | None = None
        self._tool: Tool | None = None
        self._framed_for: tuple[str, Paper | None, Skin] | None = None
        self._framing: Framing | None = None
        self.sheet = Sheet(self._scene)
        self._floor = Lines(self._scene, "/floor", width=1.0)
        self._trace = Lines(self._scene, "/trace", width=1.5)
        self._trail: deque[tuple[float, Array]] = deque()  # when the tip was where

    def build(self, model: RobotModel, skin: Skin) -> None:
        """Put this robot on the stage in place of the last."""
        if self._built_for == (model, skin):
            return
        if self._things:
            self._things.show({})
        for figure in self._figures or ():
            figure.remove()
        self._built_for = model, skin
        self._figures = (
            Figure(self._scene, "robot", model, skin),
            Figure(self._scene, "ghost", model, skin, ghost=True),
        )
        self._things = Things(self._scene, self._figures[0])
        self._trail.clear()

    def show_robot(
        self, tool: Tool | None, angles: Mapping[str, float], ghost: Mapping[str, float]
    ) -> None:
        """Pose the robot. The ghost shows the joints in `ghost`, and what they carry."""
        assert self._figures and self._built_for
        if tool != self._tool:
            self._tool = tool
            self._trail.clear()
        self._figures[0].pose(angles)
        self._figures[1].show_moved_by(ghost)
        if ghost:
            self._figures[1].pose({**angles, **ghost})
        self._extend_trace(tool.tip_in_base(angles, self._built_for[0]) if tool else np.zeros(3))

    def show_objects(self, objects: Objects, drawing: bool) -> None:
        """Show objects around the robot that is shown, and its pen only where it has one."""
        assert self._figures and self._things and self._built_for
        self._things.show(objects)
        tool, has_hands = self._tool, self._built_for[0].is_pib
        has_pen = tool and (not has_hands or has_plain_pen(objects, tool, drawing))
        for figure in self._figures:
            figure.show_pen(tool if has_pen else None)
        if not (has_pen or drawing):
            self._trail.clear()

    def frame(self) -> None:
        """Fit floor and views to robot and sheet. Cameras move only when either first appears."""
        assert self._built_for
        (model, skin), paper, before = self._built_for, self.sheet.paper, self._framed_for
        if before == (model.name, paper, skin):
            return
        self._framed_for = model.name, paper, skin
        self._framing = framing = framing_of(model, skin, paper)
        steps = framing.floor_step * np.arange(-FLOOR_LINES, FLOOR_LINES + 1)
        rows = np.array([[[x, y, 0] for x in steps[[0, -1]]] for y in steps])
        grid = np.vstack([rows, rows[..., [1, 0, 2]]])
        self._floor.show(grid + framing.floor_center, FLOOR_COLOR)
        initial = self._server.initial_camera
        if not np.array_equal(initial.position, framing.overview[0]):
            initial.position, initial.look_at = framing.overview
            if not before or before[0] != model.name or not before[1]:
                for client in self._server.get_clients().values():
                    self.look_at_robot(client.camera)

    def look_at_robot(self, camera: viser.CameraHandle) -> None:
        """Show the whole robot from the front."""
        if self._framing:
            _point(camera, *self._framing.overview)

    def look_at_pen(self, camera: viser.CameraHandle) -> None:
        """Show the drawing arm from nearby."""
        if self._framing:
            _point(camera, *self._framing.near)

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


def set_up_studio(server: viser.ViserServer) -> None:
    """Plain lights without shadows or reflections, which spares weak graphics hardware."""
    scene = server.scene
    scene.configure_default_lights(enabled=False, cast_shadow=False)
    scene.configure_environment_map(None)
    scene.add_light_hemisphere(
        "/lights/sky", ground_color=(110, 115, 135), intensity=1.7, position=(0, 0, 1)
    )
    scene.add_light_directional("/lights/sun", intensity=1.6, position=(1.5, -1.0, 2.0))
    server.initial_camera.position, server.initial_camera.look_at = PIB_OVERVIEW
    server.initial_camera.fov = FIELD_OF_VIEW
