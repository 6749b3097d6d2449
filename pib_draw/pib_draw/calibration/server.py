"""The `calibrate` action and the `answer_calibration` service of the draw node."""

import threading
from contextlib import suppress
from dataclasses import replace

import numpy as np
from rclpy.node import Node

from pib_core.errors import InputError, PibError, RobotError, UnavailableError
from pib_core.ros.calling import Service
from pib_core.ros.messages import packed
from pib_core.ros.parameters import Parameters
from pib_core.ros.serving import Goal, ThreadedActionServer, serve
from pib_draw.arm import Arm
from pib_draw.calibration.dialogue import Answer
from pib_draw.calibration.remote_robot import RemoteRobot
from pib_draw.calibration.remote_user import RemoteUser
from pib_draw.calibration.settings import CalibrationSettings
from pib_interfaces.action import Calibrate
from pib_interfaces.srv import AnswerCalibration, SetProfile


class CalibrationServer:
    """Holds `arm_in_use` while it calibrates, as a drawing job does while it draws."""

    def __init__(self, node: Node, arm: Arm, arm_in_use: threading.Lock) -> None:
        self._facts, self._arm_in_use = arm.facts, arm_in_use
        self._settings = Parameters(node, CalibrationSettings)
        self._robot = RemoteRobot(node, arm)
        self._set_profile = Service(node, SetProfile, "set_profile")
        self._user: RemoteUser | None = None
        self._server = ThreadedActionServer(node, Calibrate, "calibrate", self._calibrate)
        serve(node, AnswerCalibration, "answer_calibration", self._answer)

    @property
    def busy(self) -> bool:
        return self._server.busy

    def cancel_all(self) -> None:
        self._server.cancel_all()

    def _answer(self, request: AnswerCalibration.Request, _: AnswerCalibration.Response) -> None:
        if (user := self._user) is None:
            raise InputError("no calibration is running; start one with `pib calibrate`")
        user.answer(request.number, Answer(request.kind, tuple(request.jog), bytes(request.photo)))

    def _calibrate(self, goal: Goal) -> None:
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
                raise type(error)(f"{error}; the profile is unchanged") from None
            raise
        finally:
            goal.result.robot_time, self._user = self._robot.seconds, None
            self._arm_in_use.release()

    def _run(self, goal: Goal, user: RemoteUser) -> None:
        # Imported late: a node that only draws should not carry SciPy and OpenCV.
        from pib_draw.calibration.procedure import Procedure

        request, result = goal.request, goal.result
        settings = self._settings.for_request(request)
        setup = self._facts.profile().drawing_setup(request.arm, request.grip, request.paper)
        procedure = Procedure(self._robot, user, self._facts.model(), setup, settings)
        outcome = procedure.quick() if request.quick else procedure.full()
        goal.check_cancelled()
        profile = self._facts.profile()  # It may have gained poses in the meantime.
        calibrations = {**profile.calibrations, setup.key: outcome.calibration.to_dict()}
        self._set_profile.call(profile=replace(profile, calibrations=calibrations).to_json())
        result.message, result.before, result.after = outcome.message, outcome.before, outcome.after
        result.touches, result.photos = outcome.touches, outcome.photos
        result.picture = packed("B", np.frombuffer(outcome.picture, np.uint8))
