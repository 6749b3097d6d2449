"""An object as flat faces, for the camera."""

from collections.abc import Iterator

import numpy as np

from pib_core import pen_rack
from pib_core.arrays import Array
from pib_core.objects import ROUND_KINDS, SceneObject

SQUARE = np.array([1 + 1j, -1 + 1j, -1 - 1j, 1 - 1j]) / 2
CIRCLE = np.exp(2j * np.pi * np.arange(24) / 24) / 2


def faces_of(thing: SceneObject) -> Iterator[tuple[Array, Array]]:
    """Yield each face's (N, 3) corners and its outward normal. A mesh counts as its box."""
    length = thing.size[2]
    parts = [(*thing.size[:2], 0.0, length)]
    if thing.kind == "pen":
        (start, end), barrel = pen_rack.SLEEVE_SPAN, [pen_rack.PEN_DIAMETER] * 2
        parts = [(*barrel, 0.0, start), (*thing.size[:2], start, end), (*barrel, end, length)]
    outline = CIRCLE if thing.kind in ROUND_KINDS else SQUARE
    for depth, width, *heights in parts:
        rings = np.zeros((2, len(outline), 3))
        rings[..., 0], rings[..., 1] = depth * outline.real, width * outline.imag
        rings[..., 2] = np.array(heights)[:, None] - length / 2
        low, high = rings @ thing.pose[:3, :3].T + thing.center
        walls = np.stack([low, np.roll(low, -1, 0), np.roll(high, -1, 0), high], axis=1)
        for corners in (low[::-1], *walls, high):
            normal = np.cross(corners[1] - corners[0], corners[2] - corners[1])
            yield corners, normal / max(np.linalg.norm(normal), 1e-12)
