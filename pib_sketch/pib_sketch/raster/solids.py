"""Tell solid shapes from lines, and find their outlines."""

import cv2
import numpy as np
import shapely

from pib_core.arrays import Array
from pib_sketch.raster.ink import LINE_LIKE, elongations
from pib_sketch.raster.pixels import Blobs, Mask, depth_in, opened, side_of
from pib_sketch.raster.smoothing import smoothed

THINNEST_SOLID = 0.007  # radius, of the picture's longer side
SMALLEST_SPOT = 0.004  # radius of a round spot that is filled in, not made a dot
SOLID_RADII = 2.8  # line radii; where lines cross or run together, ink is less deep than that
SPOT_RADII = 1.6
ROUND = 1.8  # elongation, as is the next
STUBBY = 8.0
TIP_REACH = 3.5  # radii by which a sharp corner sticks out of its rounded shape


def solid_part(ink: Mask, line_radius: float) -> Mask:
    """Return the ink that is too wide to be a line of that radius, with its corners and tips."""
    blobs, side = Blobs.of(ink), side_of(ink)
    radii = blobs.peaks(depth_in(ink))
    elongation = elongations(blobs, radii)
    thinnest = THINNEST_SOLID * side
    widest_line = max(thinnest, SOLID_RADII * line_radius)
    spots = (elongation < ROUND) & (radii > max(SMALLEST_SPOT * side, SPOT_RADII * line_radius))
    solid = blobs.only(spots & (radii <= widest_line))
    for chosen, radius in ((elongation < LINE_LIKE / 2, thinnest), (True, widest_line)):
        if (wide := chosen & (radii > widest_line)).any():
            solid |= _wide_part(blobs.only(wide), radius)
    return solid


def stubby_marks(ink: Mask) -> Mask:
    """Return the bold marks if most of the ink is in short ones, such as poster letters.

    Their centre lines would be hard to read, and they look best if all are drawn alike.
    """
    blobs = Blobs.of(ink)
    radii = blobs.peaks(depth_in(ink))
    thinnest = THINNEST_SOLID * side_of(ink)
    stubby = (radii > thinnest) & (elongations(blobs, radii) < STUBBY)
    if blobs.areas[stubby].sum() <= blobs.areas.sum() / 2:
        return np.zeros_like(ink)
    return _wide_part(blobs.only(radii > thinnest), thinnest / 2)


def _wide_part(ink: Mask, radius: float) -> Mask:
    rounded = opened(ink, radius)
    rest = Blobs.of(ink & ~rounded)
    reaches = rest.peaks(depth_in(~rounded))
    # A limb that tapers belongs to its shape; a line that leaves it is thin from the start.
    tapering = (rest.peaks(depth_in(ink)) > 0.8 * radius) & (reaches <= 4 * TIP_REACH * radius)
    return rounded | rest.only((reaches <= TIP_REACH * radius) | tapering)


def shape_of(mask: Mask, grain: float) -> tuple[shapely.Geometry, list[Array]]:
    """Return a mask's area and its smooth, closed outlines."""
    contours, tree = cv2.findContours(mask.view(np.uint8), cv2.RETR_CCOMP, cv2.CHAIN_APPROX_NONE)
    rings = {
        index: smoothed(contour[:, 0].astype(float), True, 1.0, grain)
        for index, contour in enumerate(contours)
        if len(contour) > 5
    }
    holes: dict[int, list[Array]] = {index: [] for index in rings if tree[0, index, 3] < 0}
    for index, ring in rings.items():
        holes.get(int(tree[0, index, 3]), []).append(ring)
    polygons = np.array([shapely.Polygon(rings[index], inner) for index, inner in holes.items()])
    area = shapely.union_all(shapely.buffer(shapely.simplify(polygons, 0.1), 0))
    return area, list(rings.values())
