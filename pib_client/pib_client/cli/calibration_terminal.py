"""A person at the terminal, answering a calibration's prompts."""

import shlex
from pathlib import Path

from pib_core.errors import CancelledError, InputError
from pib_core.files import read_bytes
from pib_draw.calibration import Answer, Kind, Prompt

DIRECTIONS = {
    "left": (-1, 0, 0),
    "right": (1, 0, 0),
    "up": (0, 1, 0),
    "down": (0, -1, 0),
    "lower": (0, 0, -1),
    "raise": (0, 0, 1),
}
HELP = {
    Kind.SHEET: "Press Enter when the sheet is in place and the arm is free to move.",
    Kind.TOUCH: (
        "Type left, right, up or down (on the sheet as printed), or lower or raise, with the "
        "millimetres, such as `lower 5`. Enter alone repeats that. Type `touch` when it touches."
    ),
    Kind.PHOTO: "Type the photo's path, or `camera`.",
}


class TerminalUser:
    """A calibration's `User`. Raises CancelledError when the input ends."""

    def __init__(self) -> None:
        self._last_prompt = Prompt(Kind.WAIT, "")
        self._last_jog = ""

    def ask(self, prompt: Prompt) -> Answer:
        last, self._last_prompt = self._last_prompt, prompt
        if prompt.advice:
            print(f"Refused: {prompt.advice}.")
        for line in prompt.text.splitlines():
            if line not in last.text.splitlines():
                print(line)
        if (prompt.kind, prompt.cross) != (last.kind, last.cross):
            self._last_jog = ""
            print(HELP[prompt.kind])
        while True:
            try:
                answer = self._understand(prompt.kind, input(f"{prompt.kind}> ").strip())
                answer.check(prompt)
                return answer
            except InputError as error:
                print(error)
            except EOFError:
                raise CancelledError("the input has ended; the profile is unchanged") from None

    def _understand(self, kind: str, line: str) -> Answer:
        if kind == Kind.SHEET:
            return Answer(Kind.READY)
        if line.lower() in (Kind.TOUCH, Kind.CAMERA):
            return Answer(line.lower())
        if kind == Kind.PHOTO:
            return Answer(Kind.PHOTO, photo=read_bytes(_path_in(line)))
        line, self._last_jog = line or self._last_jog, ""
        try:
            word, amount = line.lower().removesuffix("mm").replace(",", ".").split()
            jog = tuple(float(amount) / 1000 * part for part in DIRECTIONS[word])
        except (KeyError, ValueError):
            raise InputError(HELP[kind]) from None
        self._last_jog = line
        return Answer(Kind.JOG, jog)


def _path_in(line: str) -> str:
    """Terminals quote or escape the name of a file that is dragged into them."""
    if not line:
        raise InputError(HELP[Kind.PHOTO])
    try:
        return line if Path(line).exists() else " ".join(shlex.split(line))
    except (OSError, ValueError):
        return line
