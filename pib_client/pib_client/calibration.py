"""A client of the `calibrate` action."""

import queue
from collections.abc import Callable
from contextlib import suppress
from typing import Any

import numpy as np

from pib_client.session import Session
from pib_core.arrays import Array
from pib_core.errors import InputError, PibError, UnavailableError
from pib_core.ros.calling import POLL_PERIOD
from pib_core.ros.messages import packed
from pib_draw.calibration import dialogue
from pib_draw.calibration.dialogue import Answer, Prompt
from pib_draw.calibration.scripted import ScriptedUser
from pib_interfaces.action import Calibrate
from pib_interfaces.srv import AnswerCalibration, StandBy


def calibrate(
    session: Session, ask: Callable[[Prompt], Answer], tell: Callable[[str], None], **fields: Any
) -> Any:
    """Return the result of a goal with these fields. Any error here cancels it first."""
    prompts: queue.SimpleQueue[Any] = queue.SimpleQueue()
    answers = session.service(AnswerCalibration, "answer_calibration")
    action = session.action(Calibrate, "calibrate")
    goal, newest = action.start(lambda feedback: prompts.put(feedback.prompt), **fields), 0
    try:
        while not goal.done:
            goal.check_server()
            try:
                message = prompts.get(timeout=POLL_PERIOD)
            except queue.Empty:
                continue
            if message.number <= newest:
                continue
            newest = message.number
            if message.kind == dialogue.WAIT:
                tell(message.text)
                continue
            answer = ask(_prompt_of(message))
            photo = packed("B", np.frombuffer(answer.photo, np.uint8))
            # The prompt may have been answered from a browser, or withdrawn, in the meantime.
            with suppress(InputError):
                jog = list(map(float, answer.jog))
                answers.call(number=newest, kind=answer.kind, jog=jog, photo=photo)
    except BaseException:
        with suppress(PibError):
            goal.cancel()
            goal.wait()
        raise
    return goal.result()


def scripted_user(session: Session) -> ScriptedUser:
    return ScriptedUser(_SimulatedSenses(session))


class _SimulatedSenses:
    def __init__(self, session: Session) -> None:
        self._stand_by = session.service(StandBy, "executor/stand_by")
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


def _prompt_of(message: Any) -> Prompt:
    cross, sheet = tuple(message.cross), bytes(message.sheet_pdf)
    return Prompt(message.kind, message.text, message.advice, cross, sheet)
