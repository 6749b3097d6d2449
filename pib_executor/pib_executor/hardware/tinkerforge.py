"""Driving the servo bricklets directly, through the Brick Daemon on pib."""

import itertools
import math
import socket
import threading
import time
from collections.abc import Collection, Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from typing import Any

from tinkerforge.bricklet_servo_v2 import BrickletServoV2
from tinkerforge.bricklet_solid_state_relay_v2 import BrickletSolidStateRelayV2
from tinkerforge.ip_connection import Error, IPConnection

from pib_core.address import Address, drop_unsent_on_close
from pib_core.errors import UnavailableError
from pib_executor.hardware import link
from pib_executor.hardware.ledger import ByMotor, SettingsLedger
from pib_executor.hardware.link import Link
from pib_executor.hardware.motor import BRICKLET, Motor, UnsupportedError
from pib_executor.hardware.targets import Targets
from pib_executor.hardware.wiring import Wiring

IDLE_PERIOD = 0.1  # s
MIN_SUPPLY_VOLTAGE = 1000  # mV
START_UP_VELOCITY = 1000  # centidegrees/s, which pib sets while it takes its start pose
MOTION_SETTINGS = ("velocity", "acceleration", "deceleration")


class TinkerforgeLink(Link):
    """Setters are not confirmed, so a second thread keeps asking: an answer confirms all before.

    No motor is ever switched on: it would fly to its target from wherever it has sagged to.
    """

    default_port = 4223

    def __init__(self, address: Address) -> None:
        super().__init__(address)
        self._connection = IPConnection()
        self._connection.set_auto_reconnect(False)
        self._connection.set_timeout(link.LINK_TIMEOUT)
        self._bricklets: dict[str, BrickletServoV2] = {}  # those that answer, by UID
        self._unconfirmed: list[float] = []  # monotonic times at which targets were sent
        self._sent = threading.Condition()

    def currents(self, names: Collection[str]) -> dict[str, float]:
        pins = {name: self.motors[name].pins[0] for name in names}
        with self._translating_errors():
            statuses = {uid: self._status(uid) for uid in {pin.controller for pin in pins.values()}}
        return {name: statuses[p.controller].current[p.number] / 1000 for name, p in pins.items()}

    def restore_settings(self) -> None:
        with self._translating_errors():
            self._open_and_read()[1].impose({})

    def close(self) -> None:
        with suppress(Error):
            self._connection.disconnect()

    def _open_and_read(self) -> tuple[Wiring, SettingsLedger]:
        try:
            self._connection.connect(self._address.host, self._address.port)
        except (OSError, UnicodeError) as error:
            raise self._address.unreachable("pib's Brick Daemon", error) from None
        self._socket = self._connection.socket
        drop_unsent_on_close(self._socket)
        wiring = Wiring.fetch(self._address)
        self.features, self.start_pose = wiring.features, wiring.start_pose
        for motor in wiring.motors.values():
            if motor.kind != BRICKLET:
                what = f"{motor.name} is a motor of the kind {motor.kind}"
                raise UnsupportedError(what, "use the rosbridge backend")
        for uid in wiring.controllers:
            with suppress(Error):  # pib may have been built with one arm.
                bricklet = BrickletServoV2(uid, self._connection)
                bricklet.check_validity()
                self._bricklets[uid] = bricklet
        self.motors = {
            name: motor
            for name, motor in wiring.motors.items()
            if all(pin.controller in self._bricklets for pin in motor.pins)
        }
        if not self.motors:
            raise UnavailableError(f"{link.NOT_ANSWERING}, and check the bricklets' cables")
        current = {name: self._motion_settings(motor) for name, motor in self.motors.items()}
        robot = " ".join(["tinkerforge", *wiring.controllers])
        return wiring, SettingsLedger(robot, current, self._configure)

    def survey(self) -> SettingsLedger:
        """Instead of `open`: read the motors, the power and the latency, and change nothing."""
        with self._translating_errors():
            wiring, ledger = self._open_and_read()
            self._relay = wiring.relay and BrickletSolidStateRelayV2(wiring.relay, self._connection)
            self._check_relay()
            start = time.monotonic()
            statuses = {uid: self._status(uid) for uid in self._bricklets}
            self.latency = (time.monotonic() - start) / len(statuses)
            self._enabled = {uid: status.enabled for uid, status in statuses.items()}
            live = [name for name, motor in self.motors.items() if self._is_enabled(motor)]
            if not live or any(self._is_starting(name, ledger) for name in self.motors):
                raise UnavailableError(
                    "pib has not switched its motors on yet; wait until it has taken its start pose"
                )
            self.motor_faults |= dict.fromkeys(self.motors.keys() - live, link.SWITCHED_OFF)
            self.motors = {
                name: replace(motor, settings={**motor.settings, **ledger.originals[name]})
                for name, motor in self.motors.items()
            }
            self.targets = Targets(self._angles_in(statuses))
        return ledger

    def _connect(self) -> None:
        ledger = self.survey()
        live = [motor for name, motor in self.motors.items() if name not in self.motor_faults]
        with self._translating_errors():
            ledger.impose(link.sharp_ramps(live))
        uids = [*self._bricklets, *([self._relay.uid_string] if self._relay else [])]
        self._start_thread(lambda: self._poll(uids))

    def _exchange(self) -> None:
        if not (angles := self.targets.take(IDLE_PERIOD)):
            return
        with self._translating_errors(), _in_one_packet(self._socket):
            for name, angle in angles.items():
                motor = self.motors[name]
                for pin in motor.pins:
                    self._bricklets[pin.controller].set_position(
                        pin.number, motor.at_pin(angle, pin)
                    )
        with self._sent:
            self._unconfirmed.append(time.monotonic())
            self.waiting_since = self._unconfirmed[0]
            self._sent.notify()

    def _poll(self, uids: list[str]) -> None:
        for uid in itertools.cycle(uids):
            with self._sent:
                self._sent.wait_for(lambda: self._unconfirmed, IDLE_PERIOD)
                confirmed, asked_at = len(self._unconfirmed), time.monotonic()
            if self.fault:
                return
            with self._translating_errors():
                if uid in self._bricklets:
                    self._follow(uid, asked_at)
                else:
                    self._check_relay()
            with self._sent:
                del self._unconfirmed[:confirmed]
                self.waiting_since = min(self._unconfirmed, default=math.inf)

    def _follow(self, uid: str, asked_at: float) -> None:
        status = self._status(uid)
        if status.enabled != self._enabled[uid]:
            raise UnavailableError("a motor was switched off or on at pib; check it in Cerebra")
        for name, angle in self._angles_in({uid: status}).items():
            self.targets.report(name, angle, asked_at)

    def _status(self, uid: str) -> Any:
        status = self._bricklets[uid].get_status()
        if status.input_voltage < MIN_SUPPLY_VOLTAGE:
            raise UnavailableError(link.UNPOWERED)
        return status

    def _check_relay(self) -> None:
        if self._relay and not self._relay.get_state():
            raise UnavailableError(link.UNPOWERED)

    def _angles_in(self, statuses: dict[str, Any]) -> dict[str, int]:
        return {
            name: motor.from_first_pin(statuses[pin.controller].current_position[pin.number])
            for name, motor in self.motors.items()
            if (pin := motor.pins[0]).controller in statuses
        }

    def _is_enabled(self, motor: Motor) -> bool:
        return all(self._enabled[pin.controller][pin.number] for pin in motor.pins)

    def _is_starting(self, name: str, ledger: SettingsLedger) -> bool:
        stored, actual = self.motors[name].settings, ledger.originals[name]
        return actual["velocity"] == START_UP_VELOCITY != stored["velocity"]

    def _motion_settings(self, motor: Motor) -> dict[str, int]:
        pin = motor.pins[0]
        values = self._bricklets[pin.controller].get_motion_configuration(pin.number)
        return dict(zip(MOTION_SETTINGS, values, strict=True))

    def _configure(self, settings: ByMotor) -> list[str]:
        for name, values in settings.items():
            for pin in self.motors[name].pins:
                motion = [values[key] for key in MOTION_SETTINGS]
                self._bricklets[pin.controller].set_motion_configuration(pin.number, *motion)
        return [
            name for name in settings if self._motion_settings(self.motors[name]) == settings[name]
        ]

    @contextmanager
    def _translating_errors(self) -> Iterator[None]:
        try:
            yield
        except (Error, OSError):
            raise UnavailableError(f"{self._address.lost}, and the bricklets' cables") from None


@contextmanager
def _in_one_packet(connection: socket.socket) -> Iterator[None]:
    """Joints whose targets arrive apart would pull the pen off its line."""
    connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_CORK, 1)
    yield
    connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_CORK, 0)
