"""Operations on pictures and masks that the styles share."""

from dataclasses import dataclass
from typing import Any

import cv2
import numpy as np
from numpy.typing import NDArray

Pixels = NDArray[np.uint8]
Mask = NDArray[np.bool_]


def side_of(picture: NDArray[Any]) -> int:
    return int(max(picture.shape[:2]))


def resized(picture: NDArray[Any], side: int, method: int | None = None) -> NDArray[Any]:
    """Return the picture with that longer side."""
    factor = side / side_of(picture)
    if factor == 1:
        return picture
    if method is None:
        method = cv2.INTER_AREA if factor < 1 else cv2.INTER_CUBIC
    size = [max(1, round(length * factor)) for length in picture.shape[1::-1]]
    return np.asarray(cv2.resize(picture, size, interpolation=method))


def stretched_to(picture: NDArray[Any], model: NDArray[Any]) -> NDArray[Any]:
    return np.asarray(cv2.resize(picture, model.shape[1::-1], interpolation=cv2.INTER_LINEAR))


def blurred(picture: NDArray[Any], spread: float) -> NDArray[Any]:
    return np.asarray(cv2.GaussianBlur(picture, (0, 0), spread))


def square(radius: float) -> Pixels:
    return np.ones((2 * round(radius) + 1,) * 2, np.uint8)


def grey_of(rgb: Pixels) -> Pixels:
    return np.asarray(cv2.cvtColor(rgb, cv2.COLOR_RGB2GRAY))


def largest_channel(rgb: Pixels) -> Pixels:
    red, green, blue = cv2.split(rgb)
    return np.asarray(cv2.max(cv2.max(red, green), blue))


def contrast_of(difference: Pixels) -> Pixels:
    """Return how strongly an RGB difference shows; a bright yellow shows by its hue."""
    by_hue = cv2.convertScaleAbs(largest_channel(difference), alpha=0.55)
    return np.asarray(cv2.max(grey_of(difference), by_hue))


def border_of(picture: NDArray[Any]) -> NDArray[Any]:
    return np.concatenate([picture[0], picture[-1], picture[:, 0], picture[:, -1]])


def depth_in(mask: Mask) -> NDArray[np.float32]:
    """Return each pixel's distance to the nearest one outside the mask."""
    return np.asarray(cv2.distanceTransform(mask.view(np.uint8), cv2.DIST_L2, 5))


def grown(mask: Mask, radius: float) -> Mask:
    return depth_in(~mask) <= radius if mask.any() else mask


def opened(mask: Mask, radius: float) -> Mask:
    """Return the parts of a mask into which a disc of that radius fits."""
    return grown(depth_in(mask) > radius, radius + 1) & mask


def values_at(picture: NDArray[Any], points: NDArray[Any]) -> NDArray[Any]:
    """Return the values under (x, y) points."""
    columns, rows = np.rint(points).astype(np.intp).T
    return np.asarray(
        picture[rows.clip(0, len(picture) - 1), columns.clip(0, picture.shape[1] - 1)]
    )


@dataclass(frozen=True)
class Blobs:
    """The connected parts of a mask. Each array has an entry per part."""

    mask: Mask
    owners: NDArray[np.int32]  # the part of each pixel of the mask, in reading order
    areas: NDArray[np.int32]
    extents: NDArray[np.int32]  # the longer side of the bounding box

    @classmethod
    def of(cls, mask: Mask) -> "Blobs":
        _, labels, stats, _ = cv2.connectedComponentsWithStats(mask.view(np.uint8))
        return cls(mask, labels[mask] - 1, stats[1:, cv2.CC_STAT_AREA], stats[1:, 2:4].max(axis=1))

    def peaks(self, values: NDArray[Any]) -> NDArray[Any]:
        """Return the largest of the values, which are not negative, in each part."""
        peaks = np.zeros(len(self.areas), values.dtype)
        np.maximum.at(peaks, self.owners, values[self.mask])
        return peaks

    def only(self, chosen: Mask) -> Mask:
        mask = np.zeros_like(self.mask)
        mask[self.mask] = chosen[self.owners]
        return mask

    def at_border(self) -> Mask:
        frame = np.ones_like(self.mask)
        frame[1:-1, 1:-1] = False
        return self.peaks(frame)
