"""The `calibrate` action and the `answer_calibration` service of the draw node."""

import queue
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from pib_core.errors import InputError, PibError, RobotError, TimedOutError, UnavailableError
from pib_core.files import user_folder
from pib_core.objects import held_by
from pib_core.pib_only import check_pib
from pib_core.ros.host import Goal, Host
from pib_core.ros.interfaces import AnswerCalibration, Calibrate, CalibrationPrompt
from pib_core.ros.messages import packed_bytes
from pib_draw.arm import Arm
from pib_draw.calibration.dialogue import Answer, Kind, Prompt
from pib_draw.calibration.remote_robot import RemoteRobot
from pib_draw.journal import jobs_folder
from pib_draw.settings import CalibrationSettings
from pib_ik.correction import sleeved

REPEAT_PERIOD = 0.5  # s; feedback that is sent before a client listens is lost
ANSWER_TIMEOUT = 30 * 60.0  # s, after which the robot is freed for other work


class RemoteUser:
    """A `User`. `describe` may add to a touch's prompt what there is to see at its cross."""

    def __init__(self, goal: Goal, describe: Callable[[tuple[float, ...]], str]) -> None:
        self._goal, self._describe = goal, describe
        self._answers: queue.SimpleQueue[Answer] = queue.SimpleQueue()
        self._lock = threading.Lock()
        self._number = 0
        self._open: Prompt | None = None

    def ask(self, prompt: Prompt) -> Answer:
        if prompt.kind == Kind.TOUCH:
            prompt = replace(prompt, text=prompt.text + self._describe(prompt.cross))
        feedback, deadline = self._put(prompt), time.monotonic() + ANSWER_TIMEOUT
        while time.monotonic() < deadline:
            self._goal.check_cancelled()
            self._goal.feedback(feedback)
            try:
                return self._answers.get(timeout=REPEAT_PERIOD)
            except queue.Empty:
                continue
        raise TimedOutError(f"nobody answered for {ANSWER_TIMEOUT / 60:g} min")

    def tell(self, text: str) -> None:
        self._goal.feedback(self._put(Prompt(Kind.WAIT, text)))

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
            sheet_pdf=packed_bytes(prompt.sheet_pdf),
        )
        return Calibrate.Feedback(prompt=message)


class CalibrationServer:
    """Holds `arm_in_use` while it calibrates, as a drawing job does while it draws."""

    def __init__(self, host: Host, arm: Arm, arm_in_use: threading.Lock, address: str) -> None:
        self._client, self._arm_in_use = arm.client, arm_in_use
        self._settings = host.settings(CalibrationSettings)
        self._robot, self._address = RemoteRobot(arm), address
        self._notes: Path | None = None  # of the full calibration that runs
        self._client.connect("set_profile")
        self._user: RemoteUser | None = None
        host.serve_action("calibrate", self._calibrate)
        host.serve("answer_calibration", self._answer)

    def _answer(self, request: AnswerCalibration.Request, _: AnswerCalibration.Response) -> None:
        if (user := self._user) is None:
            raise InputError("no calibration is running; start one with `pib calibrate`")
        user.answer(request.number, Answer(request.kind, tuple(request.jog), bytes(request.photo)))

    def _calibrate(self, goal: Goal) -> None:
        check_pib(self._client.model(), "calibration")
        if not self._arm_in_use.acquire(blocking=False):
            raise RobotError("pib is drawing or calibrating; wait for that or cancel it")
        try:
            self._robot.begin(goal.cancelled.is_set)
            self._user = RemoteUser(goal, self._robot.simulated_view)
            self._run(goal, self._user)
        except Exception as error:
            if not isinstance(error, UnavailableError):  # Else nobody is there to lift it.
                with suppress(PibError):
                    self._robot.lift_pen()
            if isinstance(error, PibError):
                is_kept = self._notes is not None and self._notes.exists()
                rest = ", and `pib calibrate` can continue from here" if is_kept else ""
                raise type(error)(f"{error}; the profile is unchanged{rest}") from None
            raise
        finally:
            goal.result.robot_time, self._user, self._notes = self._robot.seconds, None, None
            self._arm_in_use.release()

    def _run(self, goal: Goal, user: RemoteUser) -> None:
        # Imported late: a node that only draws should not carry SciPy and OpenCV.
        from pib_draw.calibration.procedure import Procedure

        request, result = goal.request, goal.result
        settings = self._settings.for_request(request)
        setup = self._client.profile().drawing_setup(request.arm, request.grip, request.paper)
        held = held_by(self._client.set_objects(), setup.arm)
        if is_sleeved := bool(held and held.kind == "pen" and setup.grip == "fist"):
            setup = sleeved(setup)
        robot = jobs_folder(self._address, self._client.transport.namespace).name
        notes = user_folder("state") / "calibrations" / robot / f"{setup.key}.npz"
        self._notes = None if request.quick else notes
        procedure = Procedure(self._robot, user, self._client.model(), setup, settings, notes)
        outcome = procedure.quick() if request.quick else procedure.full()
        goal.check_cancelled()
        profile = self._client.profile()  # It may have gained poses in the meantime.
        calibrations = {**profile.calibrations, setup.key: outcome.calibration.to_dict()}
        tools = {**profile.tools, setup.key: setup.tool} if is_sleeved else profile.tools
        self._client.save_profile(replace(profile, tools=tools, calibrations=calibrations))
        if self._notes:
            notes.unlink(missing_ok=True)
        result.message, result.before, result.after = outcome.message, outcome.before, outcome.after
        result.touches, result.photos = outcome.touches, outcome.photos
        result.picture = packed_bytes(outcome.picture)
