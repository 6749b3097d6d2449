"""What a photo is of, as against its background."""

import cv2
import numpy as np
from scipy.ndimage import binary_fill_holes

from pib_core.camera import Pixels
from pib_vision.models import dinov2
from pib_vision.regions import Mask, distance_to, joined_to, snapped, spread

PATCHES = 700
CUT_PIXELS = 9  # along a patch, at which the outline is found
MIN_ATTENTION = 0.72  # share that a clear subject gets in one piece
MAX_LEAK = 0.085  # of the likeness among its patches, that may go to the background
MINOR_PART = 0.15  # of the largest part's attention, under which a part is a stray


def subject_of(rgb: Pixels, however_unclear: bool = False) -> Mask | None:
    """Return the pixels of the subject, or None for a landscape or a crowd, which have none."""
    _, patches, attention = dinov2.describe(rgb, PATCHES)
    rows = patches.reshape(attention.size, -1)
    alike = np.exp(12 * (rows @ rows.T - 1))
    # Attention goes to eyes and edges; each patch shares it with those that look like it.
    regard = (alike @ np.sqrt(attention).ravel() / alike.sum(axis=1)).reshape(attention.shape)
    regard = (regard - regard.min()) / np.ptp(regard).clip(1e-9)
    rim = np.ones(attention.shape, bool)
    rim[1:, 1:-1] = False
    rimward = (alike @ rim.ravel() / alike.sum(axis=1)).reshape(rim.shape) / rim.mean()
    score = regard - 0.15 * rimward.clip(0, 2)
    middle = _parting(score)
    if not (score > middle).any():
        return None
    sure = score > (middle + score[score > middle].mean()) / 2
    shares = spread(patches, np.dstack([score < middle, sure]).astype(np.float32))
    count, labels = cv2.connectedComponents(np.uint8(shares[..., 1] > shares[..., 0]))
    weights = np.bincount(labels.ravel(), attention.ravel(), count) * (np.arange(count) > 0)
    chosen = (weights > MINOR_PART * weights.max())[labels]
    inside = chosen.ravel()
    leak = alike[inside][:, ~inside].sum() / max(1.0, alike[inside].sum() - inside.sum())
    is_clear = weights.max() > MIN_ATTENTION * attention.sum() and leak < MAX_LEAK
    is_land = chosen[:, 0].any() and chosen[:, -1].any()
    if (is_land or not is_clear) and not however_unclear:
        return None
    subject = _cut_out(rgb, binary_fill_holes(chosen))
    return subject if subject.any() else None


def _cut_out(rgb: Pixels, patches: Mask) -> Mask:
    """Return the exact outline within these patches, of which the outer ones are half ground."""
    size = [side * CUT_PIXELS for side in patches.shape[::-1]]
    rough = cv2.resize(np.float32(patches), size) > 0.5
    depth = distance_to(~rough) - distance_to(rough)
    is_spine = depth >= cv2.dilate(depth, np.ones((5, 5), np.uint8))  # which saves a tail or a leg
    core = (depth > 1.5 * CUT_PIXELS) | is_spine & (depth > 0.6 * CUT_PIXELS)
    zones = [core, depth > 0.3 * CUT_PIXELS, depth > -0.7 * CUT_PIXELS]
    kinds = np.uint8(np.select(zones, [cv2.GC_FGD, cv2.GC_PR_FGD, cv2.GC_PR_BGD], cv2.GC_BGD))
    if min((kinds % 2).sum(), (1 - kinds % 2).sum()) < CUT_PIXELS**2:
        return np.zeros(rgb.shape[:2], bool)
    cv2.setRNGSeed(0)
    small = cv2.resize(rgb, size, interpolation=cv2.INTER_AREA)
    cv2.grabCut(small, kinds, None, None, None, 2, cv2.GC_INIT_WITH_MASK)
    kept = np.float32(joined_to(kinds % 2 == 1, core))
    return np.asarray(snapped(np.dstack([1 - kept, kept]), rgb, max(rgb.shape) / 150)[..., 1] > 0.5)


def _parting(values: np.ndarray) -> float:
    """Return the level that best parts the values into two groups, by Otsu's method."""
    low, span = values.min(), np.ptp(values).clip(1e-9)
    level, _ = cv2.threshold(np.uint8((values - low) / span * 255), 0, 1, cv2.THRESH_OTSU)
    return float(low + (level + 0.5) / 255 * span)
