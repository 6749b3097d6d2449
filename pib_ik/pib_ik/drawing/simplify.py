"""Dropping the points of strokes that make no visible difference."""

from collections.abc import Callable, Sequence

import numpy as np
from numpy.typing import NDArray

from pib_core.arrays import Array

GRAIN = 5e-6  # m along a stroke within which one point stands for all
TOLERANCE = 2e-5  # m by which a dropped point may lie off the simplified stroke
LONGEST_RUN = 256  # points between two that are kept in any case, which keeps the work linear


def simplified(
    strokes: Sequence[Array], tick: Callable[[], None]
) -> tuple[Array, NDArray[np.intp]]:
    """Return the points that matter, as one (N, 2) array, and the stroke of each.

    This is Douglas and Peucker's method, on all strokes at once.
    """
    points = np.concatenate(strokes)
    owners = np.repeat(np.arange(len(strokes)), [len(stroke) for stroke in strokes])
    changes = np.diff(owners) != 0
    kept = np.r_[True, changes] | np.r_[changes, True]
    grains = np.cumsum(np.hypot(*np.diff(points, axis=0).T)) // GRAIN
    distinct = kept | np.r_[True, np.diff(grains, prepend=0) > 0]
    points, owners, kept = points[distinct], owners[distinct], kept[distinct]
    kept[::LONGEST_RUN] = True

    places = points[:, 0] + 1j * points[:, 1]
    undecided = np.flatnonzero(~kept)
    while len(undecided):
        tick()
        anchors = np.flatnonzero(kept)
        run = np.searchsorted(anchors, undecided)
        gaps = _distances(places[undecided], places[anchors[run - 1]], places[anchors[run]])
        starts = np.flatnonzero(np.diff(run, prepend=0))
        widest = np.repeat(np.maximum.reduceat(gaps, starts), np.diff(starts, append=len(run)))
        peaks = np.flatnonzero((gaps == widest) & (gaps > TOLERANCE))
        kept[undecided[peaks[np.diff(run[peaks], prepend=0) > 0]]] = True
        undecided = undecided[(widest > TOLERANCE) & ~kept[undecided]]
    return points[kept], owners[kept]


def _distances(
    places: NDArray[np.complex128], starts: NDArray[np.complex128], ends: NDArray[np.complex128]
) -> Array:
    """Return each place's distance from its segment; not from its line, so hairpins survive."""
    offsets, chords = places - starts, ends - starts
    along = (offsets * chords.conj()).real / np.maximum(np.abs(chords), GRAIN) ** 2
    return np.asarray(np.abs(offsets - along.clip(0, 1) * chords))
