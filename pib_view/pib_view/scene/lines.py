"""Many line segments that change a little from frame to frame."""

import numpy as np
import viser
from numpy.typing import ArrayLike

from pib_core.arrays import Array

CHUNK = 500  # segments
# viser takes the colours of vertices as linear light, not as sRGB.
LINEAR = (255 * np.linspace(0, 1, 256) ** 2.2).round().astype(np.uint8)


class Lines:
    """Kept in chunks, of which only those that have changed are sent to the browsers again."""

    def __init__(self, scene: viser.SceneApi, name: str, width: float) -> None:
        self._scene, self._name, self._width = scene, name, width
        self._chunks: list[viser.LineSegmentsHandle] = []

    def show(self, segments: Array, colors: ArrayLike) -> None:
        """Show (N, 2, 3) segments, `width` pixels wide, in one RGB colour or in one each."""
        points = segments.astype(np.float32)
        shades = np.broadcast_to(LINEAR[np.asarray(colors)].reshape(-1, 1, 3), points.shape)
        starts = range(0, len(points), CHUNK)
        for number, start in enumerate(starts):
            self._show_chunk(number, points[start : start + CHUNK], shades[start : start + CHUNK])
        for chunk in self._chunks[len(starts) :]:
            chunk.visible = False

    def _show_chunk(self, number: int, points: np.ndarray, shades: np.ndarray) -> None:
        if number == len(self._chunks):
            self._chunks.append(
                self._scene.add_line_segments(
                    f"{self._name}/{number}",
                    points,
                    shades,
                    thickness=self._width,
                    thickness_units="screen",
                )
            )
        chunk = self._chunks[number]
        if not (np.array_equal(chunk.points, points) and np.array_equal(chunk.colors, shades)):
            chunk.points, chunk.colors = points, shades
        chunk.visible = True
