"""The flow-based difference of Gaussians of Kang, Lee and Chui, on the structure tensor's flow."""

import cv2
import numpy as np
from numpy.typing import NDArray

from pib_sketch.raster.pixels import blurred

SURROUND_RATIO = 1.6  # of the two Gaussians' sigmas

Field = NDArray[np.float32]


class Flow:
    """The direction along the edges at each pixel."""

    def __init__(self, picture: Field, sigma: float) -> None:
        across, down = (cv2.Sobel(picture, cv2.CV_32F, *order) for order in ((1, 0), (0, 1)))
        products = across * across - down * down, 2 * across * down
        cosine, sine = (blurred(np.atleast_3d(part).sum(axis=2), sigma) for part in products)
        angle = np.arctan2(sine, cosine) / 2
        self._normal = np.dstack([np.cos(angle), np.sin(angle)])
        self._tangent = np.dstack([-self._normal[..., 1], self._normal[..., 0]])
        self._grid = np.dstack([*np.indices(angle.shape, np.float32)[::-1]])

    def valleys(self, values: Field, sigma: float) -> Field:
        """Return how much darker each pixel is than what lies to both sides of the flow."""
        offsets = np.arange(-round(4 * sigma), round(4 * sigma) + 1)
        wide, narrow = (cv2.getGaussianKernel(len(offsets), k * sigma) for k in (SURROUND_RATIO, 1))
        total = np.zeros_like(values)
        for offset, weight in zip(offsets.tolist(), (wide - narrow).ravel().tolist(), strict=True):
            total += weight * sample(values, self._grid + offset * self._normal)
        return total

    def smooth_along(self, values: Field, sigma: float, step: float = 2.0) -> Field:
        """Return the values averaged along the curves of the flow."""
        count = round(2 * sigma / step)
        weights = cv2.getGaussianKernel(2 * count + 1, sigma / step)[count:, 0].tolist()
        total = weights[0] * values
        for signed_step in (step, -step):
            positions, heading = self._grid.copy(), signed_step * self._tangent
            for weight in weights[1:]:
                positions += heading
                total += weight * sample(values, positions)
                tangent = sample(self._tangent, positions, cv2.INTER_NEAREST)
                agreement = tangent[..., 0] * heading[..., 0] + tangent[..., 1] * heading[..., 1]
                heading = tangent * np.copysign(np.float32(step), agreement)[..., None]
        return np.asarray(total)


def sample(values: Field, positions: Field, method: int = cv2.INTER_LINEAR) -> Field:
    """Return the values at rows x columns x (x, y) positions."""
    return np.asarray(cv2.remap(values, positions, None, method, borderMode=cv2.BORDER_REPLICATE))
