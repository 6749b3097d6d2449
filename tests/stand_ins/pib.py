"""A whole stand-in pib: one set of servos behind rosbridge, the Brick Daemon and REST."""

import itertools
import math
import secrets
import time
from contextlib import contextmanager

import numpy as np
from tinkerforge.ip_connection import base58encode

from pib_core.joints import HANDS, MOTORS, STOCK_START_POSE
from pib_core.profile import MotorSetup, Profile
from tests.stand_ins.brickd import BrickdStandIn
from tests.stand_ins.motor_node import MotorNodeStandIn
from tests.stand_ins.network import LOOPBACK
from tests.stand_ins.rest import RestStandIn, stock_motors
from tests.stand_ins.rosbridge import RosbridgeStandIn
from tests.stand_ins.servos import Servos
from tests.stand_ins.shapes import SHAPES

LATENCIES = {"rosbridge": (0.1, 0.2), "tinkerforge": (0.005, 0.02)}  # s, as pib3 reports them
START_UP_VELOCITY = 1000  # centidegrees/s
RELAY_PERIOD, QUICK_RELAY_PERIOD = 1.0, 0.05  # s between reports
CURRENT_PERIOD = 0.25  # s between the reports of one motor
CENTIDEGREE = math.radians(0.01)
NEWEST = slice(-1, None)
START_POSE = {name: round(angle / CENTIDEGREE) for name, angle in STOCK_START_POSE.items()}


class StandInPib:
    """A pib that has started up.

    `build` holds the true MotorSetup of motors that are not built in the plain way. `settings`
    holds changes to the factory settings, and `joints` start angles (rad), both by motor.
    `shape` is a Shape, or the name of one. `latency` is "measured" for a rosbridge that stalls as
    the real one does, on the network that the bricklets have; True for pib3's figures.
    """

    def __init__(
        self,
        *,
        build=None,
        settings=None,
        joints=None,
        shape="0.5",
        latency=True,
        seed=0,
    ):
        self.shape = shape = SHAPES.get(shape, shape)
        self.build = {
            name: MotorSetup(1, -math.pi / 2 if name in HANDS else 0.0) for name in MOTORS
        } | (build or {})
        *uids, relay_uid = (base58encode(2**20 + secrets.randbits(28)) for _ in range(4))
        self.motors = stock_motors(uids)
        for motor in self.motors.values():
            motor |= {"holdTime": 250} if shape.added_setting else {}
        self.servos = Servos(uids)
        delays = {name: delay if latency else (0.0, 0.0) for name, delay in LATENCIES.items()}
        if latency == "measured":
            delays["rosbridge"] = delays["tinkerforge"]
        self.rest = RestStandIn(self.motors, shape, uids, relay_uid, START_POSE)
        self.brickd = BrickdStandIn(self.servos, uids, relay_uid, delays["tinkerforge"], seed)
        self.rosbridge = RosbridgeStandIn(delays["rosbridge"], seed, shape.threads)
        self.rosbridge.stalls = latency == "measured"
        self.node = MotorNodeStandIn(self.rosbridge, self.servos, self.motors, shape)
        self.node.unplugged = self.brickd.unplugged
        self.rosbridge.publish_every(
            RELAY_PERIOD if latency else QUICK_RELAY_PERIOD,
            "/solid_state_relay_state",
            lambda: {"turned_on": self.servos.powered},
        )
        self._start_up(settings or {}, joints or {})

    def address(self, backend):
        return f"{LOOPBACK}:{self.network(backend).port}:{self.rest.port}"

    def network(self, backend):
        return {"rosbridge": self.rosbridge, "tinkerforge": self.brickd}[backend].network

    def profile(self):
        """Return the profile that a faultless `pib setup` would write."""
        return Profile(motors=self.build)

    def report_currents(self):
        """From now on, publish the motors' currents as pib's node for that does."""
        names = itertools.cycle(self._pins)

        def status():
            name = next(names)
            value = {"key": name, "value": str(self.channel(name).current)}
            return {"level": 0, "name": name, "values": [value]}

        self.rosbridge.publish_every(CURRENT_PERIOD / len(self._pins), "/motor_current", status)

    def switch_relay(self, on):
        with self.servos.now():
            self.servos.powered = on
        self.rosbridge.publish("/solid_state_relay_state", {"turned_on": on})

    @contextmanager
    def starting_up(self):
        """Meanwhile the motor services block, and the servos are set to creep."""
        self.node.answering.clear()
        with self.servos.now() as channels:
            motions = {pin: channel.motion for pin, channel in channels.items()}
            for channel in channels.values():
                channel.motion = START_UP_VELOCITY, *channel.motion[1:]
        try:
            yield
        finally:
            with self.servos.now() as channels:
                for pin, motion in motions.items():
                    channels[pin].motion = motion
            self.node.answering.set()

    def answer(self, answering):
        """Let the motor services and the bricklets answer, or not."""
        for gate in (self.node.answering, self.brickd.answering):
            gate.set() if answering else gate.clear()

    def channel(self, name):
        with self.servos.now() as channels:
            return channels[self._pins[name]]

    def motion(self, rows=slice(None)):
        """Return the times (s) at which anything moved and the true joint angles (rad), by name."""
        times, shafts = self.servos.record(self._pins.values(), rows)
        by_name = zip(self._pins, shafts.T, strict=True)
        return times, {name: self._to_joint(name, shaft) for name, shaft in by_name}

    def joints(self):
        """Return the true joint angles (rad) at this moment, by name."""
        with self.servos.now() as channels:
            return {name: self._to_joint(name, channels[p].shaft) for name, p in self._pins.items()}

    def largest_move(self, names=MOTORS):
        """Return the widest span (rad) that any of these joints has covered."""
        joints = self.motion()[1]
        return max(float(np.ptp(joints[name])) for name in names)

    def wait_until_still(self, quiet=0.4):
        while time.monotonic() - self.motion(NEWEST)[0][0] < quiet:
            time.sleep(quiet / 8)

    def close(self):
        self.answer(True)
        for server in (self.rosbridge, self.brickd, self.rest):
            server.close()

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.close()

    def _to_joint(self, name, shaft):
        return self.build[name].to_joint(shaft * self._inverts[name] * CENTIDEGREE)

    def _start_up(self, settings, joints):
        self._pins, self._inverts = {}, {}
        for name, motor in self.motors.items():
            changes, pin = dict(settings.get(name, {})), motor["brickletPins"][0]
            pin["invert"] = changes.pop("pinInvert", False)
            self._pins[name] = pin["bricklet"], pin["pin"]
            self.node.apply_settings(name, **changes)
            self._inverts[name] = self.node.direction(name) * (-1 if pin["invert"] else 1)
            start, build = START_POSE[name], self.build[name]
            if name in joints:
                start = round(build.to_motor(joints[name]) / CENTIDEGREE)
            self.node.move(name, start)
            channel = self.channel(name)
            channel.ramp = channel.shaft = channel.target
            channel.commands = 0
        self.servos.forget()
