"""A person at the terminal, answering a calibration's prompts."""

import re
import shlex
from pathlib import Path

from pib_client.cli.keyboard import has_keyboard, read_key
from pib_core.errors import CancelledError, InputError
from pib_core.files import read_bytes
from pib_core.jogs import ALONG_SHEET, KEYS, Jog
from pib_draw.calibration import Answer, Kind, Prompt

DIRECTIONS = {**ALONG_SHEET, "lower": (0, 0, -1), "raise": (0, 0, 1)}
ARROWS = {"A": "up", "B": "down", "C": "right", "D": "left"}  # as terminals send them
MODIFIERS = {None: "", "2": "shift+", "3": "ctrl+", "5": "ctrl+"}  # Alt serves as Ctrl.
HELP = {
    Kind.SHEET: "Press Enter when the sheet is in place and the arm is free to move.",
    Kind.TOUCH: (
        "Type left, right, up or down (on the sheet as printed), or lower or raise, with the "
        "millimetres, such as `lower 5`. Enter alone repeats that. Type `touch` when it touches."
    ),
    Kind.PHOTO: "Type the photo's path, or `camera`; or `keep` to end with the result so far.",
}
KEY_HELP = """\
  arrows  1 cm along the sheet as printed; with Shift 4 cm, with Ctrl 2 mm
  1 to 9  the tip is at least that many cm high: lower it most of the way
  - . +   lower it by 3 mm, lower it by 1 mm, raise it by 5 mm
  t       it touches"""
EARLIER_RUN_HELP = (
    "Type `continue` to go on with it, or `keep` to end it with the result so far. "
    "Enter alone starts anew, on a new sheet."
)


class TerminalUser:
    """A calibration's `User`. Raises CancelledError when the input ends."""

    def __init__(self) -> None:
        self._last_prompt = Prompt(Kind.WAIT, "")
        self._last_jog: Jog | None = None

    def ask(self, prompt: Prompt) -> Answer:
        last, self._last_prompt = self._last_prompt, prompt
        by_key = prompt.kind == Kind.TOUCH and has_keyboard()
        for line in prompt.text.splitlines():
            if line not in last.text.splitlines():
                print(line)
        if prompt.advice and (prompt.advice != last.advice or not by_key):
            print(f"Note: {prompt.advice}.")
        if (prompt.kind, prompt.cross) != (last.kind, last.cross):
            self._last_jog = None
            has_earlier_run = prompt.kind == Kind.SHEET and prompt.advice
            print(
                KEY_HELP if by_key else EARLIER_RUN_HELP if has_earlier_run else HELP[prompt.kind]
            )
        while True:
            try:
                answer = self._key() if by_key else self._line(prompt.kind, f"{prompt.kind}> ")
                answer.check(prompt)
                self._last_jog = answer.jog if answer.kind == Kind.JOG else None
                return answer
            except InputError as error:
                self._last_jog = None
                print(error)
            except EOFError:
                raise CancelledError("the input has ended; the profile is unchanged") from None

    def _key(self) -> Answer:
        """A letter that is no key of ours begins a line, so that `left 5` never lowers the pen."""
        if (key := read_key()) in ("", "\x04"):
            raise EOFError
        if arrow := re.fullmatch(r"\033[\[O](?:1;([235]))?([A-D])", key):
            key = MODIFIERS[arrow[1]] + ARROWS[arrow[2]]
        if key in KEYS:
            return Answer(Kind.JOG, KEYS[key])
        if key.lower() == "t":
            return Answer(Kind.TOUCH)
        if key.isalpha():
            return self._line(Kind.TOUCH, f"{Kind.TOUCH}> {key}", begun=key)
        if key == "\n" and self._last_jog:
            return Answer(Kind.JOG, self._last_jog)
        raise InputError(KEY_HELP)

    def _line(self, kind: str, prefix: str, begun: str = "") -> Answer:
        line = (begun + input(prefix)).strip()
        if line.lower() in (Kind.TOUCH, Kind.CAMERA, Kind.CONTINUE, Kind.KEEP):
            return Answer(line.lower())
        if kind == Kind.SHEET:
            if line and self._last_prompt.advice:  # A slip must not throw the earlier run away.
                raise InputError(EARLIER_RUN_HELP)
            return Answer(Kind.READY)
        if kind == Kind.PHOTO:
            return Answer(Kind.PHOTO, photo=read_bytes(_path_in(line)))
        if not line and self._last_jog:
            return Answer(Kind.JOG, self._last_jog)
        try:
            word, amount = line.lower().removesuffix("mm").replace(",", ".").split()
            return Answer(Kind.JOG, tuple(float(amount) / 1000 * part for part in DIRECTIONS[word]))
        except (KeyError, ValueError):
            raise InputError(HELP[kind]) from None


def _path_in(line: str) -> str:
    """Terminals quote or escape the name of a file that is dragged into them."""
    if not line:
        raise InputError(HELP[Kind.PHOTO])
    try:
        return line if Path(line).exists() else " ".join(shlex.split(line))
    except (OSError, ValueError):
        return line
