"""The motor services of pib's backend, as calls through rosbridge."""

import statistics
import time
from collections.abc import Iterable, Mapping
from concurrent.futures import Future

from pib_core.errors import RobotError, TimedOutError
from pib_core.rosbridge import Message, Rosbridge
from pib_executor.hardware.ledger import ByMotor
from pib_executor.hardware.link import NOT_ANSWERING
from pib_executor.hardware.wiring import Motor

MOVE, READ, CONFIGURE = "/apply_joint_trajectory", "/get_joint_position", "/apply_motor_settings"
TIMEOUT = 4.0  # s


class MotorServices:
    """Also keeps time, as the link needs to know how many commands may be under way."""

    def __init__(self, bridge: Rosbridge, motors: Mapping[str, Motor]) -> None:
        self.call_time = 0.0  # s for which a call keeps the robot busy
        self._bridge, self._motors = bridge, motors
        self._round_trips: list[float] = []

    @property
    def latency(self) -> float:
        return statistics.median(self._round_trips)

    def start_move(self, request: Message) -> Future[Message]:
        return self._bridge.call_async(MOVE, request)

    def start_read(self, name: str) -> Future[Message]:
        return self._bridge.call_async(READ, {"joint_name": name})

    def angle_in(self, name: str, answer: Message) -> int:
        if not answer.get("successful"):
            raise RobotError(f"pib cannot read {name} ({answer.get('message')}); restart pib")
        return self._motors[name].from_first_pin(answer["position"])

    def move(self, request: Message) -> bool:
        return bool(self._timed(self.start_move(request)).get("successful"))

    def read(self, name: str) -> int:
        return self.angle_in(name, self._timed(self.start_read(name)))

    def read_all(self, names: Iterable[str]) -> dict[str, int]:
        calls = {name: self.start_read(name) for name in names}
        angles, times = {}, []
        for name, call in calls.items():
            angles[name] = self.angle_in(name, self.result(call))
            times.append(time.monotonic())
        if len(times) > 1:
            self.call_time = (times[-1] - times[0]) / (len(times) - 1)
        return angles

    def configure(self, settings: ByMotor) -> list[str]:
        """Write whole settings, as pib stores omitted ones as zero. Return the motors that took."""
        calls = {
            name: self._bridge.call_async(
                CONFIGURE, {"motor_settings": {"motor_name": name, **values}}
            )
            for name, values in settings.items()
        }
        answers = {name: self.result(call) for name, call in calls.items()}
        return [name for name, answer in answers.items() if answer.get("settings_applied")]

    def _timed(self, call: Future[Message]) -> Message:
        start = time.monotonic()
        answer = self.result(call)
        self._round_trips.append(time.monotonic() - start)
        return answer

    def result(self, call: Future[Message]) -> Message:
        try:
            return self._bridge.result(call, "the motor node", TIMEOUT)
        except (TimedOutError, RobotError) as error:
            raise type(error)(NOT_ANSWERING) from None
