"""One calibration in progress, which is written down whenever it has learned something."""

from dataclasses import replace
from pathlib import Path

from pib_core.files import read_bytes, write_whole
from pib_core.profile import DrawingSetup
from pib_draw.calibration.belief import Belief
from pib_draw.calibration.evidence import Evidence
from pib_draw.calibration.prior import SHIFTS


class Run:
    """Holds the latest belief. Without a file for `notes`, nothing outlives it."""

    def __init__(self, belief: Belief, setup: DrawingSetup, notes: Path | None) -> None:
        self.belief, self._setup, self._notes = belief, setup, notes

    @property
    def evidence(self) -> Evidence:
        """All that has been measured or drawn."""
        return self.belief.evidence

    def earlier(self) -> Evidence | None:
        """Return the evidence of an unfinished run. Raises InputError if it cannot be used."""
        if self._notes is None or not self._notes.exists():
            return None
        return Evidence.from_bytes(read_bytes(self._notes), self._setup)

    def note(self, belief: Belief) -> None:
        """Go on with this belief."""
        self.belief = belief
        if self._notes:
            write_whole(self._notes, belief.evidence.to_bytes(self._setup))

    def allow_for_shift(self) -> None:
        """Take it that board, pen or arm may have shifted since the last evidence."""
        shifts = min(self.evidence.shifts + 1, SHIFTS)
        self.note(self.belief.given(replace(self.evidence, shifts=shifts)))
