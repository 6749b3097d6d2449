"""From a few sure patches to whole regions with sharp edges."""

import cv2
import numpy as np
from numpy.typing import NDArray

from pib_core.arrays import Array
from pib_core.camera import Pixels
from pib_vision.models.graph import Tensor

RIDGE = 0.25
COLOUR_NOISE = 0.02  # of full scale; a smaller step is no edge

Mask = NDArray[np.bool_]


def filled(outline: Array, picture: Pixels) -> Mask:
    """Return the pixels of a picture that lie within an outline."""
    blank = np.zeros(picture.shape[:2], np.uint8)
    return np.asarray(cv2.fillPoly(blank, [np.rint(outline).astype(np.int32)], 1)).view(bool)


def on_grid(values: Tensor, features: Tensor) -> Tensor:
    """Return the mean of a picture's values in each patch."""
    size = features.shape[1::-1]
    return np.asarray(cv2.resize(np.float32(values), size, interpolation=cv2.INTER_AREA))


def spread(features: Tensor, seeds: Tensor) -> Tensor:
    """Return each patch's share in each class, by regression on rows x columns x classes seeds."""
    inputs = features.reshape(-1, features.shape[2])
    inputs = np.c_[inputs - inputs.mean(axis=0), np.ones(len(inputs), np.float32)]
    targets = seeds.reshape(len(inputs), -1)
    targets = targets * np.sqrt(targets.sum() / targets.sum(axis=0).clip(1) / targets.shape[1])
    normal = (inputs.T * targets.sum(axis=1)) @ inputs + RIDGE * np.eye(inputs.shape[1])
    shares = inputs @ np.linalg.solve(normal, inputs.T @ targets)
    return np.asarray(shares.reshape(seeds.shape), np.float32)


def snapped(shares: Tensor, rgb: Pixels, radius: float) -> Tensor:
    """Return coarse shares of classes at the picture's size, their borders drawn to its edges.

    This is the guided filter of He, Sun and Tang, worked out on a smaller picture.
    """
    size = rgb.shape[1::-1]
    small = [max(1, round(side * 3 / radius)) for side in size]
    colours = np.sqrt(rgb / np.float32(255))  # Dark hair differs little from a dark wall.
    guide = cv2.resize(colours, small, interpolation=cv2.INTER_AREA)

    def mean(values: Tensor) -> Tensor:
        return np.asarray(cv2.blur(values.reshape(*small[::-1], -1), (7, 7)).reshape(values.shape))

    def covariance(values: Tensor) -> Tensor:
        products = mean(guide[..., None] * values[:, :, None])
        return np.asarray(products - mean(guide)[..., None] * mean(values)[:, :, None])

    inverse = np.linalg.inv(covariance(guide) + COLOUR_NOISE**2 * np.eye(3, dtype=np.float32))
    shares = cv2.resize(shares, small, interpolation=cv2.INTER_CUBIC)
    for _ in range(3):
        shares = np.exp(8 * (shares - shares.max(axis=2, keepdims=True)))
        shares /= shares.sum(axis=2, keepdims=True)
        gains = np.asarray(inverse @ covariance(shares), np.float32)
        offsets = mean(mean(shares) - (mean(guide)[:, :, None] @ gains)[:, :, 0])
        gains = mean(gains)
        shares = (guide[:, :, None] @ gains)[:, :, 0] + offsets
    result = cv2.resize(offsets, size)
    for channel in range(3):
        result += colours[..., channel, None] * cv2.resize(gains[:, :, channel], size)
    return np.asarray(result)


def distance_to(mask: Mask) -> Tensor:
    """Return each pixel's distance to the nearest one of the mask."""
    return np.asarray(cv2.distanceTransform(np.uint8(~mask), cv2.DIST_L2, 3))


def joined_to(mask: Mask, anchors: Mask) -> Mask:
    """Return the connected parts of a mask that hold one of the anchors."""
    _, labels = cv2.connectedComponents(mask.view(np.uint8))
    return np.isin(labels, np.unique(labels[anchors & mask]))
