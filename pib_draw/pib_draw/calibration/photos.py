"""Asking for a photo of a pattern until one can be used."""

from collections.abc import Sequence

from pib_core.camera import Pixels
from pib_core.errors import InputError, TimedOutError, UnavailableError
from pib_core.paper import Paper
from pib_draw.calibration.dialogue import Answer, Kind, Prompt, RefusedAnswer, User
from pib_draw.calibration.ink import Ink, find_ink
from pib_draw.calibration.layout import Layout
from pib_draw.calibration.pen_mover import Robot
from pib_sketch.raster import read_picture

TRIES = 6  # for one pattern
LEAST_INK = 0.01  # m of new line, below which a photo shows none
TEXT = "Take a photo of the whole sheet without moving it, or use pib's head camera."
NOT_FOUND = (
    "the pattern that was just drawn is not in the photo; take a new one of this sheet, even if "
    "you see no new ink"
)


class EndedByUser(Exception):
    """The user is content with the best result so far."""


class Photos:
    """Takes them from the user or the head camera."""

    def __init__(self, robot: Robot, user: User, paper: Paper) -> None:
        self._robot, self._user, self._paper = robot, user, paper
        self.count = 0

    def new_ink(self, earlier: Sequence[Ink], may_end: bool) -> Ink | None:
        """Return the new ink, or None if two photos show none.

        Raises EndedByUser only if the run `may_end`, and RefusedAnswer when the tries are up.
        """
        advice, was_blank = "", False
        for _ in range(TRIES):
            answer = self._user.ask(Prompt(Kind.PHOTO, TEXT, advice))
            if answer.kind == Kind.KEEP:
                if may_end:
                    raise EndedByUser
                advice = "no result has been measured yet; that takes two photos"
                continue
            try:
                ink = find_ink(self._pixels(answer), Layout(self._paper.size), earlier)
            except RefusedAnswer as refusal:
                advice = str(refusal)
                continue
            if ink.length > LEAST_INK:
                return ink
            if was_blank:
                return None
            advice, was_blank = NOT_FOUND, True
        raise RefusedAnswer(advice)

    def _pixels(self, answer: Answer) -> Pixels:
        self.count += 1
        self._user.tell("Looking for the ink")
        try:
            if answer.kind == Kind.CAMERA:
                return self._robot.look_at(self._paper)
            return read_picture(answer.photo)
        except (InputError, UnavailableError, TimedOutError) as error:
            cause = str(error).split(";")[0]
            raise RefusedAnswer(f"{cause}; give a phone's photo, as JPEG, HEIC or PNG") from None
