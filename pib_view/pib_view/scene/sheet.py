"""The board and the sheet on it, with the strokes that are planned and those that are inked."""

from collections.abc import Callable, Sequence

import cv2
import numpy as np
import viser
from numpy.typing import NDArray

from pib_core.arrays import Array
from pib_core.model import Shape
from pib_core.paper import Paper
from pib_core.render import PEN_WIDTH
from pib_view.ink import NO_SEGMENTS, Colors
from pib_view.latest_wins import LatestWins
from pib_view.scene.figure import place
from pib_view.scene.lines import Lines
from pib_view.scene.meshes import mesh_of

BOARD_COLOR, PLANNED_COLOR, CROSS_COLOR = (205, 165, 115), (165, 180, 210), (255, 60, 150)
# m above the paper's plane, so that each layer covers the one before.
BOARD_HEIGHT, SHEET_HEIGHT, PLANNED_HEIGHT, INK_HEIGHT = -0.001, 0.0002, 0.0005, 0.0009
CROSS_ARMS = 0.008 * np.array([[[-1, 0], [1, 0]], [[0, -1], [0, 1]]])  # m
# Lines are crisp from any distance, but each costs time in every frame. More segments than this
# are painted on the sheet's texture, so a long drawing is as fluid as a short one.
MAX_LINES = 4000
BATCH = 2000  # segments that are painted at a time
PIXELS = 1600  # along the longer side
SUBPIXEL_BITS = 4


class Sheet:
    """Segments are (N, 2, 2), in metres right of and up from the centre."""

    def __init__(self, scene: viser.SceneApi) -> None:
        self.paper: Paper | None = None
        self._scene, self._frame = scene, scene.add_frame("/sheet", show_axes=False, visible=False)
        white, height = np.full((1, 1, 3), 255, np.uint8), (0, 0, SHEET_HEIGHT)
        self._image = scene.add_image("/sheet/paper", white, 1, 1, format="jpeg", position=height)
        self._texture, self._painter = Texture(PLANNED_COLOR), LatestWins()
        self._planned = Lines(scene, "/sheet/planned", width=1.0)
        self._shown_plan = NO_SEGMENTS
        self._ink = Lines(scene, "/sheet/ink", width=1.5)
        self._cross = Lines(scene, "/sheet/cross", width=3.0)
        self._takes_taps = False

    def show(self, paper: Paper, planned: Array, ink: Array, colors: Colors, growing: bool) -> None:
        """Show planned and inked segments. While the ink is `growing`, its end stays lines."""
        if paper != self.paper:
            self._lay_out(paper)
        guides = planned if len(planned) > MAX_LINES else NO_SEGMENTS
        if planned is not self._shown_plan:
            self._shown_plan = planned
            self._planned.show(_at(planned[len(guides) :], PLANNED_HEIGHT), PLANNED_COLOR)
        painted = first_line = len(ink) if len(ink) > MAX_LINES else 0
        if painted and growing:
            # The lines overlap what is painted, since a new texture takes a while to appear.
            painted = (painted - 1) // BATCH * BATCH
            first_line = painted - BATCH // 2
        self._ink.show(_at(ink[first_line:], INK_HEIGHT), colors[first_line:])

        def paint(_superseded: object) -> None:
            if self._texture.paint(paper.size, guides, ink[:painted], colors[:painted]):
                self._image.image = self._texture.pixels

        self._painter.submit(paint)

    def hide(self) -> None:
        """Show no sheet until the next `show`."""
        self.paper, self._frame.visible = None, False

    def show_cross(
        self, place: tuple[float, float] | None, on_tap: Callable[[Array], None]
    ) -> None:
        """Mark a place (m), or none. While there is one, `on_tap` hears of each tapped place."""

        def tapped(event: viser.SceneNodePointerEvent[viser.ImageHandle]) -> None:
            assert self.paper is not None
            start, way = (
                self.paper.from_base(event.ray_origin),
                self.paper.axes @ event.ray_direction,
            )
            on_tap((start - way * start[2] / way[2])[:2])

        if self._takes_taps != (place is not None):
            self._takes_taps = place is not None
            if self._takes_taps:
                self._image.on_click(tapped)
            else:
                self._image.remove_click_callback()
        arms = NO_SEGMENTS if place is None else np.add(place, CROSS_ARMS)
        self._cross.show(_at(arms, INK_HEIGHT), CROSS_COLOR)

    def _lay_out(self, paper: Paper) -> None:
        pose, size = paper.board()
        board = mesh_of([Shape("box", tuple(size), np.eye(4))])
        self._scene.add_mesh_simple(
            "/sheet/board", *board, color=BOARD_COLOR, position=(0, 0, BOARD_HEIGHT - size[2] / 2)
        )
        pose[:3, 3] = paper.center
        place(self._frame, pose)
        self._image.render_width, self._image.render_height = paper.size
        self.paper, self._frame.visible = paper, True


def _at(segments: Array, height: float) -> Array:
    return np.concatenate([segments, np.full((len(segments), 2, 1), height)], axis=2)


class Texture:
    """`pixels` is RGB with its first row at the sheet's lower edge, as viser lays out an image."""

    def __init__(self, guide_color: Sequence[int]) -> None:
        self.pixels: NDArray[np.uint8] = np.zeros((0, 0, 3), np.uint8)
        self._guide_color, self._blank = guide_color, self.pixels
        self._size: tuple[float, ...] = ()
        self._guides = self._ink = NO_SEGMENTS

    def paint(self, size: tuple[float, ...], guides: Array, ink: Array, colors: Colors) -> bool:
        """Show this ink over these guides, and return whether that has changed the picture."""
        done = len(self._ink)
        if size != self._size or guides is not self._guides:
            self._size, self._guides = size, guides
            columns, rows = np.ceil(np.divide(size, max(size)) * PIXELS).astype(int)
            self._blank = np.full((rows, columns, 3), 255, np.uint8)
            self._draw(self._blank, guides, self._guide_color)
            done = 0
        elif not np.array_equal(ink[:done], self._ink):
            done = 0
        elif done == len(ink):
            return False
        self.pixels, self._ink = (self.pixels if done else self._blank).copy(), ink
        ink, colors = ink[done:], colors[done:]
        while len(ink):
            alike = (colors == colors[0]).all(axis=1)
            self._draw(self.pixels, ink[alike], colors[0].tolist())
            ink, colors = ink[~alike], colors[~alike]
        return True

    def _draw(self, pixels: NDArray[np.uint8], segments: Array, color: Sequence[int]) -> None:
        scale = PIXELS / max(self._size)
        places = ((segments + np.divide(self._size, 2)) * scale - 0.5) * 2**SUBPIXEL_BITS
        lines, width = np.rint(places).astype(np.int32), max(1, round(PEN_WIDTH * scale))
        cv2.polylines(pixels, list(lines), False, color, width, cv2.LINE_AA, SUBPIXEL_BITS)
