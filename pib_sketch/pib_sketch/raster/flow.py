"""Edges that follow the flow of a photograph.

The method is the flow-based difference of Gaussians of Kang, Lee and Chui, with the flow taken
from the smoothed structure tensor.
"""

import cv2
import numpy as np
from numpy.typing import NDArray

from pib_sketch.raster.pixels import blurred

Field = NDArray[np.float32]

SURROUND = 1.6  # times the spread of the centre


class Flow:
    """The direction along the edges at each pixel."""

    def __init__(self, picture: Field, spread: float) -> None:
        across, down = (cv2.Sobel(picture, cv2.CV_32F, *order) for order in ((1, 0), (0, 1)))
        products = across * across - down * down, 2 * across * down
        cosine, sine = (blurred(np.atleast_3d(part).sum(axis=2), spread) for part in products)
        angle = np.arctan2(sine, cosine) / 2
        self._normal = np.dstack([np.cos(angle), np.sin(angle)])
        self._tangent = np.dstack([-self._normal[..., 1], self._normal[..., 0]])
        self._places = np.dstack([*np.indices(angle.shape, np.float32)[::-1]])

    def valleys(self, values: Field, spread: float) -> Field:
        """Return how much darker each pixel is than what lies to both sides of the flow."""
        offsets = np.arange(-round(4 * spread), round(4 * spread) + 1)
        weights = _bell(offsets, SURROUND * spread) - _bell(offsets, spread)
        total = np.zeros_like(values)
        for offset, weight in zip(offsets.tolist(), weights.tolist(), strict=True):
            total += weight * _sample(values, self._places + offset * self._normal)
        return total

    def along(self, values: Field, spread: float, step: float = 2.0) -> Field:
        """Return the values averaged along the curves of the flow."""
        count = round(2 * spread / step)
        weights = _bell(np.arange(-count, count + 1) * step, spread)[count:].tolist()
        total = weights[0] * values
        for way in (step, -step):
            places, heading = self._places.copy(), way * self._tangent
            for weight in weights[1:]:
                places += heading
                total += weight * _sample(values, places)
                onward = _sample(self._tangent, places, cv2.INTER_NEAREST)
                agreement = onward[..., 0] * heading[..., 0] + onward[..., 1] * heading[..., 1]
                heading = onward * np.copysign(np.float32(step), agreement)[..., None]
        return np.asarray(total)


def _bell(offsets: NDArray[np.number], spread: float) -> NDArray[np.float64]:
    weights = np.exp(-0.5 * (offsets / spread) ** 2)
    return np.asarray(weights / weights.sum())


def _sample(values: Field, places: Field, method: int = cv2.INTER_LINEAR) -> Field:
    return np.asarray(cv2.remap(values, places, None, method, borderMode=cv2.BORDER_REPLICATE))
