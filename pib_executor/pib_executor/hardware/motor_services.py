"""The motor services of pib's backend, as calls through rosbridge. Each is safe to repeat."""

import math
import time
from collections.abc import Iterable, Mapping
from concurrent import futures
from concurrent.futures import Future
from contextlib import suppress
from typing import TypeVar

import numpy as np

from pib_core.errors import RobotError, TimedOutError, UnavailableError
from pib_core.rosbridge import Message, Rosbridge
from pib_executor.hardware.link import NOT_ANSWERING
from pib_executor.hardware.motor import RADIANS, UnsupportedError

MOVE, READ, CONFIGURE = "/apply_joint_trajectory", "/get_joint_position", "/apply_motor_settings"
TIMEOUT = 2.0  # s for each of two tries
MAX_TRIES = 3  # for a call that fails
BATCH_SIZE = 6  # calls at a time; a ROS service keeps ten requests, and drops the oldest for more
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
    """Return a request for CONFIGURE. Without `partial`, pib zeroes what is left out."""
    if min(values.get("pulse_width_min", 0), values.get("pulse_width_max", 0)) < 0:
        raise UnsupportedError(
            f"the stored pulse widths of {name} would move its zero", "correct them in Cerebra"
        )
    request: Message = {"motor_settings": {"motor_name": name, **values}}
    return {**request, "apply_fields": list(values)} if partial else request


def angle_from_reply(name: str, answer: Message) -> int:
    """Return the centidegrees in an answer of READ. Raises RobotError if the read failed."""
    if not answer.get("successful"):
        raise RobotError(f"pib cannot read {name} ({answer.get('message')}); restart pib")
    return int(answer["position"])


class MotorServices:
    """Also keeps time, as the link needs to know how many commands may be under way."""

    def __init__(self, bridge: Rosbridge) -> None:
        self.bridge = bridge
        self._round_trips: list[float] = []
        self._spacings: list[float] = []

    @property
    def call_time(self) -> float:
        """Seconds for which a call keeps the robot busy."""
        return float(np.median(self._spacings or [0.0]))

    @property
    def latency(self) -> float:
        """Seconds within which three in four lone calls were answered."""
        return float(np.percentile(self._round_trips, 75, method="nearest"))

    def call(self, service: str, request: Message) -> Message:
        """Return the response. Raises RobotError, TimedOutError or UnavailableError."""
        return self.call_all(service, {0: request})[0]

    def call_all(self, service: str, requests: Mapping[Key, Message]) -> dict[Key, Message]:
        """Make several calls at a time. Raises as `call` does."""
        calls = self._calls(service, requests)
        for call in calls.values():
            if error := call.exception():
                raise RobotError(f"{error}; wait a minute if it is starting up, or restart it")
        return {key: call.result() for key, call in calls.items()}

    def accepted(self, service: str, requests: Mapping[Key, Message]) -> set[Key]:
        """Return the requests that fit the service's type. rosbridge refuses the others."""
        return {key for key, call in self._calls(service, requests).items() if not call.exception()}

    def move(self, layout: str | None, angles: Mapping[str, float]) -> Message:
        """Send targets in centidegrees, and return pib's answer, which may be a refusal."""
        return self.call(MOVE, move_request(layout, angles))

    def read(self, name: str) -> int:
        """Return a motor's angle in centidegrees, as pib reports it."""
        return self.read_all([name])[name]

    def read_all(self, names: Iterable[str]) -> dict[str, int]:
        """Do as `read` does, for several motors at a time."""
        answers = self.call_all(READ, {name: {"joint_name": name} for name in names})
        return {name: angle_from_reply(name, answer) for name, answer in answers.items()}

    def _calls(self, service: str, requests: Mapping[Key, Message]) -> dict[Key, Future[Message]]:
        """Return each request's last call, which has ended. Raises if pib does not answer."""
        calls: dict[Key, Future[Message]] = {}
        keys = list(requests)
        for start in range(0, len(keys), BATCH_SIZE):
            open_keys, silences = keys[start : start + BATCH_SIZE], 0
            for _ in range(MAX_TRIES):
                calls |= self._try(service, {key: requests[key] for key in open_keys})
                open_keys = [key for key in open_keys if _is_worth_retrying(calls[key])]
                silences += (is_silent := not all(calls[key].done() for key in open_keys))
                if not open_keys or silences > 1:
                    break
            if is_silent:
                raise TimedOutError(NOT_ANSWERING)
        return calls

    def _try(self, service: str, requests: Mapping[Key, Message]) -> dict[Key, Future[Message]]:
        start = time.monotonic()
        calls = {key: self.bridge.call_async(service, each) for key, each in requests.items()}
        times: list[float] = []
        with suppress(futures.TimeoutError):
            for _ in futures.as_completed(calls.values(), TIMEOUT):
                times.append(time.monotonic() - start)
            if len(times) == 1:
                self._round_trips += times
            elif service == READ:
                self._spacings.append((times[-1] - times[0]) / (len(times) - 1))
        if self.bridge.fault:
            raise UnavailableError(self.bridge.fault)
        return calls


def _is_worth_retrying(call: Future[Message]) -> bool:
    if not call.done():
        return True
    return call.exception() is not None and "does not have a field" not in str(call.exception())
