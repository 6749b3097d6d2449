"""Bold lettering, whose centre lines would be hard to read, told apart from bold lines."""

import numpy as np

from pib_sketch.raster.pixels import Blobs, Mask, longer_side

MIN_STEM = 0.007  # of the picture's longer side
MIN_BOLDNESS = 0.13  # stem width over the height of a letter
MAX_GAP = 0.9  # heights between neighbours
MAX_MARKS = 1500
MIN_LOGO_SHARE = 0.3  # of the ink in letters, from which marks as bold as they are solid too


def bold_lettering(ink: Mask) -> Mask:
    """Return the bold marks of like height that stand in rows, with their dots and accents."""
    blobs = Blobs(ink)
    left, top, widths, heights = blobs.boxes.T
    stems, _ = blobs.widths()
    is_bold = stems > np.maximum(MIN_STEM * longer_side(ink), MIN_BOLDNESS * heights)
    bold = np.flatnonzero(is_bold & (heights > 2 * stems))[:MAX_MARKS, None]
    if not len(bold):
        return np.zeros_like(ink)
    right, bottom, size = left + widths, top + heights, heights[bold]
    gaps = np.maximum(left - right[bold], left[bold] - right)
    overlaps = np.minimum(bottom, bottom[bold]) - np.maximum(top, top[bold])
    is_alike = (stems < 1.6 * stems[bold]) & (heights < 1.9 * size) & (heights > size / 1.9)
    is_beside = is_alike & (overlaps > 0.6 * np.minimum(heights, size)) & (gaps < MAX_GAP * size)
    is_beside &= stems > stems[bold] / 1.6
    # Letters that touch make one long mark, which winds far more than a line does.
    is_joined = blobs.areas[bold] > 2.2 * stems[bold] * np.maximum(widths[bold], 2 * size)
    in_row = (is_beside.sum(axis=1) > 1) | is_joined[:, 0]
    is_accent = (stems > stems[bold] / 3) & (gaps < size / 2) & (overlaps > -size / 2)
    letters = (is_beside | is_accent & (heights < size))[in_row].any(axis=0)
    if not letters.any():
        return np.zeros_like(ink)
    # Where a row bends, its letters are still as bold and as large as the others.
    ratios = [values / np.median(values[letters]) for values in (stems, blobs.extents)]
    letters |= (np.abs(np.log(np.maximum(ratios, 1e-3))) < np.log(1.4)).all(axis=0)
    if blobs.areas[letters].sum() > MIN_LOGO_SHARE * blobs.areas.sum():
        letters |= stems > np.median(stems[letters]) / 1.5
    return blobs.select(letters)
