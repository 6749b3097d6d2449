"""What passes between the calibration and its user."""

from dataclasses import dataclass
from typing import Protocol

from pib_core.errors import InputError
from pib_core.jogs import LONGEST_JOG


class Kind:
    """The kinds of prompt and of answer, as the ROS interfaces name them."""

    SHEET, TOUCH, PHOTO, WAIT = "sheet", "touch", "photo", "wait"
    READY, JOG, CAMERA = "ready", "jog", "camera"
    CONTINUE, KEEP = "continue", "keep"


ANSWERS = {
    Kind.SHEET: (Kind.READY, Kind.CONTINUE, Kind.KEEP),
    Kind.TOUCH: (Kind.JOG, Kind.TOUCH),
    Kind.PHOTO: (Kind.PHOTO, Kind.CAMERA, Kind.KEEP),
}

NO_FARTHER = "the arm reaches no farther that way; touch as near as it gets"


@dataclass(frozen=True)
class Prompt:
    """What the user is asked to do, as CalibrationPrompt.msg has it."""

    kind: str
    text: str
    advice: str = ""  # why the last answer was refused, or what does not fit
    cross: tuple[float, ...] = (0.0, 0.0)  # m right of and up from the sheet's centre
    sheet_pdf: bytes = b""


@dataclass(frozen=True)
class Answer:
    """The user's reply, as AnswerCalibration.srv has it."""

    kind: str
    jog: tuple[float, ...] = (0.0, 0.0, 0.0)  # m right, up and away from the paper
    photo: bytes = b""

    def check(self, prompt: Prompt) -> None:
        """Raise InputError unless this answers the prompt, with a jog that is safe."""
        if self.kind not in (allowed := ANSWERS.get(prompt.kind, ())):
            wanted = " or ".join(allowed) or "no answer"
            raise InputError(f"this step takes {wanted}, not {self.kind!r}")
        if not all(abs(step) <= LONGEST_JOG for step in self.jog):
            raise InputError(f"a jog goes at most {LONGEST_JOG * 1000:g} mm; take smaller steps")


class User(Protocol):
    """A person, or a script in their place."""

    def ask(self, prompt: Prompt) -> Answer:
        """Return an answer that passes `Answer.check`, or raise CancelledError."""

    def tell(self, text: str) -> None:
        """Say what the robot is doing."""


class RefusedAnswer(InputError):
    """A touch or photo that cannot be used, with advice for the next try."""
