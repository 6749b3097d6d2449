"""Driving a stock pib through its rosbridge."""

import math
import threading
import time
from collections.abc import Collection
from dataclasses import replace

from pib_core.address import Address
from pib_core.errors import TimedOutError, UnavailableError
from pib_core.rosbridge import PORT, Message, Rosbridge
from pib_executor.hardware import link
from pib_executor.hardware.currents import next_currents
from pib_executor.hardware.ledger import ByMotor, SettingsLedger
from pib_executor.hardware.link import Link
from pib_executor.hardware.motor import SERIAL, Features
from pib_executor.hardware.motor_services import CONFIGURE, MotorServices, settings_request
from pib_executor.hardware.probes import NO_MOTOR, MotorProbe, with_settings_fields
from pib_executor.hardware.sensors import SAMPLE_TIMEOUT
from pib_executor.hardware.stream import Stream
from pib_executor.hardware.targets import Targets
from pib_executor.hardware.wiring import Wiring

RELAY_TIMEOUT = 3.0  # s; pib reports its relay once a second
RELAY_TOPIC = "/solid_state_relay_state", "datatypes/SolidStateRelayState"
STATE_TOPIC = "/joint_states", "sensor_msgs/JointState"
OUR_SOURCES = ("commanded", "measured")  # frame_id of an executor that runs on the robot
ECHO_PERIOD = 100  # ms
MAX_SAG = 200  # centidegrees by which a serial servo may miss its target under its load alone
WATCHED_SETTINGS = ("turned_on", "rotation_range_min", "rotation_range_max", "velocity")
NO_RELAY = "pib does not report its relay; check the relay bricklet's cable"


class RosbridgeLink(Link):
    """Sends targets as service calls to pib's motor node, after probing what that can do."""

    default_port = PORT

    def __init__(self, address: Address) -> None:
        super().__init__(address)
        self._bridge: Rosbridge | None = None
        self._relay_reported = threading.Event()
        self._stream: Stream | None = None

    def currents(self, names: Collection[str]) -> dict[str, float]:
        return next_currents(str(self._address), names)

    def restore_settings(self) -> None:
        bridge, wiring = self._open_and_read()
        if all(self._ledger.current(n) == old for n, old in self._ledger.originals.items()):
            self._ledger.impose({})  # which only forgets the notes
            return
        # Settings switch a motor on, so leave alone a pib that still waits to take its start pose.
        if wiring.relay and not any(self._services.read_all(wiring.motors).values()):
            self._await_power(bridge)
        self._set_features(with_settings_fields(self.features, self._services, self.motors))
        self._ledger.impose({})

    def halt(self) -> None:
        if self._stream:
            self._stream.halt()
        super().halt()

    def close(self) -> None:
        if self._bridge:
            self._bridge.close()

    def _open_and_read(self) -> tuple[Rosbridge, Wiring]:
        self._bridge = bridge = Rosbridge(str(self._address), link.LINK_TIMEOUT)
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
        bridge, wiring = self._open_and_read()
        if wiring.relay:
            self._await_power(bridge)
        off = [name for name, motor in self.motors.items() if not motor.settings["turned_on"]]
        self.motor_faults |= dict.fromkeys(off, link.SWITCHED_OFF)
        bridge.subscribe(*STATE_TOPIC, self._on_state)
        readings = self._find_features()
        self.targets = Targets({n: self.motors[n].from_reading(r) for n, r in readings.items()})
        live = [motor for name, motor in self.motors.items() if name not in self.motor_faults]
        changes = link.sharp_ramps(motor for motor in live if motor.may_be_configured)
        self.motor_faults |= dict.fromkeys(self._ledger.impose(changes), link.UNPLUGGED)
        self.latency = self.sensors.latency = self._services.latency
        unmeasured = {name: motor for name, motor in self.motors.items() if motor.kind != SERIAL}
        self._stream = stream = Stream(
            self._services, self.features.layout, self.targets, unmeasured
        )
        # Only short steps keep to the line if calls arrive in bunches, or if the motors of one call
        # start milliseconds apart, as in the releases from before partial settings.
        self.max_merged_periods = 4 if stream.window == 1 and self.features.partial_settings else 2
        self._await_measurements()
        bridge.subscribe("/motor_settings", "datatypes/MotorSettings", self._on_settings)
        bridge.subscribe(
            "/joint_trajectory",
            "trajectory_msgs/JointTrajectory",
            lambda echo: stream.recheck(echo["joint_names"]),
            throttle_rate=ECHO_PERIOD,
            queue_length=1,
        )

    def _find_features(self) -> dict[str, int]:
        """Complete the features, and return the motors' angles as pib reports them."""
        services, ledger, key = self._services, self._ledger, self.features.direction
        if not self.motors:
            raise UnavailableError(NO_MOTOR)
        readings = services.read_all(self.motors)  # This also waits out pib's start-up.
        self._set_features(with_settings_fields(self.features, services, self.motors))
        if any(ledger.current(name)[key] != m.settings[key] for name, m in self.motors.items()):
            ledger.impose({})  # An earlier link has died while it tried a motor.
            readings = services.read_all(self.motors)
        live = {name: motor for name, motor in self.motors.items() if name not in self.motor_faults}
        probe = MotorProbe(services, ledger, live, readings)
        features = replace(self.features, layout=probe.layout())
        self._set_features(replace(features, raw_reads=probe.has_raw_reads(features)))
        return readings

    def _set_features(self, features: Features) -> None:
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
        bridge.subscribe(*RELAY_TOPIC, self._on_relay)
        if not self._relay_reported.wait(RELAY_TIMEOUT):
            raise TimedOutError(bridge.fault or NO_RELAY)
        if self.fault:
            raise UnavailableError(self.fault)

    def _await_measurements(self) -> None:
        """A serial servo that does not answer is read as zero, so only its measurements count."""
        serial = {name for name, motor in self.motors.items() if motor.kind == SERIAL}
        deadline = time.monotonic() + SAMPLE_TIMEOUT
        while (silent := serial - self.sensors.samples().keys()) and time.monotonic() < deadline:
            time.sleep(0.02)
        self.motor_faults = dict.fromkeys(silent, link.SILENT) | self.motor_faults

    def _on_relay(self, state: Message) -> None:
        if not state["turned_on"]:
            self.fail(link.UNPOWERED)
        self._relay_reported.set()

    def _on_settings(self, settings: Message) -> None:
        motor = self.motors.get(settings["motor_name"])
        keys = (*WATCHED_SETTINGS, self.features.direction)
        if motor and any(settings.get(key) != motor.settings[key] for key in keys):
            self.fail(f"the settings of {motor.name} were changed on pib; try again")

    def _on_state(self, state: Message) -> None:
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
                    if self.targets.report(name, angle, now - SAMPLE_TIMEOUT, MAX_SAG):
                        self.sensors.record_targets({name: angle}, now)
                elif abs(angle - self.targets.sent([name])[name]) > 1:
                    self._stream.recheck([name])
        self.sensors.record_angles(measured, now)

    def _exchange(self) -> None:
        assert self._stream is not None
        self._stream.exchange(may_read=not self._closing)
        self.waiting_since, self.retries = self._stream.waiting_since, self._stream.retries
