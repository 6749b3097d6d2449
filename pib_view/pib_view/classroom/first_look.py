"""A rough idea of a picture as lines, in a small part of the time that its strokes take."""

from collections.abc import Sequence

import cv2
import numpy as np

from pib_sketch.raster import read_picture

PIXELS = 480  # along the sheet's longer side
MARGIN = 0.95  # of the sheet that the picture fills
EDGE_SIGMA, SURROUND_SIGMA = 1.1, 1.8  # px
EDGE_DEPTH = 5  # levels by which a line is darker than its surround


def first_look(data: bytes, sheet: Sequence[float]) -> bytes:
    """Return a PNG of a sheet this wide and high. Raises InputError for what is no picture."""
    grey = cv2.cvtColor(read_picture(data), cv2.COLOR_RGB2GRAY)
    size = np.rint(np.multiply(sheet, PIXELS / max(sheet))).astype(int)
    own = np.array(grey.shape[::-1])
    fitted = np.rint(own * np.min(MARGIN * size / own)).clip(1)
    small = cv2.resize(grey, fitted.astype(int).tolist(), interpolation=cv2.INTER_AREA)
    tone = cv2.normalize(small.astype(np.float32), None, 0, 255, cv2.NORM_MINMAX)
    fine, surround = (cv2.GaussianBlur(tone, (0, 0), each) for each in (EDGE_SIGMA, SURROUND_SIGMA))
    ink = surround - fine > EDGE_DEPTH
    spare = size[::-1] - ink.shape
    ink = np.pad(ink, np.column_stack([spare // 2, spare - spare // 2]))
    return bytes(cv2.imencode(".png", np.where(ink, 90, 255).astype(np.uint8))[1])
