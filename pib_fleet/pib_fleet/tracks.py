"""Every base's motion from now on, as pieces of constant acceleration in one array."""

from collections.abc import Sequence

import numpy as np

from pib_core.arrays import Array
from pib_fleet.tables import BEGIN, PIECE_WIDTH, POSE, PROBE_ROWS, VELOCITY, Indices

SLACK = 4096  # pieces that may be out of use before it pays to tidy up


class Tracks:
    """Robot i follows `pieces[spans[i, 0]:spans[i, 1]]`, the last of which is at rest for good.

    Pieces are only added, so until `tidy` an old span undoes a change.
    """

    def __init__(self) -> None:
        self.pieces = np.zeros((SLACK, PIECE_WIDTH))
        self.spans: Indices = np.empty((0, 2), np.int64)
        self._used = self._kept = PROBE_ROWS

    def add_robots(self, poses: Array) -> None:
        """Add robots that rest at these x, y and headings."""
        rests = np.zeros((len(poses), PIECE_WIDTH))
        rests[:, POSE:VELOCITY] = poses
        firsts = self._store(rests) + np.arange(len(poses))
        self.spans = np.concatenate([self.spans, np.c_[firsts, firsts + 1]])

    def replace(self, robot: int, pieces: Sequence[Sequence[float]] | Array) -> None:
        """Give a robot a new track."""
        first = self._store(pieces)
        self.spans[robot] = first, self._used

    def extend(self, robot: int, pieces: Array) -> None:
        """Add pieces that begin once the robot has come to rest."""
        first, end = self.spans[robot]
        self.replace(robot, np.concatenate([self.pieces[first:end], pieces]))

    def end_of(self, robot: int) -> tuple[float, list[float]]:
        """Return when a robot comes to rest, and its x, y and heading then."""
        time, *pose = self.pieces[self.spans[robot, 1] - 1, BEGIN:VELOCITY].tolist()
        return time, pose

    def ends(self) -> Array:
        """Return the time, x, y and heading at which each robot comes to rest."""
        return self.pieces[self.spans[:, 1] - 1, BEGIN:VELOCITY]

    def places(self, robot: int) -> Array:
        """Return the x and y at which a robot's pieces begin."""
        return self.pieces[slice(*self.spans[robot]), POSE : POSE + 2]

    def tidy(self) -> None:
        """Drop the pieces that are over or replaced, if they have become many."""
        if self._used < 2 * self._kept + SLACK:
            return
        lengths = self.spans[:, 1] - self.spans[:, 0]
        ends = PROBE_ROWS + lengths.cumsum()
        kept = np.arange(PROBE_ROWS, ends[-1]) + np.repeat(self.spans[:, 1] - ends, lengths)
        self._used = self._kept = int(ends[-1])
        self.pieces[PROBE_ROWS : self._used] = self.pieces[kept]
        self.spans[:] = np.c_[ends - lengths, ends]

    def _store(self, pieces: Sequence[Sequence[float]] | Array) -> int:
        first, self._used = self._used, self._used + len(pieces)
        if self._used > len(self.pieces):
            self.pieces = np.concatenate([self.pieces, np.empty((self._used, PIECE_WIDTH))])
        self.pieces[first : self._used] = pieces
        return first
