"""The whole scene: the robot, its ghost, the board with the sheet, the ink and the pen's trace."""

import time
from collections import deque
from collections.abc import Mapping

import numpy as np
import viser

from pib_core.arrays import Array
from pib_core.model import RobotModel, Shape
from pib_core.paper import Paper, Tool
from pib_view.ink import Colors
from pib_view.scene.figure import Figure, place
from pib_view.scene.lines import Lines
from pib_view.scene.meshes import mesh_of

BOARD_COLOR, PLANNED_COLOR, TRACE_COLOR = (205, 165, 115), (165, 180, 210), (255, 60, 150)
# m above the board, so that each layer covers the one before.
SHEET_HEIGHT, PLANNED_HEIGHT, INK_HEIGHT = 0.0002, 0.0005, 0.0009
TRACE_LIFE, TRACE_STEP = 8.0, 0.001  # s, m
CROSS_ARMS = 0.008 * np.array([[[-1, 0], [1, 0]], [[0, -1], [0, 1]]])  # m
# Where the camera is and what it looks at, in m. The near view is mirrored for the right arm.
OVERVIEW_EYE, OVERVIEW_AIM = np.array([1.8, 0.3, 1.62]), np.array([0.1, 0.03, 0.84])
NEAR_EYE, NEAR_AIM = np.array([0.88, -0.36, 1.42]), np.array([0.17, 0.09, 0.83])
SHEET_EYE = np.array([0, -0.25, 1.3])  # sheet lengths; from a little below, the sheet is upright
WIDE_ENOUGH = 1.15  # width over height of the window for which these views are made


class Stage:
    """Its `show_` methods are for one thread, and cost nothing when nothing has changed."""

    def __init__(self, server: viser.ViserServer) -> None:
        self._scene = scene = server.scene
        _set_up_studio(server)
        self._figures: tuple[Figure, Figure] | None = None
        self._built_for: tuple[RobotModel, Tool] | None = None
        self._paper: Paper | None = None
        self._planned_segments: Array | None = None
        self._sheet = scene.add_frame("/sheet", show_axes=False)
        self._planned = Lines(scene, "/sheet/planned", width=1.0)
        self._ink = Lines(scene, "/sheet/ink", width=2.0)
        self._cross = Lines(scene, "/sheet/cross", width=3.0)
        self._trace = Lines(scene, "/trace", width=1.5)
        self._trail: deque[tuple[float, Array]] = deque()  # when the tip was where

    def show_robot(
        self, model: RobotModel, tool: Tool, angles: Mapping[str, float], ghost: Mapping[str, float]
    ) -> None:
        """Pose the robot. The ghost shows the joints in `ghost`, and what they carry."""
        if self._figures is None or self._built_for != (model, tool):
            for figure in self._figures or ():
                figure.remove()
            self._built_for = model, tool
            self._figures = (
                Figure(self._scene, "robot", model, tool),
                Figure(self._scene, "ghost", model, tool, ghost=True),
            )
            self._trail.clear()
        self._figures[0].pose(angles)
        self._figures[1].show_moved_by(ghost)
        if ghost:
            self._figures[1].pose({**angles, **ghost})
        self._extend_trace(tool.tip_in_base(angles))

    def show_sheet(self, paper: Paper, planned: Array | None) -> None:
        """Lay out the paper, with the (N, 2, 2) segments that are to be drawn on it."""
        if paper != self._paper:
            self._paper = paper
            self._lay_out(paper)
        if planned is not self._planned_segments:
            self._planned_segments = planned
            segments = np.empty((0, 2, 2)) if planned is None else planned
            self._planned.show(_raised(segments, PLANNED_HEIGHT), PLANNED_COLOR)

    def show_ink(self, segments: Array, colors: Colors) -> None:
        self._ink.show(_raised(segments, INK_HEIGHT), colors)

    def show_cross(self, place: tuple[float, float] | None) -> None:
        """Mark a place on the sheet, in metres right of and up from its centre."""
        arms = np.empty((0, 2, 2)) if place is None else np.add(place, CROSS_ARMS)
        self._cross.show(_raised(arms, INK_HEIGHT), TRACE_COLOR)

    def look_at_robot(self, camera: viser.CameraHandle) -> None:
        _point(camera, OVERVIEW_EYE, OVERVIEW_AIM)

    def look_at_pen(self, camera: viser.CameraHandle) -> None:
        side = [1, -1 if self._paper and self._paper.center[1] < 0 else 1, 1]
        _point(camera, side * NEAR_EYE, side * NEAR_AIM)

    def look_at_sheet(self, camera: viser.CameraHandle) -> None:
        if paper := self._paper:
            _point(camera, paper.to_base(max(paper.size) * SHEET_EYE), np.array(paper.center))

    def _lay_out(self, paper: Paper) -> None:
        board_pose, board_size = paper.board()
        board = mesh_of([Shape("box", tuple(board_size), board_pose)])
        self._scene.add_mesh_simple("/board", *board, color=BOARD_COLOR)
        pose = board_pose.copy()
        pose[:3, 3] = paper.center
        place(self._sheet, pose)
        # As an image, the sheet is white in any light.
        white = np.full((1, 1, 3), 255, np.uint8)
        width, height = paper.size
        self._scene.add_image("/sheet/paper", white, width, height, position=(0, 0, SHEET_HEIGHT))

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


def _raised(segments: Array, height: float) -> Array:
    return np.pad(segments, ((0, 0), (0, 0), (0, 1)), constant_values=height)


def _set_up_studio(server: viser.ViserServer) -> None:
    """Plain lights without shadows or reflections, which even a Raspberry Pi can draw."""
    scene = server.scene
    scene.configure_default_lights(enabled=False, cast_shadow=False)
    scene.configure_environment_map(None)
    scene.add_light_hemisphere(
        "/lights/sky", ground_color=(110, 115, 135), intensity=1.7, position=(0, 0, 1)
    )
    scene.add_light_directional("/lights/sun", intensity=1.6, position=(1.5, -1.0, 2.0))
    scene.set_background_image(
        np.linspace((196, 208, 226), (240, 243, 248), 64)[:, None].astype(np.uint8), "png"
    )
    scene.add_grid("/floor", 1.6, 1.6, cell_size=0.1, section_size=0.4, position=(0, 0, 0.055))
    server.initial_camera.position, server.initial_camera.look_at = OVERVIEW_EYE, OVERVIEW_AIM
    server.initial_camera.fov = float(np.radians(42))
