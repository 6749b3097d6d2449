"""What passes between the calibration and its user."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol, TypeVar

from pib_core.errors import InputError

# The kinds of prompt and of answer, as CalibrationPrompt.msg and AnswerCalibration.srv have them.
SHEET, TOUCH, PHOTO, WAIT = "sheet", "touch", "photo", "wait"
READY, JOG, CAMERA = "ready", "jog", "camera"
ANSWERS = {SHEET: (READY,), TOUCH: (JOG, TOUCH), PHOTO: (PHOTO, CAMERA), WAIT: ()}

LONGEST_JOG = 0.01  # m along each axis
LONGEST_DESCENT = 0.005  # m, less than the pen's spring takes up

Result = TypeVar("Result")


@dataclass(frozen=True)
class Prompt:
    kind: str
    text: str
    advice: str = ""  # why the last answer was refused
    cross: tuple[float, ...] = (0.0, 0.0)  # m right of and up from the sheet's centre
    sheet_pdf: bytes = b""


@dataclass(frozen=True)
class Answer:
    kind: str
    jog: tuple[float, ...] = (0.0, 0.0, 0.0)  # m right, up and away from the paper
    photo: bytes = b""

    def check(self, prompt: Prompt) -> None:
        if self.kind not in ANSWERS[prompt.kind]:
            wanted = " or ".join(ANSWERS[prompt.kind]) or "no answer"
            raise InputError(f"this step takes {wanted}, not {self.kind!r}")
        if not all(abs(step) <= LONGEST_JOG for step in self.jog) or self.jog[2] < -LONGEST_DESCENT:
            raise InputError(
                f"a jog goes at most {LONGEST_JOG * 1000:g} mm, and "
                f"{LONGEST_DESCENT * 1000:g} mm towards the paper; take smaller steps"
            )


class User(Protocol):
    def ask(self, prompt: Prompt) -> Answer:
        """Return an answer that passes `Answer.check`, or raise CancelledError."""

    def tell(self, text: str) -> None:
        """Say what the robot is doing."""


class Refused(InputError):
    """A touch or photo that cannot be used, with advice for the next try."""


def with_retries(attempt: Callable[[str], Result], tries: int, advice: str = "") -> Result:
    """Call `attempt` with the advice from its last refusal, until it works or the tries are up."""
    for _ in range(tries - 1):
        try:
            return attempt(advice)
        except Refused as refusal:
            advice = str(refusal)
    return attempt(advice)
