"""The sheet's far margin as the head camera sees it, and the ink that is new there."""

import cv2
import numpy as np

from pib_core.arrays import Array
from pib_core.camera import Pixels, camera_matrix
from pib_core.paper import Paper
from pib_draw.calibration.ink import RESOLUTION, darkness_of

AROUND = 0.09  # m; a neck that is a few degrees off puts the sheet that far from its place
SWAY, STRAY = 0.0004, 0.015  # m that the view may shift: between two photos, and between two pens
FAINTEST = 0.08  # share of the paper's brightness that a dash takes away
EVEN, BESIDE_EDGE = 0.15, 0.0012  # the share by which paper varies at most, within so many m
SMALLEST = 1e-6  # m2 of a dash


def margin_in(frame: Pixels, camera: Array, paper: Paper) -> Array:
    """Return the darkness around the far edge, straightened for a camera at this (4, 4) pose.

    It is -1 where no ink can be told.
    """
    half = np.array([paper.size[0] / 2 + AROUND, AROUND])
    corner = paper.to_base([-half[0], paper.size[1] / 2 + half[1]])
    plane = np.column_stack([*paper.axes[:2] * [[1], [-1]] / RESOLUTION, corner - camera[:3, 3]])
    view = camera_matrix((frame.shape[1], frame.shape[0])) @ camera[:3, :3].T @ plane
    size, flags = (2 * half * RESOLUTION).astype(int), cv2.INTER_CUBIC | cv2.WARP_INVERSE_MAP
    grey = frame.min(axis=2).astype(np.float32)  # in which yellow ink is dark too
    sheet = cv2.warpPerspective(grey, view, size.tolist(), None, flags, cv2.BORDER_REPLICATE)
    smooth, darkness = darkness_of(sheet)
    # The corners of things look like ink, but what is around them is not even.
    ground = smooth / (1 - darkness).clip(0.01)
    is_even = cv2.morphologyEx(ground, cv2.MORPH_GRADIENT, _square(BESIDE_EDGE)) < EVEN * ground
    return np.where(np.pad(is_even[1:-1, 1:-1], 1), darkness, np.float32(-1))


def aligned(picture: Array, earlier: Array, around: Array) -> Array:
    """Return a picture shifted onto an earlier one, by the ink around (N, 2) spots."""
    reach, rim = round(STRAY * RESOLUTION), round(BESIDE_EDGE * RESOLUTION) + 5
    pixels, size = (around * (1, -1) * RESOLUTION).astype(int), np.array(picture.shape[::-1])
    (left, top), (right, bottom) = (
        (pixels.min(0) - rim).clip(0),
        (pixels.max(0) + rim).clip(0, size),
    )
    area = np.pad(picture, reach)[top : bottom + 2 * reach, left : right + 2 * reach].clip(0)
    patch = earlier[top:bottom, left:right].clip(0)
    best = cv2.minMaxLoc(cv2.matchTemplate(area, patch, cv2.TM_CCOEFF_NORMED))[3]
    return np.roll(picture, (reach - best[1], reach - best[0]), axis=(0, 1))


def new_spots(before: Array, after: Array) -> Array:
    """Return the (N, 2) middles of what is darker `after`, in m right of and up from the corner."""
    gain = after - cv2.dilate(before, _square(SWAY)).clip(0)
    count, labels, sizes, _ = cv2.connectedComponentsWithStats((gain > FAINTEST).astype(np.uint8))
    rows, columns = np.nonzero(labels)
    owners, weights = labels[rows, columns], gain[rows, columns] - FAINTEST / 2
    uneven = cv2.erode(np.minimum(before, after), _square(BESIDE_EDGE))[rows, columns] < -0.5
    *sums, total, doubt = (
        np.bincount(owners, weights * it, count) for it in (columns, -rows, 1, uneven)
    )
    kept = (sizes[:, cv2.CC_STAT_AREA] > SMALLEST * RESOLUTION**2) & (total > 0) & (doubt == 0)
    return np.asarray(np.transpose(sums)[kept] / total[kept, None] / RESOLUTION)


def _square(reach: float) -> Pixels:
    return np.ones((2 * round(reach * RESOLUTION) + 1,) * 2, np.uint8)
