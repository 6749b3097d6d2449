"""A photo of a sheet on a table: find the sheet's corners, and undo the perspective."""

from collections.abc import Iterator

import cv2
import numpy as np
import shapely

from pib_core.arrays import Array
from pib_sketch.raster.pixels import (
    Blobs,
    Pixels,
    blurred,
    border_of,
    dilated,
    gradient_of,
    grey_of,
    largest_channel,
    longer_side,
    mask_of,
    percentile_of,
    resized,
    square,
    values_at,
)

SEARCH_SIDE = 400  # px; the lengths below are its pixels
LINE_RADIUS = 5  # of the marks that are wiped before the sheet is sought
EDGE_REACH = 4  # on either side of an edge, where its colours are read
MAX_CURL = 6  # reaches by which an edge may bow inwards
MIN_SHEET_SHARE = 0.1  # of the picture
MIN_EDGE_STEP = 10  # levels
MIN_SUPPORT = 0.7  # of an edge, along which sheet and table must differ
INSET = 0.012  # of the sheet, kept clear of its edge
FOCAL_LENGTH = 0.72  # of the picture's longer side, as phones' main cameras have it
FOCAL_RANGE = (0.5, 2.0)
PAPER_SHAPES = (2**0.5, 1.313)  # the A sizes, and between US Letter and the 3:4 of sketch pads
SHAPE_TOLERANCE = 0.07
UNIT_SQUARE = np.array([(0, 0), (1, 0), (1, 1), (0, 1)], np.float32)


def straightened_sheet(rgb: Pixels) -> tuple[Pixels, Array] | None:
    """Return the sheet, if there is one, as seen from straight above, and where its middle is."""
    if (quad := _find_sheet(rgb)) is None:
        return None
    corners = (quad + 0.5) * longer_side(rgb) / SEARCH_SIDE - 0.5
    sides = np.hypot(*_sides(corners).T)
    shape = _true_shape(corners, rgb.shape[1::-1])
    height = np.sqrt(sides[::2].mean() * sides[1::2].mean() / shape)
    whole = np.array([shape * height, height])
    size = np.rint(whole * (1 - 2 * INSET)).astype(int)
    target = (UNIT_SQUARE - INSET) * whole - 0.5
    matrix = cv2.getPerspectiveTransform(np.float32(corners), np.float32(target))
    sheet = cv2.warpPerspective(rgb, matrix, size.tolist(), borderMode=cv2.BORDER_REPLICATE)
    return (sheet, corners.mean(axis=0)) if _is_paper(sheet) else None


def is_rim(line: Array, sheet: Pixels) -> bool:
    """Return whether a line keeps to an edge of the straightened sheet, as a curled edge does."""
    gaps = np.minimum(line, np.subtract(sheet.shape[1::-1], line))
    return bool(gaps.max(axis=0).min() < INSET * longer_side(sheet))


def _find_sheet(rgb: Pixels) -> Array | None:
    """Return the corners at SEARCH_SIDE, clockwise from the top left."""
    step = max(1, min(rgb.shape[:2]) // 50)
    samples = rgb[step // 2 :: step, step // 2 :: step]
    lightest = np.array([percentile_of(channel, 95) for channel in samples.T])
    if np.mean((border_of(samples) > lightest - MIN_EDGE_STEP).all(axis=1)) > 0.7:
        return None  # The paper reaches the frame.
    small = resized(rgb, SEARCH_SIDE)
    if min(small.shape[:2]) < 10 * EDGE_REACH:
        return None
    # Wiping dark marks clears a full page best, but it lightens a table's grain as well.
    wiped = cv2.medianBlur(cv2.morphologyEx(small, cv2.MORPH_CLOSE, square(LINE_RADIUS)), 5)
    if np.count_nonzero(gradient_of(wiped, 1) > MIN_EDGE_STEP) < SEARCH_SIDE:
        return None  # Light and shadow have no such edges.
    for is_wiped in (True, False):
        plain = wiped if is_wiped else cv2.medianBlur(small, 4 * LINE_RADIUS + 1)
        quads = [quad for mask in _regions(plain) if (quad := _quadrilateral(mask)) is not None]
        scores = np.array([_score(plain, quad) for quad in quads])
        for index in np.argsort(-scores)[: np.count_nonzero(scores)]:
            if not _cuts_a_line(small, wiped, quad := _within_curls(plain, quads[index])):
                return None if _is_clip_art(small, quad) else quad
    return None


def _regions(plain: Pixels) -> Iterator[Pixels]:
    """Yield masks that may be the sheet: what is light, what is colourless, what edges enclose."""
    whiteness = 255 - largest_channel(255 - plain)
    low, high = np.percentile(whiteness[::3, ::3], [3, 97])
    for level in np.linspace(low, high, 9)[1:-1] if high - low > MIN_EDGE_STEP else ():
        yield (whiteness > level).view(np.uint8)
    warmth = cv2.cvtColor(plain, cv2.COLOR_RGB2LAB)[..., 2]
    yield cv2.threshold(warmth, 0, 1, cv2.THRESH_BINARY_INV | cv2.THRESH_OTSU)[1]
    for strong in (25, 70):
        yield (cv2.dilate(cv2.Canny(plain, strong / 2.5, strong), square(1)) == 0).view(np.uint8)


def _quadrilateral(mask: Pixels) -> Array | None:
    """Return the corners of the middle region, clockwise from the top left, if it has four."""
    mask = cv2.morphologyEx(mask, cv2.MORPH_OPEN, square(3))
    rows, columns = mask.shape
    outlines = [
        outline
        for outline in cv2.findContours(mask, cv2.RETR_CCOMP, cv2.CHAIN_APPROX_NONE)[0]
        if cv2.contourArea(outline, oriented=True) < -MIN_SHEET_SHARE * mask.size
        and cv2.pointPolygonTest(outline, (columns / 2, rows / 2), True) > -rows / 8
    ]
    if not outlines:
        return None
    outline = min(outlines, key=cv2.contourArea)
    hull = cv2.convexHull(outline, clockwise=False)
    corners = cv2.approxPolyDP(hull, 0.008 * cv2.arcLength(hull, True), True)[:, 0].astype(float)
    if len(corners) < 4 or cv2.contourArea(outline) < 0.8 * cv2.contourArea(hull):
        return None
    # The four longest edges: corners may be bent, covered or outside the picture.
    steps = _sides(corners)
    middles, lengths = corners + steps / 2, np.hypot(*steps.T)
    is_frame = ((middles < 2) | (middles > (columns - 3, rows - 3))).any(axis=1)
    chosen = np.sort(np.argsort(-lengths * np.where(is_frame, 0.15, 1))[:4])
    lines = np.array([_fitted_line(outline[:, 0], corners[n], steps[n]) for n in chosen])
    for cut in np.flatnonzero(is_frame[chosen]):  # An unseen edge runs as its opposite does.
        reach = corners @ lines[cut - 2, :2] + lines[cut - 2, 2]
        lines[cut] = lines[cut - 2] - (0, 0, reach[np.abs(reach).argmax()])
    if np.abs((lines * np.roll(lines, 1, axis=0))[:, :2].sum(axis=1)).max() > 0.87:
        return None  # A corner is nearly straight.
    quad = _meetings(lines)
    if not 0.93 < cv2.contourArea(np.float32(quad)) / cv2.contourArea(hull) < 1.3:
        return None
    steps = _sides(quad)
    rightward = (steps - np.roll(steps, 2, axis=0)) @ [1, 1j]
    return np.roll(quad, -int(np.abs(np.angle(rightward)).argmin()), axis=0)


def _sides(corners: Array) -> Array:
    """Return the step from each corner to the next."""
    return np.asarray(np.roll(corners, -1, axis=0) - corners)


def _fitted_line(points: Array, start: Array, step: Array) -> Array:
    """Return a, b and c of the line ax + by + c = 0 through the points near a segment."""
    local = ((points - start) @ [1, 1j]) / (step @ [1, 1j]) * np.hypot(*step)
    near = (abs(local.imag) < 5) & (abs(local.real / np.hypot(*step) - 0.5) < 0.45)
    some = points[near] if near.sum() > 5 else np.array([start, start + step])
    dx, dy, x, y = cv2.fitLine(np.float32(some), cv2.DIST_L1, 0, 0.01, 0.01).ravel()
    return np.array([dy, -dx, dx * y - dy * x], float)


def _steps(plain: Pixels, start: Array, step: Array, inside: float, outside: float) -> Array:
    """Return along an edge how much lighter it is so many reaches inside than so many outside."""
    points = start + np.linspace(0.05, 0.95, 40)[:, None] * step
    points = points[((points > 2) & (points < np.array(plain.shape[1::-1]) - 3)).all(axis=1)]
    inward = EDGE_REACH * np.array([-step[1], step[0]]) / np.hypot(*step)
    paper, table = (values_at(plain, points + n * inward).astype(int) for n in (inside, -outside))
    return np.asarray((paper - table).max(axis=1))


def _score(plain: Pixels, quad: Array) -> float:
    """Return the area, weighted by how surely its edges part paper from table; 0 if they do not."""
    supports, straight = [], 0.0
    for edge in zip(quad, _sides(quad), strict=True):
        if len(sharp := _steps(plain, *edge, 1, 1)) >= 8:
            near = np.maximum(sharp, _steps(plain, *edge, MAX_CURL, 1) / 4)
            # Beyond a bold frame that is drawn on the paper, there is paper again.
            far = _steps(plain, *edge, MAX_CURL, 8)
            supports.append(np.mean((near > MIN_EDGE_STEP) & (far > near / 5)))
            straight += np.mean(sharp > MIN_EDGE_STEP)
    if len(supports) < 3 or min(supports) < MIN_SUPPORT / 2 or np.mean(supports) < MIN_SUPPORT:
        return 0.0
    seen = np.count_nonzero(mask_of(shapely.Polygon(quad), plain.shape))
    return float(seen * (straight / (len(supports) + 1)) ** 2)


def _within_curls(plain: Pixels, quad: Array) -> Array:
    """Move each edge inwards until no table shows where the paper has curled."""
    lines = []
    for start, step in zip(quad, _sides(quad), strict=True):
        rises = [_steps(plain, start, step, MAX_CURL, -n) for n in range(1, MAX_CURL)]
        shift = sum(np.count_nonzero(rise > 5 * MIN_EDGE_STEP) > 10 for rise in rises)
        normal = np.array([-step[1], step[0]]) / np.hypot(*step)
        lines.append([*normal, -normal @ start - (shift + bool(shift)) * EDGE_REACH])
    return _meetings(np.array(lines))


def _meetings(lines: Array) -> Array:
    """Return where each line ax + by + c = 0 meets the one before it."""
    points = np.cross(lines, np.roll(lines, 1, axis=0))
    return np.asarray(points[:, :2] / points[:, 2:])


def _cuts_a_line(rgb: Pixels, wiped: Pixels, quad: Array) -> bool:
    """Return whether a drawn line runs on across an edge, which is then only a shadow's."""
    marks = Blobs(grey_of(rgb) < 0.6 * grey_of(wiped))
    inside = mask_of(shapely.Polygon(quad), rgb.shape)
    within, beyond = (~dilated(other, 2 * EDGE_REACH) for other in (~inside, inside))
    return bool(np.any(marks.maxima(within) & marks.maxima(beyond)))


def _is_clip_art(rgb: Pixels, quad: Array) -> bool:
    """Return whether the quadrilateral stands among other shapes in flat colours."""
    around = ~dilated(mask_of(shapely.Polygon(quad), rgb.shape), EDGE_REACH)
    steps = gradient_of(rgb, 1)[around]
    flat, edges = np.count_nonzero(steps <= 1), np.count_nonzero(steps > 3 * MIN_EDGE_STEP)
    return bool(flat > 0.7 * len(steps) and edges > 0.005 * len(steps))


def _true_shape(corners: Array, size: tuple[int, ...]) -> float:
    """Return the width over the height of the rectangle that a camera sees with these corners.

    After Zhang and He, "Whiteboard scanning and image enhancement".
    """
    centred = np.float32((corners - np.divide(size, 2)) / max(size))
    across, down, _ = cv2.getPerspectiveTransform(UNIT_SQUARE, centred).T

    def shape_at(focal: float) -> float:
        return float(np.linalg.norm(across * (1, 1, focal)) / np.linalg.norm(down * (1, 1, focal)))

    focal = FOCAL_LENGTH
    if abs(depths := across[2] * down[2]) > 0.002:  # Both pairs of edges converge.
        stated = np.sqrt(max(0.0, -(across[:2] @ down[:2]) / depths))
        focal = stated if FOCAL_RANGE[0] < stated < FOCAL_RANGE[1] else focal
    shape, (wide, long) = shape_at(focal), map(shape_at, FOCAL_RANGE)
    doubt = min(SHAPE_TOLERANCE, abs(wide / long - 1))  # None is left if the camera is square on.
    usual = min((*PAPER_SHAPES, *np.reciprocal(PAPER_SHAPES)), key=lambda one: abs(one / shape - 1))
    return float(usual) if abs(usual / shape - 1) < doubt else shape


def _is_paper(sheet: Pixels) -> bool:
    """Return whether a picture is mostly blank and light, but has some marks."""
    grey = blurred(grey_of(resized(sheet, SEARCH_SIDE)), 0.7)
    paper = cv2.morphologyEx(grey, cv2.MORPH_CLOSE, square(4 * LINE_RADIUS))
    marked = grey < 0.88 * paper
    return bool(0 < marked.mean() < 0.45 and np.median(paper) > 90)
