"""From a photo of the sheet, taken with any camera, to the places of the ink on it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import lru_cache

import cv2
import numpy as np
from numpy.typing import NDArray
from scipy.optimize import least_squares

from pib_core.arrays import Array
from pib_core.camera import Pixels, find_markers, marker_image
from pib_draw.calibration.dialogue import RefusedAnswer
from pib_draw.calibration.layout import Layout
from pib_draw.calibration.printing import Page

MAX_PIXELS = 2400  # along a photo's longer side; more would only cost time
RESOLUTION = 5000  # pixels per metre of the straightened sheet
MIN_MARKERS = 6
MIN_IN_VIEW = 0.7  # share of the sheet; the head cannot bow enough to see a whole table
MAX_MISFIT = 0.0006  # m RMS between the markers and a flat sheet
BLURS = np.arange(0.1, 1.6, 0.1) / 1000  # m, the standard deviations that are tried
MAX_BLUR = 0.00075  # m
SMOOTHING = 0.0004  # m, about the width of a line
WIDEST_LINE = 0.005  # m; what is wider is a shadow
FAINTEST_INK = 0.05  # share of the paper's brightness that a line takes away
SMALLEST_MARK = 2.5e-6  # m2; what is smaller is dust
GRID = 2000  # cells per metre of the map of where new ink cannot be told
BESIDE_PRINT, BESIDE_INK, BESIDE_EDGE = 0.0015, 0.001, 0.004  # m that count as such places


@dataclass(frozen=True, eq=False)
class Ink:
    """The middles of the new lines, in metres right of and up from the sheet's centre."""

    points: Array  # (N, 2)
    normals: Array  # (N, 2), across the line
    blind: NDArray[np.bool_]  # rows of GRID cells that are printed, inked before, or out of view

    @property
    def length(self) -> float:
        """About that (m) of all the lines."""
        return len(self.points) / RESOLUTION

    def shows(self, places: Array) -> NDArray[np.bool_]:
        """Return at which of (N, 2) places new ink would have been seen."""
        return ~self.blind[_cells_of(places, self.blind.shape)]


@dataclass(frozen=True, eq=False)
class Lens:
    """A perspective view of the sheet through a lens with radial distortion."""

    values: Array  # eight entries of the homography, then the distortion
    size: tuple[int, ...]  # pixels across and down

    def pixels(self, x: Array, y: Array) -> tuple[Array, Array]:
        """Return the columns and rows at which places (m) on the sheet are seen."""
        a, b, c, d, e, f, g, h, distortion = self.values.tolist()
        depth = g * x + h * y + 1
        across, down = (a * x + b * y + c) / depth, (d * x + e * y + f) / depth
        scale = (1 + distortion * (across * across + down * down)) * (self.size[0] / 2)
        return across * scale + self.size[0] / 2, down * scale + self.size[1] / 2

    def shows(self, places: Array) -> NDArray[np.bool_]:
        """Return which of (..., 2) places (m) lie inside the photo."""
        pixels = np.stack(self.pixels(places[..., 0], places[..., 1]), axis=-1)
        return np.asarray(((pixels >= 0) & (pixels < self.size)).all(axis=-1))


def find_ink(rgb: Pixels, layout: Layout, earlier: Sequence[Ink] = ()) -> Ink:
    """Return the ink that has been added to the `earlier`, or raise RefusedAnswer with advice."""
    grey = cv2.cvtColor(rgb, cv2.COLOR_RGB2GRAY)
    if (shrink := MAX_PIXELS / max(grey.shape)) < 1:
        size = [max(1, round(side * shrink)) for side in grey.shape[::-1]]
        grey = cv2.resize(grey, size, interpolation=cv2.INTER_AREA)
    markers = {key: quad for key, quad in find_markers(grey).items() if key < len(layout.markers)}
    if len(markers) < MIN_MARKERS:
        raise RefusedAnswer(
            f"only {len(markers)} of the {len(layout.markers)} square markers can be read, as they "
            "are hidden or blurred; take a sharp photo of the whole sheet, with nothing covering it"
        )
    lens = _fit_lens(markers, layout, grey.shape[::-1])
    sheet = _straightened(grey, lens, layout)
    if np.median([_blur(sheet, layout, key) for key in markers]) > MAX_BLUR:
        raise RefusedAnswer(
            "the photo is blurred; go closer, let the camera focus and hold it still"
        )
    printed = _printed(*layout.size.tolist())
    rows, columns = (np.indices(printed.shape) + 0.5) / GRID
    seen = lens.shows((np.stack([columns, rows], axis=-1) - layout.size / 2) * (1, -1))
    if seen.mean() < MIN_IN_VIEW:
        raise RefusedAnswer("part of the sheet is outside the photo; take one that shows all of it")
    points, normals = _line_middles(sheet, layout)
    inked = np.zeros_like(printed)
    for ink in earlier:
        inked[_cells_of(ink.points, inked.shape)] = True
    blind = printed | _grown(inked, BESIDE_INK) | _grown(~seen, BESIDE_EDGE)
    new = ~blind[_cells_of(points, blind.shape)]
    return Ink(points[new], normals[new], blind)


@lru_cache(maxsize=1)
def _printed(*size: float) -> NDArray[np.bool_]:
    """Return the GRID cells on or beside the print and the sheet's edge."""
    layout = Layout(size)
    cells = [round(side * GRID) for side in size]
    page = Page(layout).printed().astype(np.float32)
    printed = cv2.resize(page, cells, interpolation=cv2.INTER_AREA) > 0
    rim = round((BESIDE_EDGE - BESIDE_PRINT) * GRID)
    return _grown(np.pad(printed[rim:-rim, rim:-rim], rim, constant_values=True), BESIDE_PRINT)


def _grown(cells: NDArray[np.bool_], distance: float) -> NDArray[np.bool_]:
    disc = cv2.getStructuringElement(cv2.MORPH_ELLIPSE, (2 * round(distance * GRID) + 1,) * 2)
    return np.asarray(cv2.dilate(cells.astype(np.uint8), disc) > 0)


def _cells_of(places: Array, shape: tuple[int, ...]) -> tuple[NDArray[np.intp], ...]:
    cells = places[:, ::-1] * (-GRID, GRID) + np.divide(shape, 2)
    return tuple(cells.astype(np.intp).clip(0, np.subtract(shape, 1)).T)


def _fit_lens(markers: Mapping[int, Array], layout: Layout, size: tuple[int, ...]) -> Lens:
    places = np.concatenate([layout.marker_corners(key) for key in markers])
    pixels = np.concatenate(list(markers.values()))
    homography = cv2.findHomography(places, (pixels - np.divide(size, 2)) / (size[0] / 2))[0]

    def misses(values: Array) -> Array:
        return np.ravel(np.transpose(Lens(values, size).pixels(*places.T)) - pixels)

    if homography is not None:
        fit = least_squares(misses, np.append(homography.ravel()[:8], 0), method="lm")
        sides = np.linalg.norm(np.diff(pixels.reshape(-1, 4, 2), axis=1), axis=2)
        if np.sqrt(2 * np.mean(fit.fun**2)) * layout.marker_size / sides.mean() < MAX_MISFIT:
            return Lens(fit.x, size)
    raise RefusedAnswer(
        "the markers are not where they were printed; check that this is the sheet for this "
        "paper size, that it lies flat, and that the photo is sharp"
    )


def _straightened(grey: Pixels, lens: Lens, layout: Layout) -> Array:
    x, y = (
        (np.arange(round(side * RESOLUTION), dtype=np.float32) + 0.5) / RESOLUTION - side / 2
        for side in layout.size.tolist()
    )
    maps = lens.pixels(x[None, :], -y[:, None])
    sheet = cv2.remap(grey, *maps, cv2.INTER_LINEAR, borderMode=cv2.BORDER_REPLICATE)
    return np.asarray(sheet.astype(np.float32))


def _blur(sheet: Array, layout: Layout, marker_id: int) -> float:
    """Return the blur (m) with which the printed marker looks most like the one in the photo."""
    side, rim = round(layout.marker_size * RESOLUTION), round(0.002 * RESOLUTION)
    sharp = cv2.resize(marker_image(marker_id, 100), (side, side), interpolation=cv2.INTER_AREA)
    sharp = np.pad(sharp, rim, constant_values=255).astype(np.float32)
    middle = (layout.markers[marker_id] * (1, -1) + layout.size / 2) * RESOLUTION - 0.5
    patch = cv2.getRectSubPix(sheet, sharp.shape, middle.tolist())
    blurred = [cv2.GaussianBlur(sharp, (0, 0), blur * RESOLUTION) for blur in BLURS]
    likeness = [np.corrcoef(patch.ravel(), trial.ravel())[0, 1] for trial in blurred]
    return float(BLURS[np.argmax(likeness)])


def darkness_of(sheet: Array) -> tuple[Array, Array]:
    """Return a straightened sheet smoothed, and the share of its brightness that lines take."""
    smooth = cv2.GaussianBlur(sheet, (0, 0), SMOOTHING * RESOLUTION)
    window = np.ones((round(WIDEST_LINE * RESOLUTION),) * 2, np.uint8)
    return smooth, 1 - smooth / np.maximum(cv2.morphologyEx(smooth, cv2.MORPH_CLOSE, window), 1)


def _line_middles(sheet: Array, layout: Layout) -> tuple[Array, Array]:
    """Return the points where the darkness peaks across a line, and the direction across it."""
    smooth, darkness = darkness_of(sheet)
    grain = np.median(darkness[::4, ::4])
    dark = (darkness > FAINTEST_INK + 3 * grain).astype(np.uint8)
    _, labels, sizes, _ = cv2.connectedComponentsWithStats(dark)
    rows, columns = np.nonzero(dark[1:-1, 1:-1])
    marked = sizes[labels[rows + 1, columns + 1], cv2.CC_STAT_AREA] > SMALLEST_MARK * RESOLUTION**2
    rows, columns = rows[marked] + 1, columns[marked] + 1

    def at(right: int, down: int) -> Array:
        return np.asarray(smooth[rows + down, columns + right], dtype=float)

    xx, yy = at(1, 0) + at(-1, 0) - 2 * at(0, 0), at(0, 1) + at(0, -1) - 2 * at(0, 0)
    xy = (at(1, 1) + at(-1, -1) - at(1, -1) - at(-1, 1)) / 4
    angle = np.arctan2(2 * xy, xx - yy) / 2
    normals = np.column_stack([np.cos(angle), np.sin(angle)])
    curvature = (xx + yy) / 2 + np.hypot((xx - yy) / 2, xy)
    slope = (normals[:, 0] * (at(1, 0) - at(-1, 0)) + normals[:, 1] * (at(0, 1) - at(0, -1))) / 2
    # On a line's flanks the brightness curves the other way, and noise alone would make peaks.
    peak = (np.abs(slope) < curvature / 2) & (xx + yy > curvature / 2)
    pixels = np.column_stack([columns, rows])[peak] + 0.5
    pixels -= normals[peak] * (slope[peak] / curvature[peak])[:, None]
    return (pixels / RESOLUTION - layout.size / 2) * (1, -1), normals[peak] * (1, -1)
