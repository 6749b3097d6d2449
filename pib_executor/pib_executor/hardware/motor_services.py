"""The motor services of pib's backend, as calls through rosbridge. Each is safe to repeat."""

import math
import time
from collections.abc import Iterable, Mapping
from concurrent.futures import Future
from typing import TypeVar

import numpy as np

from pib_core.errors import RobotError, TimedOutError
from pib_core.rosbridge import Message, Rosbridge
from pib_executor.hardware.features import RADIANS, UnsupportedError
from pib_executor.hardware.link import NOT_ANSWERING

MOVE, READ, CONFIGURE = "/apply_joint_trajectory", "/get_joint_position", "/apply_motor_settings"
TIMEOUT = 4.0  # s
TRIES = 3
AT_ONCE = {"sec": 0, "nanosec": 1_000_000}

Key = TypeVar("Key")


def move_request(layout: str | None, angles: Mapping[str, float]) -> Message:
    """Return the request for targets, in centidegrees, that the motors are to take at once."""
    points: list[Message] = [{"positions": [float(angle)]} for angle in angles.values()]
    if layout == RADIANS:
        positions = [math.radians(angle / 100) for angle in angles.values()]
        points = [{"positions": positions, "time_from_start": AT_ONCE}]
    return {"joint_trajectory": {"joint_names": list(angles), "points": points}}


def settings_request(name: str, values: Message, partial: bool) -> Message:
    """Without `partial`, pib stores the settings that are left out as zero."""
    if min(values.get("pulse_width_min", 0), values.get("pulse_width_max", 0)) < 0:
        raise UnsupportedError(
            f"the stored pulse widths of {name} would move its zero", "correct them in Cerebra"
        )
    request: Message = {"motor_settings": {"motor_name": name, **values}}
    return {**request, "apply_fields": list(values)} if partial else request


def reading_in(name: str, answer: Message) -> int:
    if not answer.get("successful"):
        raise RobotError(f"pib cannot read {name} ({answer.get('message')}); restart pib")
    return int(answer["position"])


class MotorServices:
    """Also keeps time, as the link needs to know how many commands may be under way."""

    def __init__(self, bridge: Rosbridge) -> None:
        self.bridge = bridge
        self.call_time = 0.0  # s for which a call keeps the robot busy
        self._round_trips: list[float] = []

    @property
    def latency(self) -> float:
        """Seconds within which three in four lone calls were answered."""
        return float(np.percentile(self._round_trips, 75, method="nearest"))

    def call(self, service: str, request: Message) -> Message:
        start = time.monotonic()
        answer = self._answer(service, request, self.bridge.call_async(service, request))
        self._round_trips.append(time.monotonic() - start)
        return answer

    def call_all(self, service: str, requests: Mapping[Key, Message]) -> dict[Key, Message]:
        calls = {key: self.bridge.call_async(service, each) for key, each in requests.items()}
        return {key: self._answer(service, requests[key], call) for key, call in calls.items()}

    def accepted(self, service: str, requests: Mapping[Key, Message]) -> set[Key]:
        """Return the requests that fit the service's type. rosbridge refuses the others."""
        taken: set[Key] = set()
        for _ in range(TRIES):  # A call that merely failed must not pass for a missing field.
            calls = {k: self.bridge.call_async(service, r) for k, r in requests.items()}
            failures = {key: self._failure(call) for key, call in calls.items()}
            taken.update(key for key, failure in failures.items() if not failure)
            requests = {
                key: requests[key]
                for key, failure in failures.items()
                if failure and "does not have a field" not in failure
            }
        return taken

    def move(self, request: Message) -> Message:
        return self.call(MOVE, request)

    def read(self, name: str) -> int:
        """Return a motor's angle as pib reports it."""
        return reading_in(name, self.call(READ, {"joint_name": name}))

    def read_all(self, names: Iterable[str]) -> dict[str, int]:
        requests = {name: {"joint_name": name} for name in names}
        calls = {name: self.bridge.call_async(READ, each) for name, each in requests.items()}
        times: list[float] = []
        for call in calls.values():
            call.add_done_callback(lambda _: times.append(time.monotonic()))
        answers = {name: self._answer(READ, requests[name], call) for name, call in calls.items()}
        if len(times) > 1:
            self.call_time = (max(times) - min(times)) / (len(times) - 1)
        return {name: reading_in(name, answer) for name, answer in answers.items()}

    def _answer(self, service: str, request: Message, call: Future[Message]) -> Message:
        for _ in range(TRIES - 1):
            if not self._failure(call):
                break
            call = self.bridge.call_async(service, request)
        if failure := self._failure(call):
            raise RobotError(f"{failure}; wait a minute if it is starting up, otherwise restart it")
        return call.result()

    def _failure(self, call: Future[Message]) -> str:
        """Wait, and return rosbridge's own words if the call has failed."""
        try:
            self.bridge.result(call, "the motor node", TIMEOUT)
        except TimedOutError:
            raise TimedOutError(NOT_ANSWERING) from None
        except RobotError as error:
            return str(error)
        return ""
