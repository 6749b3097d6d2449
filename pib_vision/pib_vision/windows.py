"""Square cut-outs of a picture, as the networks want them, and the way back."""

import math
from dataclasses import dataclass

import cv2
import numpy as np

from pib_core.arrays import Array
from pib_core.camera import Pixels


@dataclass(frozen=True, eq=False)
class Window:
    """A square around `centre` whose top edge runs at `angle` (rad); it may overlap the rim."""

    centre: Array
    side: float
    angle: float = 0.0
    mirrored: bool = False

    def to_picture(self, shares: Array) -> Array:
        """Return the pixels of places that are given from 0 to 1 across and down the window."""
        cosine, sine, across = math.cos(self.angle), math.sin(self.angle), 1 - 2 * self.mirrored
        axes = self.side * np.array([[across * cosine, across * sine], [-sine, cosine]])
        return np.asarray(self.centre + (shares - 0.5) @ axes)

    def transform(self, size: int) -> Array:
        """Return the (2, 3) matrix from the picture's pixels to those of a cut-out of that size."""
        corners = np.array([[0, 0], [size, 0], [0, size]], np.float32)
        places = self.to_picture((corners + 0.5) / size).astype(np.float32)
        return np.asarray(cv2.getAffineTransform(places, corners))

    def cut_from(self, rgb: Pixels, size: int, border: int = cv2.BORDER_REPLICATE) -> Pixels:
        """Return the window's content as `size` x `size` pixels."""
        # Warping picks single pixels, so warp to a larger size and take means.
        fine = size * min(max(round(self.side / size), 1), 4)
        cut = cv2.warpAffine(rgb, self.transform(fine), (fine, fine), borderMode=border)
        return np.asarray(cv2.resize(cut, (size, size), interpolation=cv2.INTER_AREA))


def brightened(rgb: Pixels, sample: Pixels | None = None) -> Pixels:
    """Return a dim or backlit picture as if exposed for a sample of it, or for its middle."""
    if sample is None:
        sample = rgb[len(rgb) // 4 : -len(rgb) // 4, len(rgb) // 4 : -len(rgb) // 4]
    level = np.percentile(sample.reshape(-1, 3)[::7].max(axis=1), 80)
    gamma = min(1.0, math.log(0.6) / math.log(np.clip(level / 255, 0.05, 0.6)))
    return np.asarray(cv2.LUT(rgb, np.uint8(255 * np.linspace(0, 1, 256) ** gamma + 0.5)))
