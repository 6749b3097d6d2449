"""Driving a stock pib through its rosbridge."""

import math
import threading
import time
from collections import deque
from concurrent import futures
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from pib_core.address import Address
from pib_core.errors import RobotError, TimedOutError, UnavailableError
from pib_core.rosbridge import PORT, Message, Rosbridge
from pib_executor.hardware.camera import HeadCamera
from pib_executor.hardware.layouts import LayoutProbe
from pib_executor.hardware.ledger import SettingsLedger
from pib_executor.hardware.link import (
    NOT_ANSWERING,
    SWITCHED_OFF,
    UNPLUGGED,
    UNPOWERED,
    Link,
    sharp_ramps,
)
from pib_executor.hardware.motor_services import MotorServices
from pib_executor.hardware.physical import PhysicalBackend
from pib_executor.hardware.targets import Targets
from pib_executor.hardware.wiring import Motor, Wiring

PATIENCE = 0.7  # s of silence after which the connection counts as lost
ANSWER_TIMEOUT = 2.0  # s for a call, over a connection that lives
RELAY_TIMEOUT = 3.0  # s; pib reports its relay once a second
SEND_PERIOD = 0.018  # s; each call costs pib a new ROS client, and each motor two log lines
IDLE_PERIOD = 0.05  # s
ECHO_PERIOD = 100  # ms
MOST_UNDER_WAY = 14  # calls
WATCHED_SETTINGS = ("turned_on", "invert", "rotation_range_min", "rotation_range_max", "velocity")


class RosbridgeBackend(PhysicalBackend):
    """`address` is HOST, HOST:PORT or HOST:PORT:REST_PORT."""

    has_camera = True

    def __init__(self, address: str) -> None:
        super().__init__()
        self._address = Address.parse(address, PORT)
        self._camera = HeadCamera(address)

    def camera(self) -> NDArray[np.uint8] | None:
        return self._camera.frame()

    def _new_link(self) -> Link:
        return RosbridgeLink(self._address)


@dataclass(frozen=True)
class Call:
    """A move of some motors, or a read of one."""

    answer: futures.Future[Message]
    names: tuple[str, ...]
    is_move: bool
    sent_at: float


class RosbridgeLink(Link):
    """Has only as many calls under way as the latency hides, so that none queues on the robot."""

    def __init__(self, address: Address) -> None:
        super().__init__()
        self._address = address
        self._bridge: Rosbridge | None = None
        self._relay_heard = threading.Event()
        self._calls: deque[Call] = deque()
        self._to_read: dict[str, None] = {}  # an ordered set
        self._to_repeat: set[str] = set()
        self._echoes: deque[str] = deque(maxlen=1)  # the motor that others moved last
        self._next_send = 0.0

    def restore_settings(self) -> None:
        bridge, wiring, ledger = self._reach()
        # Settings switch a motor on, so leave alone a pib that still waits to take its start pose.
        if wiring.relay and not any(self._services.read_all(wiring.motors).values()):
            self._await_power(bridge)
        ledger.impose({})

    def close(self) -> None:
        if self._bridge:
            self._bridge.close()

    def _reach(self) -> tuple[Rosbridge, Wiring, SettingsLedger]:
        self._bridge = bridge = Rosbridge(str(self._address), PATIENCE)
        wiring = Wiring.fetch(self._address)
        self._services = MotorServices(bridge, wiring.motors)
        current = {name: motor.settings for name, motor in wiring.motors.items()}
        robot = " ".join(["rosbridge", *wiring.bricklets])
        return bridge, wiring, SettingsLedger(robot, current, self._services.configure)

    def _connect(self) -> None:
        bridge, wiring, ledger = self._reach()
        if wiring.relay:
            self._await_power(bridge)
        self.motors = {
            name: replace(motor, settings=ledger.originals[name])
            for name, motor in wiring.motors.items()
        }
        live = {name: motor for name, motor in self.motors.items() if motor.settings["turned_on"]}
        self.troubles |= dict.fromkeys(self.motors.keys() - live.keys(), SWITCHED_OFF)
        services = self._services
        angles = services.read_all(self.motors)
        self.targets = Targets(angles)
        self._layout = LayoutProbe(services.move, services.read, ledger).find(self.motors, angles)
        changes = sharp_ramps(name for name in live if _may_configure(live[name]))
        self.troubles |= dict.fromkeys(ledger.impose(changes), UNPLUGGED)
        self.latency = services.latency
        hidden = round(self.latency / max(services.call_time, SEND_PERIOD))
        self._window = min(max(1, hidden), MOST_UNDER_WAY)
        bridge.subscribe("/motor_settings", "datatypes/MotorSettings", self._hear_settings)
        bridge.subscribe(
            "/joint_trajectory",
            "trajectory_msgs/JointTrajectory",
            self._hear_echo,
            throttle_rate=ECHO_PERIOD,
            queue_length=1,
        )

    def _await_power(self, bridge: Rosbridge) -> None:
        topic, kind = "/solid_state_relay_state", "datatypes/SolidStateRelayState"
        bridge.subscribe(topic, kind, self._hear_relay)
        if not self._relay_heard.wait(RELAY_TIMEOUT):
            raise TimedOutError(
                bridge.fault or "pib does not report its relay; check the relay bricklet's cable"
            )
        if self.fault:
            raise UnavailableError(self.fault)

    def _hear_relay(self, state: Message) -> None:
        if not state["turned_on"]:
            self.fail(UNPOWERED)
        self._relay_heard.set()

    def _hear_settings(self, settings: Message) -> None:
        motor = self.motors.get(settings["motor_name"])
        if motor and any(settings[key] != motor.settings[key] for key in WATCHED_SETTINGS):
            self.fail(f"the settings of {motor.name} were changed on pib; try again")

    def _hear_echo(self, echo: Message) -> None:
        now = time.monotonic()
        self._echoes.extend(n for n in echo["joint_names"] if not self.targets.is_ours(n, now))

    def _exchange(self) -> None:
        self._collect_answers()
        if len(self._calls) >= self._window:
            futures.wait([self._calls[0].answer], IDLE_PERIOD)
            return
        time.sleep(max(0.0, self._next_send - time.monotonic()))
        busy = self._calls or self._to_read or self._to_repeat
        if angles := self.targets.take(SEND_PERIOD / 2 if busy else IDLE_PERIOD):
            # Newer servers give each call a thread, so calls that overlap can swap places.
            if self._calls:
                self._to_repeat.update(
                    angles, *(call.names for call in self._calls if call.is_move)
                )
            self._move(angles)
        elif self._to_repeat and not self._calls:
            known = self.targets.angles()
            self._move({name: round(known[name]) for name in self._to_repeat})
            self._to_repeat.clear()
        elif not self._closing:
            self._follow_others()

    def _move(self, angles: dict[str, int]) -> None:
        now = time.monotonic()
        answer = self._services.start_move(self._layout(angles))
        self._calls.append(Call(answer, tuple(angles), True, now))
        self.waiting_since = min(self.waiting_since, now)
        self._next_send = now + SEND_PERIOD
        self._to_read.update(dict.fromkeys(angles))  # Others' echoes pass for ours meanwhile.

    def _follow_others(self) -> None:
        """Read a motor that another program may have moved. Echoes are thinned, so any may be."""
        if self._echoes:
            names = (self._echoes.pop(), *self._to_read, *self.motors)
            self._to_read = dict.fromkeys(name for name in names if name in self.motors)
        now = time.monotonic()
        if name := next((n for n in self._to_read if not self.targets.is_ours(n, now)), None):
            del self._to_read[name]
            self._calls.append(Call(self._services.start_read(name), (name,), False, now))

    def _collect_answers(self) -> None:
        assert self._bridge is not None
        if self._bridge.fault:
            raise UnavailableError(self._bridge.fault)
        while self._calls and self._calls[0].answer.done():
            call = self._calls.popleft()
            answer, name = self._services.result(call.answer), call.names[0]
            if not call.is_move:
                self.targets.report(name, self._services.angle_in(name, answer), call.sent_at)
            elif not answer.get("successful"):
                raise RobotError(f"{' or '.join(call.names)} {UNPLUGGED}")
        moves = (call.sent_at for call in self._calls if call.is_move)
        self.waiting_since = next(moves, math.inf)
        if self._calls and time.monotonic() - self._calls[0].sent_at > ANSWER_TIMEOUT:
            raise TimedOutError(NOT_ANSWERING)


def _may_configure(motor: Motor) -> bool:
    """Given settings, pib fits the pin's target into the range, and forgets the pin's invert."""
    return motor.pins[0].direction > 0 or sum(motor.range) == 0
