"""Operations on pictures and masks that the styles share."""

import math
import threading
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from functools import cached_property
from typing import Any

import cv2
import numpy as np
import shapely
from numpy.typing import NDArray

from pib_core.strokes import runs_of
from pib_sketch.geometry import all_mapped, outlines_of

SUBPIXEL_BITS = 4
MAX_THICKNESS = 100  # px, beyond which OpenCV draws lines slowly
MAX_DISC_RADIUS = 7  # px, from which a distance map grows a mask faster than a disc does

Pixels = NDArray[np.uint8]
Mask = NDArray[np.bool_]

# Once glibc has freed a block this large, it keeps smaller ones for reuse. Else each picture-sized
# array is fetched from the system page by page, which takes a seventh of a tracing's time.
np.empty(2**24, np.uint8)


@contextmanager
def without_thread_pool() -> Iterator[None]:
    """Keep OpenCV in this thread for a while, and then restore its setting.

    Our short calls gain little from the pool, and lose if it has more threads than there are free
    cores. OpenCV must not be told while another thread uses it, so with threads this does nothing.
    """
    threads = cv2.getNumThreads() if threading.active_count() == 1 else 1
    try:
        if threads > 1:
            cv2.setNumThreads(1)
        yield
    finally:
        if threads > 1:
            cv2.setNumThreads(threads)


def longer_side(picture: NDArray[Any]) -> int:
    """Return the width or the height in pixels, whichever is greater."""
    return int(max(picture.shape[:2]))


def resized(picture: NDArray[Any], side: int, method: int | None = None) -> NDArray[Any]:
    """Return the picture with that longer side."""
    factor = side / longer_side(picture)
    if factor == 1:
        return picture
    if method is None:
        method = cv2.INTER_AREA if factor < 1 else cv2.INTER_CUBIC
    size = [max(1, round(length * factor)) for length in picture.shape[1::-1]]
    return np.asarray(cv2.resize(picture, size, interpolation=method))


def shrunk(picture: NDArray[Any], side: int) -> tuple[NDArray[Any], int]:
    """Return the picture at no more than that side, and the whole factor, which is quickest."""
    factor = min(math.ceil(longer_side(picture) / side), *picture.shape[:2])
    rows, columns = (length // factor for length in picture.shape[:2])
    whole = picture[: rows * factor, : columns * factor]
    if factor == 3:  # OpenCV's own way is quick only at halving.
        middles = cv2.blur(whole, (3, 3))[1::3]
        return np.asarray(cv2.resize(middles, (columns, rows), interpolation=cv2.INTER_LINEAR)), 3
    if factor % 2 == 0:
        whole = cv2.resize(whole, None, fx=0.5, fy=0.5, interpolation=cv2.INTER_AREA)
    return np.asarray(cv2.resize(whole, (columns, rows), interpolation=cv2.INTER_AREA)), factor


def resized_like(picture: NDArray[Any], model: NDArray[Any]) -> NDArray[Any]:
    """Return the picture at the width and height of `model`, interpolated linearly."""
    return np.asarray(cv2.resize(picture, model.shape[1::-1], interpolation=cv2.INTER_LINEAR))


def blurred(picture: NDArray[Any], sigma: float) -> NDArray[Any]:
    """Return a Gaussian blur with a standard deviation of `sigma` pixels."""
    return np.asarray(cv2.GaussianBlur(picture, (0, 0), sigma))


def mean_in(values: NDArray[Any], mask: Mask, sigma: float) -> NDArray[np.float32]:
    """Return a quick, wide blur that takes in only what lies in the mask."""
    shrink, weights = min(1.0, 2 / sigma), mask.astype(np.float32)
    both = cv2.merge([values * weights, weights])
    small = cv2.resize(both, None, fx=shrink, fy=shrink, interpolation=cv2.INTER_AREA)
    sums, counts = cv2.split(resized_like(blurred(small, sigma * shrink), values))
    return np.asarray(sums / counts.clip(1e-4))


def square(radius: float) -> Pixels:
    """Return a square structuring element that reaches `radius` pixels from its centre."""
    return np.ones((2 * round(radius) + 1,) * 2, np.uint8)


def grey_of(rgb: Pixels) -> Pixels:
    """Return the luma, 0 to 255, as rows x columns."""
    return np.asarray(cv2.cvtColor(rgb, cv2.COLOR_RGB2GRAY))


def largest_channel(rgb: Pixels) -> Pixels:
    """Return the same as `rgb.max(axis=2)`, many times faster."""
    red, green, blue = cv2.split(rgb)
    return np.asarray(cv2.max(cv2.max(red, green), blue))


def difference_to(rgb: Pixels, colour: Pixels) -> Pixels:
    """Return how far each channel of each pixel is from that colour's."""
    return np.asarray(cv2.absdiff(np.ascontiguousarray(rgb), (*colour.tolist(), 0)))


def distance_to(rgb: Pixels, colour: Pixels) -> Pixels:
    """Return the largest difference in any channel between each pixel and that colour."""
    return largest_channel(difference_to(rgb, colour))


def gradient_of(rgb: Pixels, radius: float) -> Pixels:
    """Return the largest step in any channel within a square of that radius around each pixel."""
    return largest_channel(cv2.morphologyEx(rgb, cv2.MORPH_GRADIENT, square(radius)))


def contrast_of(difference: Pixels) -> Pixels:
    """Return how strongly an RGB difference shows; a bright yellow shows by its hue."""
    by_hue = cv2.convertScaleAbs(largest_channel(difference), alpha=0.55)
    return np.asarray(cv2.max(grey_of(difference), by_hue))


def percentile_of(levels: Pixels, percent: float) -> float:
    """Return the same as `np.percentile`, several times faster."""
    below = np.cumsum(np.bincount(levels.ravel()))
    rank, rest = divmod((levels.size - 1) * percent / 100, 1)
    low, high = np.searchsorted(below, [rank, rank + (rest > 0)], side="right").tolist()
    return float(low + rest * (high - low))


def share_of(mask: Mask) -> float:
    """Return the same as `mask.mean()`, many times faster."""
    return np.count_nonzero(mask) / mask.size


def border_of(picture: NDArray[Any]) -> NDArray[Any]:
    """Return the pixels of the four edges in one row."""
    return np.concatenate([picture[0], picture[-1], picture[:, 0], picture[:, -1]])


def edges_of(mask: Mask) -> Mask:
    """Return the pixels of a mask that touch one outside it."""
    return np.asarray(mask & ~cv2.erode(mask.view(np.uint8), square(1)).view(bool))


def frame_of(picture: NDArray[Any]) -> Mask:
    """Return a mask of the four edges."""
    frame = np.ones(picture.shape[:2], bool)
    frame[1:-1, 1:-1] = False
    return frame


def distance_map(mask: Mask) -> NDArray[np.float32]:
    """Return each pixel's distance to the nearest one outside the mask."""
    return np.asarray(cv2.distanceTransform(mask.view(np.uint8), cv2.DIST_L2, 5))


def depth_of(mask: Mask) -> NDArray[np.float32]:
    """Return the same as `distance_map`, but with the picture's frame as an edge of the mask."""
    if not border_of(mask).any():
        return distance_map(mask)
    return np.ascontiguousarray(distance_map(np.pad(mask, 1))[1:-1, 1:-1])


def dilated(mask: Mask, radius: float) -> Mask:
    """Return the mask grown by a disc of that radius in pixels."""
    if radius >= MAX_DISC_RADIUS:
        return distance_map(~mask) <= radius if mask.any() else mask
    return np.asarray(cv2.dilate(mask.view(np.uint8), _disc(radius))).view(bool)


def _disc(radius: float) -> Pixels:
    around = square(math.ceil(radius)).view(bool)
    around[len(around) // 2, len(around) // 2] = False
    return (distance_map(around) <= radius).view(np.uint8)


def opened(mask: Mask, radius: float) -> Mask:
    """Return the parts of a mask into which a disc of that radius fits."""
    return dilated(distance_map(mask) > radius, radius + 1) & mask


def values_at(picture: NDArray[Any], points: NDArray[Any]) -> NDArray[Any]:
    """Return the values under (x, y) points."""
    columns, rows = np.rint(points).astype(np.intp).T
    return np.asarray(
        picture[rows.clip(0, len(picture) - 1), columns.clip(0, picture.shape[1] - 1)]
    )


def within(curves: Iterable[NDArray[Any]], allowed: Mask, shortest: float) -> list[NDArray[Any]]:
    """Return the long stretches in a mask of curves whose points are about a pixel apart."""
    return [
        curve[run]
        for curve in curves
        for run in runs_of(values_at(allowed, curve))
        if run.stop - run.start >= shortest
    ]


def _fixed_point(lines: Sequence[NDArray[Any]]) -> list[NDArray[np.int32]]:
    """Return lines as OpenCV draws them with `shift=SUBPIXEL_BITS`, a dot with its point twice."""
    lines = [line if len(line) > 1 else line[[0, 0]] for line in lines]
    return all_mapped(lines, lambda points: np.rint(points * 2**SUBPIXEL_BITS).astype(np.int32))


def mask_of(area: shapely.Geometry, shape: Sequence[int]) -> Mask:
    """Return the pixels of a picture of that shape that an area covers."""
    mask = np.zeros(shape[:2], np.uint8)
    if rings := _fixed_point(outlines_of(area)):
        cv2.fillPoly(mask, rings, 1, shift=SUBPIXEL_BITS)
    return mask.view(bool)


def mask_along(lines: Sequence[NDArray[Any]], shape: Sequence[int], width: float = 1.0) -> Mask:
    """Return the pixels of a picture of that shape that lines of that width cover."""
    mask = np.zeros(shape[:2], np.uint8)
    if len(lines):
        thickness = max(1, round(width)) if width <= MAX_THICKNESS else 1
        cv2.polylines(mask, _fixed_point(lines), False, 1, thickness, shift=SUBPIXEL_BITS)
    return mask.view(bool) if width <= MAX_THICKNESS else dilated(mask.view(bool), width / 2)


class Blobs:
    """The connected parts of a mask. `areas`, `extents` and results have an entry per part."""

    def __init__(self, mask: Mask) -> None:
        # OpenCV's own statistics visit every pixel, and ink is sparse.
        self.mask, self._pixels = mask, np.flatnonzero(mask)
        kind = cv2.CV_16U if len(self._pixels) < 2**16 - 1 else cv2.CV_32S
        count, labels = cv2.connectedComponents(mask.view(np.uint8), ltype=kind)
        self._owners = labels.take(self._pixels).astype(np.intp) - 1  # the part of each pixel
        self.areas = np.bincount(self._owners, minlength=count - 1)

    @cached_property
    def depth(self) -> NDArray[np.float32]:
        """What `depth_of` gives for the mask."""
        return depth_of(self.mask)

    @cached_property
    def boxes(self) -> NDArray[np.intp]:
        """Left, top, width and height."""
        rows = self._pixels // self.mask.shape[1]
        places = self._pixels - rows * self.mask.shape[1], rows
        reach = longer_side(self.mask)
        starts = [reach - self._maxima(reach - place) for place in places]
        stops = [self._maxima(place) + 1 for place in places]
        return np.column_stack([*starts, *np.subtract(stops, starts)])

    @cached_property
    def extents(self) -> NDArray[np.intp]:
        """The longer side of the bounding box."""
        return np.asarray(self.boxes[:, 2:].max(axis=1))

    def maxima(self, values: NDArray[Any]) -> NDArray[Any]:
        """Return the largest of the values, which are not negative, in each part."""
        return self._maxima(values.take(self._pixels))

    def _maxima(self, at_pixels: NDArray[Any]) -> NDArray[Any]:
        maxima = np.zeros(len(self.areas), at_pixels.dtype)
        np.maximum.at(maxima, self._owners, at_pixels)
        return maxima

    def sums(self, values: NDArray[Any]) -> NDArray[Any]:
        """Return the sum of the values in each part."""
        return np.bincount(self._owners, values.take(self._pixels), len(self.areas))

    def widths(self) -> tuple[NDArray[Any], NDArray[Any]]:
        """Return the mean and the standard deviation of each part's width along its middle."""
        owners, depths = self.ridges()
        widths, parts = 2 * depths - 1, len(self.areas)
        count = np.bincount(owners, minlength=parts).clip(1)
        mean, squares = (np.bincount(owners, widths**power, parts) / count for power in (1, 2))
        return mean, np.sqrt((squares - mean**2).clip(0))

    def ridges(self) -> tuple[NDArray[np.intp], NDArray[np.float32]]:
        """Return the part and the depth of each pixel that no neighbour lies deeper than."""
        depths = self.depth.take(self._pixels)
        ridge = np.flatnonzero(depths >= cv2.dilate(self.depth, square(1)).take(self._pixels))
        return self._owners[ridge], depths[ridge]

    def only(self, chosen: Mask) -> "Blobs":
        """Return the parts whose flag in `chosen` is set."""
        if chosen.all():
            return self
        rest, kept = Blobs.__new__(Blobs), chosen[self._owners]
        rest.mask, rest.areas = self.select(chosen), self.areas[chosen]
        rest._pixels, rest._owners = self._pixels[kept], np.cumsum(chosen)[self._owners[kept]] - 1
        return rest

    def select(self, chosen: Mask) -> Mask:
        """Return a mask of the parts whose flag in `chosen` is set."""
        mask = np.zeros(self.mask.shape, bool)
        mask.ravel()[self._pixels] = chosen[self._owners]
        return mask

    def at_border(self) -> Mask:
        """Return for each part whether it touches the picture's edge."""
        return self.maxima(frame_of(self.mask))
