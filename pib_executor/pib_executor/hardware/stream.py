"""The stream of targets to pib's motor node, through rosbridge.

Single targets are sent, not timed trajectories: pib's own interpolation is no faster, and its
older releases cannot be interrupted while they run one.
"""

import math
import time
from collections import Counter, deque
from collections.abc import Iterable, Mapping
from concurrent import futures
from dataclasses import dataclass

from pib_core.errors import PibError, RobotError, TimedOutError, UnavailableError
from pib_core.joints import MOTORS
from pib_core.rosbridge import Message
from pib_executor.hardware.link import NOT_ANSWERING, UNPLUGGED
from pib_executor.hardware.motor import Motor
from pib_executor.hardware.motor_services import (
    MOVE,
    READ,
    MotorServices,
    angle_from_reply,
    move_request,
)
from pib_executor.hardware.targets import Targets

SEND_PERIOD = 0.018  # s; each call costs pib a new ROS client
IDLE_PERIOD = 0.05  # s
MAX_WINDOW = 14  # calls
CALL_TIMEOUT = 1.2  # s beyond the latency; rosbridge may spend 1 s on finding the service
MAX_FAILURES = 4  # in a row for one motor; more would leave a gap in its path
RETRY_PAUSE = 0.05  # s for each failure so far
# Error codes that a second try would only meet again.
CURES = {
    "out_of_range": "check that motor's range in Cerebra",
    "unknown_motor": "restart pib",
    "not_finite": "please report it",
    "legacy_shape_rejected": "please report it",
}


@dataclass(frozen=True)
class Call:
    """A move of some motors, or a read of one."""

    answer: futures.Future[Message]
    names: tuple[str, ...]
    is_move: bool
    sent_at: float


class Stream:
    """Has only as many calls under way as the latency hides, so that none queues on the robot.

    `readable` are the motors whose targets can be read back.
    """

    def __init__(
        self,
        services: MotorServices,
        layout: str | None,
        targets: Targets,
        readable: Mapping[str, Motor],
    ) -> None:
        self.waiting_since = math.inf  # monotonic time of the oldest unconfirmed command
        self.retries = 0
        self._bridge, self._layout, self._targets = services.bridge, layout, targets
        self._motors, self._latency = readable, services.latency
        # Calls that overlap can swap places, so on a quick network each waits for the last.
        hidden = self._latency / max(services.call_time, SEND_PERIOD)
        self.window = 1 if hidden < 2 else min(math.ceil(hidden) + 1, MAX_WINDOW)
        self._calls: list[Call] = []
        self._failed: dict[str, float] = {}  # since when a motor's target is undelivered
        self._failures: Counter[str] = Counter()
        self._overlapped: set[str] = set()
        self._to_read: dict[str, None] = {}  # an ordered set
        self._rechecks: deque[tuple[str, ...]] = deque(maxlen=1)
        self._changed_at: dict[str, float] = {}
        self._next_send, self._halted = 0.0, False
        self._oldest_answered_at = self._lost_at = -math.inf

    def recheck(self, names: Iterable[str]) -> None:
        """Have these motors read, as another program may have moved them. For any thread."""
        now = time.monotonic()
        if others := tuple(name for name in names if not self._targets.is_driven(name, now)):
            self._rechecks.append(others)

    def exchange(self, may_read: bool) -> None:
        """Send the next targets, if any come soon. Raises a PibError if pib will not take them."""
        self._collect_answers()
        if len(self._calls) >= self.window:
            answers = [call.answer for call in self._calls]
            futures.wait(answers, IDLE_PERIOD, futures.FIRST_COMPLETED)
            return
        time.sleep(max(0.0, self._next_send - time.monotonic()))
        busy = self._calls or self._to_read or self._overlapped or self._failed
        angles = self._targets.take(SEND_PERIOD / 2 if busy else IDLE_PERIOD)
        if angles:
            self._halted = False
        elif not self._calls:
            angles = self._targets.sent(() if self._halted else self._overlapped)
            self._overlapped.clear()
        under_way = {name for call in self._calls if call.is_move for name in call.names}
        if angles := self._targets.sent(self._failed.keys() - under_way) | angles:
            self._overlapped.update(under_way)
            self._move(self._targets.sent(self._moving(angles)))
        elif may_read:
            self._read_external_move()

    def _moving(self, names: Iterable[str]) -> list[str]:
        """Add the motors that moved just now, so that any order of calls keeps to the path."""
        now = time.monotonic()
        self._changed_at.update(dict.fromkeys(names, now))
        span = 2 * self._latency if self.window > 1 else 0.0
        # pib moves them one after another, and the errors of neighbouring joints partly cancel.
        return [name for name in MOTORS if now - self._changed_at.get(name, -math.inf) <= span]

    def halt(self) -> None:
        """After a stop, not even a last step that was overtaken is sent again. For any thread."""
        self._halted = True

    def _move(self, angles: Mapping[str, int]) -> None:
        now = time.monotonic()
        self.waiting_since = min(self.waiting_since, now)
        answer = self._bridge.call_async(MOVE, move_request(self._layout, angles))
        self._calls.append(Call(answer, tuple(angles), True, now))
        self._next_send = now + SEND_PERIOD
        self._queue_reads(angles)  # Others' echoes pass for ours meanwhile.

    def _queue_reads(self, names: Iterable[str]) -> None:
        self._to_read.update(dict.fromkeys(name for name in names if name in self._motors))

    def _read_external_move(self) -> None:
        """Read a motor that another program may have moved. Echoes are thinned, so any may be."""
        if self._rechecks:
            names, self._to_read = (*self._rechecks.pop(), *self._to_read, *self._motors), {}
            self._queue_reads(names)
        now = time.monotonic()
        if name := next((n for n in self._to_read if not self._targets.is_driven(n, now)), None):
            del self._to_read[name]
            answer = self._bridge.call_async(READ, {"joint_name": name})
            self._calls.append(Call(answer, (name,), False, now))

    def _collect_answers(self) -> None:
        if self._bridge.fault:
            raise UnavailableError(self._bridge.fault)
        now = time.monotonic()
        for call in list(self._calls):
            if call.answer.done():
                if call is self._calls[0]:  # The others may merely have been queued behind it.
                    self._oldest_answered_at = now
                self._calls.remove(call)
                self._take_answer(call)
            elif now - max(call.sent_at, self._oldest_answered_at) > self._latency + CALL_TIMEOUT:
                self._calls.remove(call)
                self._retry_lost(call, now)
        moves = [call.sent_at for call in self._calls if call.is_move]
        self.waiting_since = min([*moves, *self._failed.values()], default=math.inf)

    def _retry_lost(self, call: Call, now: float) -> None:
        """One silence counts once, however many calls were under way when it began."""
        if is_new_silence := call.sent_at > self._lost_at:
            self._lost_at = now
        self._retry(call, TimedOutError(NOT_ANSWERING), MAX_FAILURES - 1 if is_new_silence else 0)

    def _take_answer(self, call: Call) -> None:
        try:
            answer = call.answer.result()
            reading = 0 if call.is_move else angle_from_reply(call.names[0], answer)
        except RobotError as error:
            self._retry(call, RobotError(f"{error}; if that persists, restart pib"))
            return
        if call.is_move and not answer.get("successful"):
            self._retry(call, _refusal_error(call.names, answer))
            return
        for name in call.names:
            del self._failures[name]
            if call.is_move and self._failed.get(name, math.inf) < call.sent_at:
                del self._failed[name]
        if not call.is_move:
            name = call.names[0]
            if self._targets.report(name, self._motors[name].from_reading(reading), call.sent_at):
                self._queue_reads([name])  # A newer pib reports its ramp, which may go on.

    def _retry(self, call: Call, error: PibError, weight: int = 1) -> None:
        self._failures.update(dict.fromkeys(call.names, weight))
        failures = max(self._failures[name] for name in call.names)
        if failures > MAX_FAILURES:
            raise error
        self.retries += 1
        self._next_send = time.monotonic() + RETRY_PAUSE * (failures - 1)
        if call.is_move:
            self._failed = dict.fromkeys(call.names, call.sent_at) | self._failed
        else:
            self._queue_reads(call.names)


def _refusal_error(names: Iterable[str], answer: Message) -> RobotError:
    """Return the error in pib's own words, or raise it if it is no use to try again."""
    refused = [result for result in answer.get("results", ()) if result.get("error_code")]
    if not refused:
        return RobotError(f"pib refuses to move, and perhaps {' or '.join(names)} {UNPLUGGED}")
    reasons = ", ".join(
        f"{result.get('motor_name')}: {result['error_code']} ({result.get('detail')})"
        for result in refused
    )
    if cure := CURES.get(refused[0]["error_code"]):
        raise RobotError(f"pib refuses to move {reasons}; {cure}")
    return RobotError(f"pib cannot move {reasons}; check that motor's cable and power")
