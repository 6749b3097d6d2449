"""The user at the other end of the `calibrate` action and the `answer_calibration` service."""

import queue
import threading
import time
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from pib_core.errors import InputError, TimedOutError
from pib_core.ros.messages import packed
from pib_core.ros.serving import Goal
from pib_draw.calibration import dialogue
from pib_draw.calibration.dialogue import Answer, Prompt
from pib_interfaces.action import Calibrate
from pib_interfaces.msg import CalibrationPrompt

REPEAT_PERIOD = 0.5  # s; feedback that is sent before a client listens is lost
PATIENCE = 30 * 60.0  # s, after which the robot is freed for other work


class RemoteUser:
    """A `User`. `describe` may add to a touch's prompt what there is to see at its cross."""

    def __init__(self, goal: Goal, describe: Callable[[tuple[float, ...]], str]) -> None:
        self._goal, self._describe = goal, describe
        self._answers: queue.SimpleQueue[Answer] = queue.SimpleQueue()
        self._lock = threading.Lock()
        self._number = 0
        self._open: Prompt | None = None

    def ask(self, prompt: Prompt) -> Answer:
        if prompt.kind == dialogue.TOUCH:
            prompt = replace(prompt, text=prompt.text + self._describe(prompt.cross))
        feedback, deadline = self._put(prompt), time.monotonic() + PATIENCE
        while time.monotonic() < deadline:
            self._goal.check_cancelled()
            self._goal.feedback(feedback)
            try:
                return self._answers.get(timeout=REPEAT_PERIOD)
            except queue.Empty:
                continue
        raise TimedOutError(f"nobody answered for {PATIENCE / 60:g} min; start again")

    def tell(self, text: str) -> None:
        self._goal.feedback(self._put(Prompt(dialogue.WAIT, text)))

    def answer(self, number: int, answer: Answer) -> None:
        """Take one answer for each prompt, so that a held key cannot pile up jogs."""
        with self._lock:
            if self._open is None or number != self._number:
                raise InputError("pib is still busy with the last answer; wait for the next prompt")
            answer.check(self._open)
            self._open = None
        self._answers.put(answer)

    def _put(self, prompt: Prompt) -> Calibrate.Feedback:
        with self._lock:
            self._number, self._open = self._number + 1, prompt
        message = CalibrationPrompt(
            number=self._number,
            kind=prompt.kind,
            text=prompt.text,
            advice=prompt.advice,
            cross=list(prompt.cross),
            sheet_pdf=packed("B", np.frombuffer(prompt.sheet_pdf, np.uint8)),
        )
        return Calibrate.Feedback(prompt=message)
