"""The dashes in the sheet's far margin, and what they tell of a pen's tip.

A pen first draws a ladder, each dash of which is pressed less than the one before. How many leave
ink tells its length. Its mark follows, pressed as a drawing is: where that lies beside the first
pen's tells how far the tip is aside. The first pen adds a dash beyond the places of all the others,
which gives the picture its scale.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from pib_core.arrays import Array
from pib_core.paper import Paper, Vector
from pib_core.sketch import Sketch
from pib_core.strokes import runs_of
from pib_core.trajectory import Trajectory

# For each try, the presses (m) of a pen of the right length. The next is deeper, and follows only
# if no dash has left ink, so that no pen reaches the end of its travel.
LADDERS = np.array([[-2, -4, -6, -8], [4, 2, 0, -2], [10, 8, 6, 4]]) / 1000
MARK = (4.5, 6)  # pitches from the start of its ladder
DASH, PITCH, ROOM = 0.003, 0.004, 0.032  # m: a dash's length, from one to the next, and for a pen
INSET, STRIP = 0.008, 0.0098  # m from the sheet's edge: to the dashes' middles, and kept blank
LEFTMOST, SIDE_GAP = -0.08, 0.012  # m right of the centre, and from the sheet's sides


@dataclass(frozen=True, eq=False)
class Dashes:
    """Upright dashes, at so many m from the start of the row."""

    paper: Paper
    steps: Array

    @classmethod
    def ladder(cls, paper: Paper, number: int) -> "Dashes":
        """Return the ladder in the place with this number."""
        return cls(paper, number * ROOM + PITCH * np.arange(LADDERS.shape[1]))

    @classmethod
    def mark(cls, paper: Paper, number: int, end: int | None = None) -> "Dashes":
        """Return the mark in that place, and for a first pen a dash in the place `end`."""
        steps = number * ROOM + PITCH * np.array(MARK)
        return cls(paper, steps if end is None else np.append(steps, end * ROOM))

    @property
    def places(self) -> Array:
        """Their (N, 2) middles (m) on the sheet."""
        width, height = self.paper.size
        rights = max(LEFTMOST, SIDE_GAP - width / 2) + self.steps
        return np.column_stack([rights, np.full(len(rights), height / 2 - INSET)])

    def fit_beside(self, plan: Trajectory) -> bool:
        """Whether they lie on the sheet, in a margin that a drawing leaves blank."""
        assert plan.drawing is not None
        width, height = self.paper.size
        highest = max((line[:, 1].max() for line in plan.drawing.strokes), default=0.0)
        return bool(self.places[-1, 0] < width / 2 - SIDE_GAP and highest < height / 2 - STRIP)

    def sketch(self) -> Sketch:
        """Return them on a page as large as the sheet."""
        return sketch_of(self.places[:, None] + np.outer([-0.5, 0.5], (0, DASH)), self.paper.size)

    def among(self, spots: Array) -> Array:
        """Return those of (N, 2) spots that are the first so many dashes; none if in doubt."""
        rows: list[Array] = [spots[:0]]
        for start in spots:
            row = [start]
            for gap in np.diff(self.steps):
                misses = np.linalg.norm(spots - row[-1] - (gap, 0), axis=1)
                if misses.min() > PITCH / 4 + gap / 4:
                    break
                row.append(spots[misses.argmin()])
            rows.append(np.array(row))
        *_, second, best = sorted([spots[:0], *rows], key=len)
        return best if len(best) > len(second) else spots[:0]


class Seen(NamedTuple):
    """A mark, and its dashes' (N, 2) middles (m) in a picture that is straightened only roughly."""

    mark: Dashes
    spots: Array

    def beside(self, first: "Seen") -> Array:
        """Return how far (m) right and up it is from where the first pen would have drawn it."""
        count, steps = len(MARK), first.mark.steps
        start = first.spots[:count].mean(axis=0)
        right = (first.spots[-1] - start) / (steps[-1] - steps[:count].mean())
        # A sheet that looks nearer than it was thought also looks less foreshortened.
        up = np.array([-right[1], right[0]]) * np.linalg.norm(right)
        seen = np.linalg.solve(np.transpose([right, up]), self.spots[:count].mean(axis=0) - start)
        return np.asarray(seen - (self.mark.steps[0] - steps[0], 0))


def sketch_of(strokes: Array, page: Vector) -> Sketch:
    """Return (N, K, 2) strokes (m from the sheet's centre) as a sketch of that true size."""
    size = np.array(page)
    scaled = (strokes * (1, -1) + size / 2) / size.max()
    return Sketch(tuple(size / size.max()), list(scaled), true_size=float(size.max()))


def by_dash(plan: Trajectory, values: Array) -> Array:
    """Return a value for each point of a plan: that of its dash, and a smooth change between."""
    assert plan.drawing is not None
    spans = np.array([plan.times[run][[0, -1]] for run in runs_of(plan.drawing.pen_down)])
    steps = np.interp(plan.times, spans.ravel(), np.arange(spans.size) // 2)
    eased = steps - np.sin(2 * np.pi * steps) / (2 * np.pi)
    return np.asarray(np.interp(eased, np.arange(len(values)), values))
