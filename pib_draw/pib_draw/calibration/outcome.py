"""How good a calibration is, measured on ink that it was not fitted to."""

from dataclasses import dataclass

import numpy as np
from scipy.spatial import KDTree

from pib_core.arrays import Array
from pib_core.errors import InputError
from pib_core.profile import DrawingSetup
from pib_draw.calibration.belief import Belief
from pib_draw.calibration.dialogue import RefusedAnswer
from pib_draw.calibration.evidence import Trace
from pib_draw.calibration.patterns import Patterns
from pib_draw.calibration.report import comparison_png, rms_distance
from pib_ik.correction import Calibration

OWN_INK = 0.008  # m from a pattern's lines; what is farther is some other mark
INKED_WITHIN = 0.003  # m from a point of a line to ink
GOOD_ERROR, GOOD_INKED = 0.0008, 0.98  # m RMS, and the share of the lines
FAR_ERROR = 0.002  # m RMS
SHIFTED = 0.0012  # m by which all of a pattern is to one side
INSIGNIFICANT = 0.0005  # m by which one error may exceed another without being worse
GAP_COST = 0.02  # m of error that count as much as leaving out everything


@dataclass(frozen=True, eq=False)
class Outcome:
    """A calibration, with what the user is told of it."""

    calibration: Calibration
    message: str
    before: float  # m RMS, estimated
    after: float  # m RMS
    picture: bytes
    touches: int
    photos: int


@dataclass(frozen=True, eq=False)
class Verdict:
    """What a photo says of the calibration that drew a pattern."""

    trace: Trace
    ink: Array  # (N, 2) m
    error: float  # m RMS from the ink to the intended lines
    inked: float  # share of those that has ink
    shift: float  # m by which all the ink is to one side

    @classmethod
    def of(cls, trace: Trace) -> "Verdict":
        """Return that of a trace with ink."""
        assert trace.ink is not None
        distances, nearest = KDTree(trace.lines).query(trace.ink.points)
        own = distances < max(OWN_INK, np.median(distances) * 3)
        points, normals = trace.ink.points[own], trace.ink.normals[own]
        across = ((points - trace.lines[nearest[own]]) * normals).sum(axis=1)
        shift = np.linalg.lstsq(normals, across, rcond=None)[0]
        gaps = KDTree(points).query(trace.lines)[0] > INKED_WITHIN
        inked = 1 - float(np.mean(gaps & trace.ink.shows(trace.lines)))
        error = float(np.sqrt(np.mean(distances[own] ** 2)))
        return cls(trace, points, error, inked, float(np.hypot(*shift)))

    @property
    def is_check(self) -> bool:
        """Whether the pattern was drawn as any drawing is. Others have gaps on purpose."""
        return self.trace.is_check

    @property
    def is_good(self) -> bool:
        """Whether another pattern would be a waste of time."""
        return self.error < GOOD_ERROR and self.inked >= GOOD_INKED

    @property
    def is_far(self) -> bool:
        """Whether ink may be nearer to another part of its figure than to its own."""
        return self.error > FAR_ERROR

    @property
    def has_shifted(self) -> bool:
        """Whether more than the arm's usual errors is needed to explain it."""
        return self.shift > SHIFTED


class Verdicts:
    """Chooses the best calibration that has been measured, and compares it with the old one."""

    def __init__(self, patterns: Patterns, setup: DrawingSetup) -> None:
        self._patterns, self._setup = patterns, setup
        self.all: list[Verdict] = []

    @property
    def valid(self) -> list[Verdict]:
        """Those since the last shift; what was measured before it no longer holds."""
        return [each for each in self.all if each.trace.shifts == self.all[-1].trace.shifts]

    def outcome(self, belief: Belief, touches: int, photos: int) -> Outcome:
        """Return the best, or raise RefusedAnswer if the old profile draws better."""
        best = min(self.valid, key=lambda verdict: _badness(verdict.error, verdict.inked))
        before, old_inked, old_lines, old_ink = self._of_old_profile(belief.errors)
        if _badness(best.error, best.inked) > _badness(before, old_inked) + INSIGNIFICANT:
            raise RefusedAnswer(
                f"the ink is {best.error * 1000:.1f} mm off with {best.inked:.0%} of it drawn, and "
                f"the old profile should do better, at about {before * 1000:.1f} mm; check that "
                "sheet, board and pen cannot shift and that the scale bar has its length"
            )
        errors = _storable(best.trace.calibration)
        message = (
            f"the ink was about {before * 1000:.1f} mm off and is now {best.error * 1000:.1f} mm "
            "off (RMS, in a pattern that was not fitted to)"
        )
        if not best.is_check:
            message += "; no check of the pen's depth was drawn, so lines may have gaps"
        elif best.inked < GOOD_INKED:
            message += (
                f"; only {best.inked:.0%} of it was drawn, so check that the pen springs freely"
            )
        message += self._patterns.reach_advice(errors)
        panels = {
            f"Before (estimated): {before * 1000:.1f} mm": (old_lines, old_ink),
            f"After (the new ink in the photo): {best.error * 1000:.1f} mm": (
                list(best.trace.lines[::2, None]),
                list(best.ink[:, None]),
            ),
        }
        picture = comparison_png(self._setup.paper, panels)
        return Outcome(errors, message, before, best.error, picture, touches, photos)

    def outcome_of_touches(self, belief: Belief, touches: int) -> Outcome:
        """Return that of a quick calibration, which has no ink to be measured on."""
        errors = _storable(belief.errors)
        before = self._of_old_profile(errors)[0]
        misses = belief.pens()[:, :2] - [touch.place[:2] for touch in belief.evidence.touches]
        after = float(np.sqrt(np.square(misses).sum(axis=1).mean()))
        message = (
            f"found the paper: the ink would have been about {before * 1000:.1f} mm off, and the "
            f"touches now fit to {after * 1000:.1f} mm (RMS); no ink was measured"
        )
        return Outcome(errors, message, before, after, b"", touches, 0)

    def _of_old_profile(self, errors: Calibration) -> tuple[float, float, list[Array], list[Array]]:
        """Return its error (m RMS), the share that it inks, and its lines and ink, as estimated."""
        figures, pens = self._patterns.predict(Calibration.usable_for(self._setup), errors)
        inks, heights = [pen[:, :2] for pen in pens], np.concatenate(pens)[:, 2]
        misses = [rms_distance(ink, [line]) for ink, line in zip(inks, figures, strict=True)]
        inked = np.mean((heights < INSIGNIFICANT) & (heights > -self._patterns.pen_travel))
        return float(np.sqrt(np.mean(np.square(misses)))), float(inked), figures, inks


def _badness(error: float, inked: float) -> float:
    return error + GAP_COST * (1 - inked)


def _storable(errors: Calibration) -> Calibration:
    try:
        return Calibration.from_dict(errors.to_dict())
    except InputError:
        raise RefusedAnswer(
            "the errors found are too large to be true; check the motors with `pib setup`"
        ) from None
