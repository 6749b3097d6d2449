"""The marks in the sheet's far margin, and the tip's offset that each shows.

A mark is a row of dashes, each pressed less than the one before. How many leave ink tells the
pen's length. Where they lie, beside those of the first pen, tells how far its tip is aside. The
first pen also draws a dash beyond the other pens' marks, which gives the picture its scale.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from pib_core.arrays import Array
from pib_core.paper import Paper
from pib_core.sketch import Sketch
from pib_core.strokes import runs_of
from pib_core.trajectory import Trajectory

PRESSES = np.arange(7, -6, -2) / 1000  # m by which each dash would press a pen of the right length
DASH, PITCH, ROOM = 0.003, 0.003, 0.027  # m: a dash's length, from one to the next, and for a mark
INSET, STRIP = 0.006, 0.009  # m from the sheet's edge: to the dashes' middles, and kept blank
LEFTMOST, SIDE_GAP = -0.07, 0.012  # m right of the centre, and from the sheet's sides
LIFT = 0.014  # m between dashes, which clears a pen that is too long
CLEAR_OF_LINE = 0.008  # m from the row, beyond which a spot is something else
FARTHEST = 0.01  # m that a tip can be aside, and the pen still be seated


@dataclass(frozen=True)
class Mark:
    """The mark with this `number`, and for a first pen the place `end` of its further dash."""

    paper: Paper
    number: int
    end: int | None = None

    @property
    def places(self) -> Array:
        """The (N, 2) middles (m) of its dashes on the sheet."""
        width, height = self.paper.size
        steps = self.number * ROOM + PITCH * np.arange(len(PRESSES))
        steps = steps if self.end is None else np.append(steps, self.end * ROOM)
        rights = max(LEFTMOST, SIDE_GAP - width / 2) + steps
        return np.column_stack([rights, np.full(len(rights), height / 2 - INSET)])

    def fits_beside(self, drawing: Trajectory) -> bool:
        """Whether it lies on the sheet, in a margin that the drawing leaves blank."""
        assert drawing.drawing is not None
        width, height = self.paper.size
        highest = max((line[:, 1].max() for line in drawing.drawing.strokes), default=0.0)
        return bool(self.places[-1, 0] < width / 2 - SIDE_GAP and highest < height / 2 - STRIP)

    def sketch(self) -> Sketch:
        """Return its dashes on a page as large as the sheet."""
        size = np.array(self.paper.size)
        dashes = self.places[:, None] + [(0, -DASH / 2), (0, DASH / 2)]
        strokes = (dashes * (1, -1) + size / 2) / size.max()
        return Sketch(tuple(size / size.max()), list(strokes), true_size=float(size.max()))

    def lengths(self, plan: Trajectory, depth: float) -> Array:
        """Return for each point of its plan how much longer (m) the pen is to be taken.

        The plan presses all dashes by `depth` (m).
        """
        assert plan.drawing is not None
        spans = np.array([plan.times[run][[0, -1]] for run in runs_of(plan.drawing.pen_down)])
        steps = np.interp(plan.times, spans.ravel(), np.arange(spans.size) // 2)
        eased = steps - np.sin(2 * np.pi * steps) / (2 * np.pi)
        presses = np.append(PRESSES, PRESSES[0])
        return np.asarray(depth - np.interp(eased, np.arange(len(presses)), presses))


class Seen(NamedTuple):
    """A mark's inked dashes and its further one, in the straightened picture (m)."""

    mark: Mark
    dashes: Array  # (K, 2)
    end: Array  # (2,), or empty

    @property
    def excess(self) -> float:
        """By how much (m) the pen is longer than it should be."""
        return float((PRESSES[0] - PRESSES[1]) / 2 - PRESSES[len(self.dashes) - 1])

    def beside(self, first: "Seen") -> Array:
        """Return how far (m) right and up it is from where the first pen would have drawn it."""
        common, places = min(len(self.dashes), len(first.dashes)), first.mark.places
        start, planned = first.dashes[:common].mean(axis=0), places[:common].mean(axis=0)
        right = (first.end - start) / (places[-1] - planned)[0]
        # A sheet that looks nearer than it was thought also looks less foreshortened.
        up = np.array([-right[1], right[0]]) * np.linalg.norm(right)
        seen = np.linalg.solve(np.transpose([right, up]), self.dashes[:common].mean(axis=0) - start)
        return np.asarray(seen - (self.mark.places[0] - places[0]))


def read_mark(mark: Mark, spots: Array) -> Seen | None:
    """Return the mark that the (N, 2) middles of new ink are, if they are one."""
    if not len(spots):
        return None
    spots = spots[np.abs(spots[:, 1] - np.median(spots[:, 1])) < CLEAR_OF_LINE]
    spots = spots[spots[:, 0].argsort()]
    dashes, end = (spots, np.empty((0, 2))) if mark.end is None else (spots[:-1], spots[-1:])
    is_even = (np.abs(np.diff(dashes[:, 0]) / PITCH - 1) < 0.7).all()
    if not is_even or not 0 < len(dashes) <= len(PRESSES):
        return None
    if len(end) and abs((end - dashes[0])[0, 0] / np.ptp(mark.places[:, 0]) - 1) > 0.25:
        return None
    return Seen(mark, dashes, end.ravel())
