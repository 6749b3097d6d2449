"""From how strongly each pixel stands out from the paper to a mask of the ink."""

import cv2
import numpy as np
from numpy.typing import NDArray

from pib_core.arrays import Array
from pib_sketch.raster.pixels import Blobs, Mask, Pixels, blurred, depth_in, grown, side_of, square

EDGE_LEVEL = 0.37  # of the darkest ink nearby, at which a line ends
NEARBY = 0.008  # of the picture's longer side, as are the next two
LARGEST_SPECK = 0.008
LONELY = 0.02
BROAD = 0.018  # radius, of the picture's longer side, from which only an even width makes a line
UNEVEN = 0.5
BOLD_RADIUS = 6.0  # px
LINE_LIKE = 6.0  # widths that a line is long, at least


def ink_mask(strength: Pixels, faintest: float, sure: float, level: float = EDGE_LEVEL) -> Mask:
    """Return the marks stronger than `faintest` that somewhere reach `sure`.

    Each mark is cut at a share of its own strength, so a faint line survives beside a bold one.
    """
    nearby = cv2.dilate(strength, square(max(3, NEARBY * side_of(strength))))
    marks = Blobs.of((strength > faintest) & (strength > cv2.convertScaleAbs(nearby, alpha=level)))
    return marks.only(marks.peaks(strength) >= sure)


def elongations(blobs: Blobs, radii: NDArray[np.float32]) -> Array:
    """Return about how many times as long as wide each blob is, given its largest radius."""
    return np.asarray(blobs.areas / (2 * radii) ** 2)


def line_radius(ink: Mask) -> float:
    """Return half the width of the typical line, or 0 if nothing is shaped like one."""
    blobs, depth = Blobs.of(ink), depth_in(ink)
    ridge = ink & (depth >= cv2.dilate(depth, square(1)))
    in_lines = ridge & blobs.only(elongations(blobs, blobs.peaks(depth)) >= LINE_LIKE)
    if not in_lines.any():
        return 0.0
    low, radius, high = np.percentile(depth[in_lines], [20, 50, 80]).tolist()
    is_silhouette = high > BROAD * side_of(ink) and high - low > UNEVEN * radius
    return 0.0 if is_silhouette else float(radius)


def without_specks(ink: Mask, radius: float) -> Mask:
    """Drop small marks that the pen of that radius cannot have made, or that lie far from lines."""
    blobs, side = Blobs.of(ink), side_of(ink)
    small = blobs.extents < LARGEST_SPECK * side
    dots = blobs.areas / max(4, (2 * radius - 0.5) ** 2)  # in squares of the line's width
    if small.all() or not (small & (dots < 2)).any():
        return ink
    lonely = ~blobs.peaks(grown(blobs.only(~small), LONELY * side))
    return blobs.only(~small | (dots >= np.where(lonely, 2, 0.6)))


def with_even_edges(ink: Mask, radius: float) -> Mask:
    """Smooth the edges of bold lines, whose every bump would grow a spur. Thin lines stay."""
    if radius < BOLD_RADIUS:
        return ink
    even = blurred(ink.view(np.uint8) * np.uint8(255), min(radius / 6, 6)) > 127
    return (even & grown(ink, 1.5)) | lines_beside(ink, even)


def lines_beside(ink: Mask, shapes: Mask) -> Mask:
    """Return the ink outside the shapes, less the slivers along their edges."""
    if not shapes.any():
        return ink
    rest = Blobs.of(ink & ~shapes)
    return rest.only(rest.peaks(~grown(shapes, 3)))


def without_pinholes(ink: Mask, largest: float) -> Mask:
    """Fill holes of up to `largest` pixels, each of which would split a line in two."""
    _, labels, stats, _ = cv2.connectedComponentsWithStats((~ink).view(np.uint8), connectivity=4)
    tiny = stats[:, cv2.CC_STAT_AREA] <= largest
    return ink | tiny[labels] if tiny[1:].any() else ink
