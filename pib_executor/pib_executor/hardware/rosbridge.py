"""Driving a stock pib through its rosbridge."""

import math
import threading
import time
from collections.abc import Collection
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from pib_core.address import Address
from pib_core.errors import TimedOutError, UnavailableError
from pib_core.rosbridge import PORT, Message, Rosbridge
from pib_executor.hardware.camera import HeadCamera
from pib_executor.hardware.features import Features
from pib_executor.hardware.ledger import ByMotor, SettingsLedger
from pib_executor.hardware.link import (
    SILENT,
    SWITCHED_OFF,
    UNPLUGGED,
    UNPOWERED,
    Link,
    sharp_ramps,
)
from pib_executor.hardware.motor import SERIAL
from pib_executor.hardware.motor_services import CONFIGURE, MotorServices, settings_request
from pib_executor.hardware.physical import PhysicalBackend
from pib_executor.hardware.probes import NO_MOTOR, MotorProbe, with_settings_fields
from pib_executor.hardware.sensors import SILENT_AFTER
from pib_executor.hardware.stream import Stream
from pib_executor.hardware.targets import Targets
from pib_executor.hardware.wiring import Wiring

PATIENCE = 0.7  # s of silence after which the connection counts as lost
RELAY_TIMEOUT = 3.0  # s; pib reports its relay once a second
RELAY_TOPIC = "/solid_state_relay_state", "datatypes/SolidStateRelayState"
STATE_TOPIC = "/joint_states", "sensor_msgs/JointState"
OUR_SOURCES = ("commanded", "measured")  # frame_id of an executor that runs on the robot
ECHO_PERIOD = 100  # ms
SAG = 200  # centidegrees by which a serial servo may miss its target with nobody having moved it
WATCHED_SETTINGS = ("turned_on", "rotation_range_min", "rotation_range_max", "velocity")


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


class RosbridgeLink(Link):
    def __init__(self, address: Address) -> None:
        super().__init__()
        self._address = address
        self._bridge: Rosbridge | None = None
        self._relay_heard = threading.Event()
        self._stream: Stream | None = None

    def restore_settings(self) -> None:
        bridge, wiring = self._reach()
        if all(self._ledger.current(n) == old for n, old in self._ledger.originals.items()):
            self._ledger.impose({})  # which only forgets the notes
            return
        # Settings switch a motor on, so leave alone a pib that still waits to take its start pose.
        if wiring.relay and not any(self._services.read_all(wiring.motors).values()):
            self._await_power(bridge)
        self._adopt(with_settings_fields(self.features, self._services, self.motors.values()))
        self._ledger.impose({})

    def halt(self) -> None:
        if self._stream:
            self._stream.halt()
        super().halt()

    def close(self) -> None:
        if self._bridge:
            self._bridge.close()

    def _reach(self) -> tuple[Rosbridge, Wiring]:
        self._bridge = bridge = Rosbridge(str(self._address), PATIENCE)
        wiring = Wiring.fetch(self._address)
        self._services = MotorServices(bridge)
        self.features, self.start_pose = wiring.features, wiring.start_pose
        current = {name: motor.settings for name, motor in wiring.motors.items()}
        has_serial = any(motor.kind == SERIAL for motor in wiring.motors.values())
        # Every pib's serial ports have the same names.
        names = [wiring.relay or self._address.host] if has_serial else wiring.controllers
        self._ledger = SettingsLedger(" ".join(["rosbridge", *names]), current, self._configure)
        self.motors = {
            name: replace(motor, settings=self._ledger.originals[name])
            for name, motor in wiring.motors.items()
        }
        return bridge, wiring

    def _connect(self) -> None:
        bridge, wiring = self._reach()
        if wiring.relay:
            self._await_power(bridge)
        off = [name for name, motor in self.motors.items() if not motor.settings["turned_on"]]
        self.troubles |= dict.fromkeys(off, SWITCHED_OFF)
        bridge.subscribe(*STATE_TOPIC, self._hear_state)
        readings = self._find_features()
        self.targets = Targets({n: self.motors[n].from_reading(r) for n, r in readings.items()})
        live = [motor for name, motor in self.motors.items() if name not in self.troubles]
        changes = sharp_ramps(motor for motor in live if motor.may_be_configured)
        self.troubles |= dict.fromkeys(self._ledger.impose(changes), UNPLUGGED)
        self.latency = self.sensors.latency = self._services.latency
        unmeasured = {name: motor for name, motor in self.motors.items() if motor.kind != SERIAL}
        self._stream = stream = Stream(
            self._services, self.features.layout, self.targets, unmeasured
        )
        # Only short steps keep to the line if calls arrive in bunches, or if the motors of one call
        # start milliseconds apart, as in the releases from before partial settings.
        self.longest_step = 4 if stream.window == 1 and self.features.partial_settings else 2
        self._await_measurements()
        bridge.subscribe("/motor_settings", "datatypes/MotorSettings", self._hear_settings)
        bridge.subscribe(
            "/joint_trajectory",
            "trajectory_msgs/JointTrajectory",
            lambda echo: stream.suspect(echo["joint_names"]),
            throttle_rate=ECHO_PERIOD,
            queue_length=1,
        )

    def _find_features(self) -> dict[str, int]:
        """Complete the features, and return the motors' angles as pib reports them."""
        services, ledger, key = self._services, self._ledger, self.features.direction
        if not self.motors:
            raise UnavailableError(NO_MOTOR)
        readings = services.read_all(self.motors)  # This also waits out pib's start-up.
        self._adopt(with_settings_fields(self.features, services, self.motors.values()))
        if any(ledger.current(name)[key] != m.settings[key] for name, m in self.motors.items()):
            ledger.impose({})  # An earlier link has died while it tried a motor.
            readings = services.read_all(self.motors)
        live = {name: motor for name, motor in self.motors.items() if name not in self.troubles}
        probe = MotorProbe(services, ledger, live, readings)
        features = replace(self.features, layout=probe.layout())
        self._adopt(replace(features, raw_reads=probe.has_raw_reads(features)))
        return readings

    def _adopt(self, features: Features) -> None:
        self.features = features
        self.motors = {name: replace(m, features=features) for name, m in self.motors.items()}

    def _configure(self, settings: ByMotor) -> Collection[str]:
        """Return the motors that took their settings."""
        partial, requests = bool(self.features.partial_settings), {}
        for name, wanted in settings.items():
            current = self._ledger.current(name)
            values = {
                key: value
                for key, value in wanted.items()
                if (value != current[key] if partial else key in self.features.settings_fields)
                and value is not None
            }
            requests[name] = settings_request(name, values, partial)
        answers = self._services.call_all(CONFIGURE, requests)
        return [name for name, answer in answers.items() if answer.get("settings_applied")]

    def _await_power(self, bridge: Rosbridge) -> None:
        bridge.subscribe(*RELAY_TOPIC, self._hear_relay)
        if not self._relay_heard.wait(RELAY_TIMEOUT):
            raise TimedOutError(
                bridge.fault or "pib does not report its relay; check the relay bricklet's cable"
            )
        if self.fault:
            raise UnavailableError(self.fault)

    def _await_measurements(self) -> None:
        """A serial servo that does not answer is read as zero, so only its measurements count."""
        serial = {name for name, motor in self.motors.items() if motor.kind == SERIAL}
        deadline = time.monotonic() + SILENT_AFTER
        while (silent := serial - self.sensors.samples().keys()) and time.monotonic() < deadline:
            time.sleep(0.02)
        self.troubles = dict.fromkeys(silent, SILENT) | self.troubles

    def _hear_relay(self, state: Message) -> None:
        if not state["turned_on"]:
            self.fail(UNPOWERED)
        self._relay_heard.set()

    def _hear_settings(self, settings: Message) -> None:
        motor = self.motors.get(settings["motor_name"])
        keys = (*WATCHED_SETTINGS, self.features.direction)
        if motor and any(settings.get(key) != motor.settings[key] for key in keys):
            self.fail(f"the settings of {motor.name} were changed on pib; try again")

    def _hear_state(self, state: Message) -> None:
        """pib reports a bricklet's ramp here too: no measurement, but it shows others' moves."""
        if self._stream is None or state.get("header", {}).get("frame_id") in OUR_SOURCES:
            return
        now, measured = time.monotonic(), {}
        for name, radians in zip(state["name"], state["position"], strict=False):
            if name in self.motors and radians is not None and math.isfinite(radians):
                motor = self.motors[name]
                angle = motor.from_reading(round(100 * math.degrees(radians)))
                if motor.kind == SERIAL:
                    measured[name] = angle
                    if self.targets.report(name, angle, now - SILENT_AFTER, SAG):
                        self.sensors.note_targets({name: angle}, now)
                elif abs(angle - self.targets.sent([name])[name]) > 1:
                    self._stream.suspect([name])
        self.sensors.note_angles(measured, now)

    def _exchange(self) -> None:
        assert self._stream is not None
        self._stream.exchange(may_read=not self._closing)
        self.waiting_since, self.retries = self._stream.waiting_since, self._stream.retries
