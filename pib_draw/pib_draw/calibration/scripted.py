"""A script in the user's place, for the physics simulator. It senses what a person would."""

from typing import Protocol

import numpy as np

from pib_core.arrays import Array
from pib_core.errors import InputError
from pib_core.jogs import FINE_STEP, KEYS, LARGE, MEDIUM, STEP
from pib_draw.calibration.dialogue import NO_FARTHER, Answer, Kind, Prompt

NEAR = 0.009  # m from the cross along each axis, for a touch that need not be exact
IN_RING = 0.0013  # m, for one that must
LOW = 0.012  # m above the paper, where a long jog along it might scrape
CLOSE = 0.006  # m above the paper, from where it aims in earnest
MAX_JOGS = 80  # for one touch
PATIENCE = 3  # jogs along the sheet that bring the tip no nearer, before it is left there


class Observer(Protocol):
    """What a person beside the board can see."""

    def watch_pen(self) -> tuple[Array, bool]:
        """Return the tip's place over the sheet as judged by eye, and whether it touches."""

    def phone_photo(self) -> bytes:
        """Return a photo of the sheet."""


class ScriptedUser:
    """Brings the pen onto each cross by eye, and takes phone photos. Each answer is one key."""

    _stepped_down: bool  # whether the last change of height was a small step down
    _missed_by: float  # m from the cross before the last jog, if that was along the sheet

    def __init__(self, observer: Observer) -> None:
        self._observer = observer
        self._begin_touch()

    def ask(self, prompt: Prompt) -> Answer:
        """Answer as a careful user would, or raise InputError if the pen never meets a cross."""
        if prompt.kind == Kind.SHEET:
            return Answer(Kind.READY)
        if prompt.kind == Kind.PHOTO:
            return Answer(Kind.PHOTO, photo=self._observer.phone_photo())
        tip, touching = self._observer.watch_pen()
        miss, is_exact = np.subtract(prompt.cross, tip[:2]), "the ring" in prompt.text
        self._futile += np.hypot(*miss) > self._missed_by - FINE_STEP / 2
        self._futile += PATIENCE * (prompt.advice == NO_FARTHER)
        # From high up, the pen drifts on its way down anyway.
        near = (IN_RING if is_exact else NEAR) + max(tip[2] - CLOSE, 0) / 2
        aimed = np.abs(miss).max() <= near or self._futile >= PATIENCE
        if touching and aimed and self._stepped_down:
            self._begin_touch()
            return Answer(Kind.TOUCH)
        self._jogs += 1
        if self._jogs > MAX_JOGS:
            raise InputError(
                f"the script cannot bring the pen onto its cross. {prompt.advice}".strip()
            )
        if touching and not (self._stepped_down and np.abs(miss).max() < 2 * near):
            key = "+"
        else:
            key = _lowering(tip[2], is_exact) if aimed else _aiming(miss, tip[2])
        is_along = not KEYS[key][2]
        self._stepped_down = self._stepped_down if is_along else key in ("-", ".")
        self._futile *= not key.isdigit()  # Lower down, the arm reaches farther.
        self._missed_by = np.hypot(*miss) if is_along else np.inf
        return Answer(Kind.JOG, KEYS[key])

    def tell(self, text: str) -> None:
        """A script need not be told."""

    def _begin_touch(self) -> None:
        self._jogs, self._futile, self._stepped_down, self._missed_by = 0, 0, False, np.inf


def _aiming(miss: Array, height: float) -> str:
    longest = LARGE if height > LOW else MEDIUM
    keys = [key for key, jog in KEYS.items() if not jog[2] and np.abs(jog).max() <= longest]
    return min(keys, key=lambda key: float(np.hypot(*(miss - KEYS[key][:2]))))


def _lowering(height: float, is_exact: bool) -> str:
    if (centimetres := min(int(100 * height + 0.15), 9)) > 0:
        return str(centimetres)
    return "." if is_exact and height < STEP + FINE_STEP else "-"
