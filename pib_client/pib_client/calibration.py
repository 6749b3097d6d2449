"""A client of the `calibrate` action."""

from collections.abc import Callable
from contextlib import suppress
from typing import Any

import numpy as np

from pib_client.session import Session
from pib_core.arrays import Array
from pib_core.errors import InputError, UnavailableError
from pib_draw.calibration import Answer, Kind, Prompt


def calibrate(
    session: Session, ask: Callable[[Prompt], Answer], tell: Callable[[str], None], **fields: Any
) -> Any:
    """Return the result of a goal with these fields. Any error here cancels it first."""
    newest = 0
    session.connect("answer_calibration")

    def watch(feedback: Any) -> None:
        nonlocal newest
        if (told := feedback.prompt).number <= newest:
            return
        newest = told.number
        if told.kind == Kind.WAIT:
            tell(told.text)
            return
        sheet = bytes(told.sheet_pdf)
        answer = ask(Prompt(told.kind, told.text, told.advice, tuple(told.cross), sheet))
        # The prompt may have been answered from a browser, or withdrawn, in the meantime.
        with suppress(InputError):
            session.answer_calibration(newest, answer.kind, answer.jog, answer.photo)

    return session.run("calibrate", watch, **fields)


class SimulatorObserver:
    """What a person beside the physics simulator's board could see, for a ScriptedUser."""

    def __init__(self, session: Session) -> None:
        self._stand_by = session.service("executor/stand_by")
        try:
            self._stand_by.wait()
        except UnavailableError:
            raise InputError(
                "a script can watch only the physics simulator; start the nodes with sim:=physics"
            ) from None

    def watch_pen(self) -> tuple[Array, bool]:
        seen = self._stand_by.call()
        return np.array(seen.tip), seen.touching

    def phone_photo(self) -> bytes:
        return bytes(self._stand_by.call(photo=True).photo)
