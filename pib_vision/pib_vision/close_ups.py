"""Which parts of one face look alike, whatever its size and complexion."""

from collections.abc import Sequence

import cv2
import numpy as np

from pib_core.camera import Pixels
from pib_vision.faces import Face
from pib_vision.models import dinov2
from pib_vision.models.graph import Tensor

GRID = 18  # patches along a side
MARGIN = 1.35  # times the face's size


class CloseUp:
    """A part is given as points of the face's mesh."""

    def __init__(self, rgb: Pixels, face: Face) -> None:
        self._size, window = rgb.shape[1::-1], face.window(MARGIN)
        self._patches = dinov2.describe(window.cut_from(rgb, GRID * dinov2.PATCH), GRID**2).patches
        self._to_grid = window.transform(GRID)
        self._places = (np.c_[face.mesh[:, :2], np.ones(len(face.mesh))] @ self._to_grid.T).clip(
            0, GRID - 1
        )

    def likeness(self, one: Sequence[int], other: Sequence[int]) -> float:
        """Return how alike two parts look, from -1 to 1."""
        return float(self._description(one) @ self._description(other))

    def leaning(self, one: Sequence[int], other: Sequence[int]) -> Tensor:
        """Return for each pixel about 1 if it looks like the one part, and -1 if like the other."""
        first, second = self._description(one), self._description(other)
        grid = self._patches @ (first - second) / np.float32(1.001 - first @ second)
        flags = cv2.INTER_LINEAR | cv2.WARP_INVERSE_MAP
        return np.asarray(cv2.warpAffine(grid, self._to_grid, self._size, flags=flags))

    def _description(self, part: Sequence[int]) -> Tensor:
        columns, rows = (1 - np.abs(np.arange(GRID) - self._places[list(part)].T[..., None])).clip(
            0
        )
        total = np.tensordot(rows.T @ columns, self._patches)
        return np.asarray(total / np.linalg.norm(total), np.float32)
