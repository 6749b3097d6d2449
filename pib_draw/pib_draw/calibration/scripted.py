"""A script in the user's place, for the physics simulator. It senses what a person would."""

from typing import Protocol

import numpy as np

from pib_core.arrays import Array
from pib_core.errors import InputError
from pib_draw.calibration import dialogue
from pib_draw.calibration.dialogue import Answer, Kind, Prompt

FINE_STEP = 0.0005  # m
CLOSE = 0.002  # m above the paper, from where only fine steps are taken
SAFE_HEIGHT = 0.004  # m; lower down, a sideways jog might scrape the paper
AIM = 0.001  # m from the cross along each axis, while the pen is still in the air
NEAR_ENOUGH = 0.0023  # m from the cross, on its ring
MAX_JOGS = 150  # for one touch


class Observer(Protocol):
    """What a person beside the board can see."""

    def watch_pen(self) -> tuple[Array, bool]:
        """Return the tip's place over the sheet as judged by eye, and whether it touches."""

    def phone_photo(self) -> bytes:
        """Return a photo of the sheet."""


class ScriptedUser:
    """Jogs the pen onto each cross by eye, reports the first contact, and takes phone photos."""

    _crept_down: bool  # whether the last jog was a fine step towards the paper
    _lean: Array  # m by which it aims beside the cross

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
        miss = np.subtract(prompt.cross, tip[:2])
        if touching and self._crept_down:
            if np.hypot(*miss) <= NEAR_ENOUGH:
                self._begin_touch()
                return Answer(Kind.TOUCH)
            self._lean += miss / 2  # The pen drifts on its way down, so aim off next time.
        self._jogs += 1
        if self._jogs > MAX_JOGS:
            raise InputError(
                f"the script cannot bring the pen onto its cross. {prompt.advice}".strip()
            )
        miss += self._lean
        aimed = np.abs(miss).max() <= (AIM if tip[2] > CLOSE else NEAR_ENOUGH)
        jog = _next_jog(0 * miss if aimed else miss, tip[2], touching)
        self._crept_down = jog == (0, 0, -FINE_STEP)
        return Answer(Kind.JOG, jog)

    def tell(self, text: str) -> None:
        """A script need not be told."""

    def _begin_touch(self) -> None:
        self._jogs, self._crept_down, self._lean = 0, False, np.zeros(2)


def _next_jog(miss: Array, height: float, touching: bool) -> tuple[float, ...]:
    if touching:
        return 0, 0, CLOSE
    sideways = np.clip(miss, -dialogue.LONGEST_JOG, dialogue.LONGEST_JOG)
    floor = SAFE_HEIGHT if np.abs(miss).max() > SAFE_HEIGHT else CLOSE / 2
    descent = min(max(height - floor, 0) * 0.7, dialogue.LONGEST_DESCENT)
    if not miss.any() and height <= CLOSE:
        descent = FINE_STEP
    return tuple((np.rint(np.append(sideways, -descent) / FINE_STEP) * FINE_STEP).tolist())
