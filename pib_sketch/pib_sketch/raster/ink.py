"""Masks of ink: thresholding, cleaning, and telling solid shapes from lines."""

import cv2
import numpy as np
import shapely
from numpy.typing import NDArray

from pib_core.arrays import Array
from pib_sketch.raster.pixels import (
    Blobs,
    Mask,
    Pixels,
    blurred,
    dilated,
    distance_map,
    longer_side,
    opened,
    square,
)
from pib_sketch.raster.smoothing import smoothed

EDGE_SHARE = 0.37  # of the darkest ink nearby, at which a line ends
NEIGHBOURHOOD = 0.008  # of the picture's longer side, as are the next two
MAX_SPECK_SIZE = 0.008
ISOLATION_DISTANCE = 0.02
SILHOUETTE_RADIUS = 0.018  # of the longer side, from which only an even width makes a line
MAX_WIDTH_SPREAD = 0.5  # of the typical width
BOLD_RADIUS = 6.0  # px
LINE_ELONGATION = 6.0  # widths that a line is long, at least

MAX_PEN_RADIUS = 0.045  # of the picture's longer side; a bolder line is a shape
MIN_SOLID_RADIUS = 0.007  # radius, of the picture's longer side
MIN_SPOT_RADIUS = 0.004  # radius of a round spot that is filled in, not made a dot
SOLID_RADII = 2.8  # line radii; where lines cross or run together, ink is less deep than that
SPOT_RADII = 1.6
SPOT_ELONGATION = 1.8  # under which a blob is round
TIP_REACH = 3.5  # radii by which a sharp corner sticks out of its rounded shape


def ink_marks(
    strength: Pixels, weak: float, strong: float, edge_share: float = EDGE_SHARE
) -> Blobs:
    """Return the marks stronger than `weak` that somewhere reach `strong`.

    Each mark is cut at a share of its own strength, so a faint line survives beside a bold one.
    """
    nearby = cv2.dilate(strength, square(max(3, NEIGHBOURHOOD * longer_side(strength))))
    marks = Blobs((strength > weak) & (strength > cv2.convertScaleAbs(nearby, alpha=edge_share)))
    return marks.only(marks.maxima(strength) >= strong)


def _elongations(blobs: Blobs, radii: NDArray[np.float32]) -> Array:
    """Return about how many times as long as wide each blob is, given its largest radius."""
    return np.asarray(blobs.areas / (2 * radii) ** 2)


def line_radius(ink: Blobs) -> float:
    """Return half the width of the typical line, or 0 if nothing is shaped like one."""
    owners, depths = ink.ridges()
    in_lines = (_elongations(ink, ink.maxima(ink.depth)) >= LINE_ELONGATION)[owners]
    if not in_lines.any():
        return 0.0
    low, radius, high = np.percentile(depths[in_lines], [20, 50, 80]).tolist()
    is_broad = high > SILHOUETTE_RADIUS * longer_side(ink.mask)
    return 0.0 if is_broad and high - low > MAX_WIDTH_SPREAD * radius else float(radius)


def without_specks(blobs: Blobs, radius: float) -> Mask:
    """Drop small marks that the pen of that radius cannot have made, or that lie far from lines."""
    ink, side = blobs.mask, longer_side(blobs.mask)
    if not (blobs.areas < (MAX_SPECK_SIZE * side) ** 2).any():
        return ink
    small = blobs.extents < MAX_SPECK_SIZE * side
    dots = blobs.areas / max(4, (2 * radius - 0.5) ** 2)  # in squares of the line's width
    if small.all() or not (small & (dots < 2)).any():
        return ink
    isolated = ~blobs.maxima(dilated(blobs.select(~small), ISOLATION_DISTANCE * side))
    return blobs.select(~small | (dots >= np.where(isolated, 2, 0.6)))


def with_even_edges(ink: Mask, radius: float) -> Mask:
    """Smooth the edges of bold lines, whose every bump would grow a spur. Thin lines stay."""
    if radius < BOLD_RADIUS:
        return ink
    even = blurred(ink.view(np.uint8) * np.uint8(255), min(radius / 6, 6)) > 127
    return (even & dilated(ink, 1.5)) | ink_outside(ink, even)


def ink_outside(ink: Mask, shapes: Mask) -> Mask:
    """Return the ink outside the shapes, less the slivers along their edges."""
    if not shapes.any():
        return ink
    rest = Blobs(ink & ~shapes)
    return rest.select(rest.maxima(~dilated(shapes, 3)))


def without_pinholes(ink: Mask, largest: float) -> Mask:
    """Fill holes of up to `largest` pixels, each of which would split a line in two."""
    if largest < 1:
        return ink
    _, labels, stats, _ = cv2.connectedComponentsWithStats((~ink).view(np.uint8), connectivity=4)
    tiny = stats[:, cv2.CC_STAT_AREA] <= largest
    return ink | tiny[labels] if tiny[1:].any() else ink


def solid_part(ink: Mask, pen_radius: float) -> Mask:
    """Return the ink that is too wide to be a line of that radius, with its corners and tips."""
    blobs, side = Blobs(ink), longer_side(ink)
    radii = blobs.maxima(blobs.depth)
    elongation = _elongations(blobs, radii)
    min_radius = MIN_SOLID_RADIUS * side
    pen_radius *= pen_radius < MAX_PEN_RADIUS * side
    widest_line = max(min_radius, SOLID_RADII * pen_radius)
    min_spot = max(MIN_SPOT_RADIUS * side, SPOT_RADII * pen_radius)
    spots = (elongation < SPOT_ELONGATION) & (radii > min_spot)
    solid = blobs.select(spots & (radii <= widest_line))
    for chosen, radius in ((elongation < LINE_ELONGATION / 2, min_radius), (True, widest_line)):
        if (wide := chosen & (radii > widest_line)).any():
            solid |= _wide_part(blobs.select(wide), radius)
    return solid


def _wide_part(ink: Mask, radius: float) -> Mask:
    rounded = opened(ink, radius)
    rest = Blobs(ink & ~rounded)
    reaches = rest.maxima(distance_map(~rounded))
    # A limb that tapers belongs to its shape; a line that leaves it is thin from the start.
    tapering = (rest.maxima(distance_map(ink)) > 0.8 * radius) & (reaches <= 4 * TIP_REACH * radius)
    return rounded | rest.select((reaches <= TIP_REACH * radius) | tapering)


def shape_of(mask: Mask, detail: float) -> tuple[shapely.Geometry, list[Array]]:
    """Return a mask's area and its smooth, closed outlines."""
    contours, tree = cv2.findContours(mask.view(np.uint8), cv2.RETR_CCOMP, cv2.CHAIN_APPROX_NONE)
    chains = {index: contour[:, 0] for index, contour in enumerate(contours) if len(contour) > 5}
    rings = dict(zip(chains, smoothed(list(chains.values()), True, 1.0, detail), strict=True))
    holes: dict[int, list[Array]] = {index: [] for index in rings if tree[0, index, 3] < 0}
    for index, ring in rings.items():
        holes.get(int(tree[0, index, 3]), []).append(ring)
    polygons = np.array([shapely.Polygon(rings[index], inner) for index, inner in holes.items()])
    area = shapely.union_all(shapely.buffer(shapely.simplify(polygons, 0.1), 0))
    return area, list(rings.values())
