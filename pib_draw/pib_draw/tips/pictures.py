"""The sheet's far margin as the head camera sees it, and the ink that is new there."""

import cv2
import numpy as np

from pib_core.arrays import Array
from pib_core.camera import Pixels, camera_matrix
from pib_core.paper import Paper
from pib_draw.calibration.ink import RESOLUTION, darkness_of

AROUND = 0.09  # m; a neck that is a few degrees off puts the sheet that far from its place
SWAY, STRAY = 0.002, 0.015  # m that the view may shift: between two photos, and between two pens
FAINTEST = 0.08  # share of the paper's brightness that a dash takes away
SMALLEST = 1e-6  # m2 of a dash


def margin_in(frame: Pixels, camera: Array, paper: Paper) -> Array:
    """Return the darkness around the far edge, straightened for a camera at this (4, 4) pose."""
    half = np.array([paper.size[0] / 2 + AROUND, AROUND])
    corner = paper.to_base([-half[0], paper.size[1] / 2 + half[1]])
    plane = np.column_stack([*paper.axes[:2] * [[1], [-1]] / RESOLUTION, corner - camera[:3, 3]])
    view = camera_matrix((frame.shape[1], frame.shape[0])) @ camera[:3, :3].T @ plane
    size, flags = (2 * half * RESOLUTION).astype(int), cv2.INTER_CUBIC | cv2.WARP_INVERSE_MAP
    grey = frame.min(axis=2).astype(np.float32)  # in which yellow ink is dark too
    sheet = cv2.warpPerspective(grey, view, size.tolist(), None, flags, cv2.BORDER_REPLICATE)
    return darkness_of(sheet)[1]


def aligned(picture: Array, earlier: Array, around: Array | None = None) -> Array:
    """Return a picture shifted onto an earlier one, by the ink `around` (N, 2) spots or by all."""
    reach, rim = round((SWAY if around is None else STRAY) * RESOLUTION), round(SWAY * RESOLUTION)
    low, high = np.full(2, reach), np.array(picture.shape[::-1]) - reach
    if around is not None:
        pixels = (around * (1, -1) * RESOLUTION).astype(int)
        low, high = (end.clip(low, high) for end in (pixels.min(0) - rim, pixels.max(0) + rim))
    patch = earlier[low[1] : high[1], low[0] : high[0]]
    area = picture[low[1] - reach : high[1] + reach, low[0] - reach : high[0] + reach]
    best = cv2.minMaxLoc(cv2.matchTemplate(area, patch, cv2.TM_CCOEFF_NORMED))[3]
    return np.roll(picture, (reach - best[1], reach - best[0]), axis=(0, 1))


def new_spots(before: Array, after: Array) -> Array:
    """Return the (N, 2) middles of what is darker `after`, in m right of and up from the corner."""
    # Old lines are thickened, as they never cancel exactly.
    gain = after - cv2.dilate(before, np.ones((5, 5), np.uint8))
    count, labels, sizes, _ = cv2.connectedComponentsWithStats((gain > FAINTEST).astype(np.uint8))
    rows, columns = np.nonzero(labels)
    owners, weights = labels[rows, columns], gain[rows, columns] - FAINTEST / 2
    sums = np.array([np.bincount(owners, weights * each, count) for each in (columns, -rows, 1)])
    kept = (sizes[:, cv2.CC_STAT_AREA] > SMALLEST * RESOLUTION**2) & (sums[2] > 0)
    return np.asarray((sums[:2, kept] / sums[2, kept]).T / RESOLUTION)
