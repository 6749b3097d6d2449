"""From joint angles to motor angles and back, over any link to a physical pib."""

import logging
import math
import threading
import time
from contextlib import closing
from functools import partial

import numpy as np

from pib_core.address import Address
from pib_core.arrays import Array
from pib_core.camera import Pixels
from pib_core.errors import PibError, UnavailableError
from pib_core.joints import HANDS, MOTORS, STOCK_START_POSE
from pib_core.limits import Limits
from pib_core.motors import Motors
from pib_core.paper import Paper, Tool
from pib_core.profile import MotorSetup, Profile
from pib_executor.backend import Backend
from pib_executor.hardware.camera import HeadCamera
from pib_executor.hardware.link import Link
from pib_executor.hardware.rosbridge import RosbridgeLink

CENTIDEGREE = math.radians(0.01)
MAX_STEP_PERIODS = 3  # at top speed; no trajectory steps further, so such a command is a mistake
LATENCY_MARGIN = 0.1  # s allowed on top of the usual latency
NEAR_PAPER = 0.06  # m
# How far sending may lag before the trajectory waits for it, in control periods and centidegrees.
# Near the paper the path matters more than the clock, and the link says how many periods.
MAX_STEP_NEAR_PAPER, MAX_BACKLOG_ELSEWHERE = 30, (20, 1500)


class PhysicalBackend(Backend):
    """Sends only the motors that move, and never a target far from the one that they have.

    `kind` is rosbridge or tinkerforge. `address` is HOST, HOST:PORT or HOST:PORT:REST_PORT.
    """

    physical = True

    def __init__(self, kind: str, address: str) -> None:
        link_type = _link_type(kind)
        self._new_link = partial(link_type, Address.parse(address, link_type.default_port))
        self._camera, self.has_camera = HeadCamera(address), link_type is RosbridgeLink
        self._link: Link | None = None
        self._connecting = threading.Lock()
        self._closed = False
        self.use_profile(Profile())
        self._last_command = np.zeros(len(MOTORS))  # motor angles
        self._max_steps = MAX_STEP_PERIODS * self.period * Limits.of_model().speed  # joint angles
        self._pen: tuple[Tool, Paper] | None = None

    def connect(self) -> None:
        with self._connecting:
            if self._closed:
                raise UnavailableError("the executor is shutting down")
            if self._link:
                self._link.fail("connecting to pib again; wait a moment")
                self._link.finish()
                self._link.close()
            link = self._new_link()
            try:
                link.open()
            except BaseException:
                link.close()
                raise
            self._link = link
            self._last_command = self._motor_angles()
            self.lead = link.latency
            self.measured = bool(link.sensors.samples())
            self._update_settling_time(link)

    def close(self) -> None:
        with self._connecting:
            was_closed, self._closed = self._closed, True
            if was_closed or self._link is None:
                return
            self._link.finish()
            self._link.close()
        # A new connection can do this even if the old one was lost.
        try:
            with closing(self._new_link()) as link:
                link.restore_settings()
        except PibError as error:
            logging.getLogger(__name__).warning(
                "pib's motor settings will be put back after the next connection: %s", error
            )

    def fault(self) -> str:
        return self._link.fault if self._link else "pib is not connected yet"

    def use_profile(self, profile: Profile) -> None:
        self._profile = profile
        setups = [profile.motors.get(name, MotorSetup()) for name in MOTORS]
        # Motor angle = joint angle / gain + zero.
        self._gains = np.array([setup.sign * setup.scale for setup in setups])
        self._zeros = np.array([setup.zero for setup in setups])

    def set_pen(self, tool: Tool, paper: Paper, new_sheet: bool) -> None:
        self._pen = tool, paper

    def positions(self) -> Array:
        return self._to_joints(self._sampled("angle", self._motor_angles()))

    def targets(self) -> Array:
        return self._to_joints(self._motor_angles())

    def velocities(self) -> Array:
        return self._gains * CENTIDEGREE * self._sampled("speed", np.zeros(len(MOTORS)))

    def tracking_errors(self) -> Array:
        return self._gains * CENTIDEGREE * self._sampled("error", np.zeros(len(MOTORS)))

    def motors(self) -> Motors:
        if self._link is None:
            return Motors(physical=True)
        start_pose = {name: angle * CENTIDEGREE for name, angle in self._link.start_pose.items()}
        ranges = {
            name: (motor.range[0] * CENTIDEGREE, motor.range[1] * CENTIDEGREE)
            for name, motor in self._link.motors.items()
        }
        return Motors(True, STOCK_START_POSE | start_pose, ranges)

    def limits(self) -> Limits:
        limits = Limits.of_model(self.motors().model(self._profile))
        motors = self._link.motors if self._link else {}
        speeds = [(name in motors and motors[name].speed) or np.inf for name in MOTORS]
        top = CENTIDEGREE * np.abs(self._gains) * speeds
        return Limits(limits.lower, limits.upper, np.minimum(limits.speed, top))

    def command(self, positions: Array) -> None:
        link = self._link
        if link is None or link.fault:
            return
        wanted, known = (positions / self._gains + self._zeros) / CENTIDEGREE, self._motor_angles()
        # A joint that the executor merely holds is left to whoever else has moved it.
        moves = ~np.isclose(wanted, [self._last_command, known], rtol=0, atol=1e-6).any(axis=0)
        self._last_command = wanted
        # To give way to what blocks it, a joint is sent to where it was measured.
        steps = np.abs(positions - [self._to_joints(known), self.positions()]).min(axis=0)
        angles = {}
        for index in np.flatnonzero(moves):
            name = MOTORS[index]
            if fault := link.motor_fault(name):
                link.fail(f"{name} {fault}")
            elif not steps[index] <= self._max_steps[index]:
                link.fail(f"{name} would leap, as another program has moved it; try again")
            else:
                ends = (*link.motors[name].range, known[index])
                angles[name] = float(min(max(wanted[index], min(ends)), max(ends)))
        if not link.fault:
            link.targets.command(angles)
            link.sensors.record_targets(angles, time.monotonic())
            self._update_settling_time(link)

    def halt(self) -> Array | None:
        if self._link is None:
            return None
        self._link.halt()
        self._last_command = self._motor_angles()
        return self.targets()

    def is_behind(self) -> bool:
        if self._link is None:
            return False
        if time.monotonic() - self._link.waiting_since > 1.5 * self.lead + LATENCY_MARGIN / 2:
            return True
        backlog = np.array(self._link.targets.backlog())
        if (backlog < (self._link.max_merged_periods, MAX_STEP_NEAR_PAPER)).all():
            return False
        return bool((backlog >= MAX_BACKLOG_ELSEWHERE).any()) or self._is_near_paper()

    def finger_currents(self) -> dict[str, float]:
        link = self._link
        if link is None or link.fault:
            raise UnavailableError(self.fault())
        fingers = [name for name in HANDS if not link.motor_fault(name)]
        return link.currents(fingers) if fingers else {}

    def camera(self) -> Pixels | None:
        return self._camera.frame() if self.has_camera else None

    def diagnostics(self) -> dict[str, str]:
        if self._link is None:
            return {}
        return {
            "software": str(self._link.features),
            "latency": f"{1000 * self._link.latency:.0f} ms",
            "repeated calls": str(self._link.retries),
            **{name: fault for name in MOTORS if (fault := self._link.motor_fault(name))},
        }

    def _update_settling_time(self, link: Link) -> None:
        # Two samples later, one has been taken wholly after the last command.
        periods = [sample.period for sample in link.sensors.samples().values()]
        self.settling_time = 1.5 * link.latency + LATENCY_MARGIN + 2 * min(periods, default=0.0)

    def _motor_angles(self) -> Array:
        angles = self._link.targets.angles() if self._link else {}
        return np.array([angles.get(name, 0.0) for name in MOTORS], float)

    def _sampled(self, field: str, values: Array) -> Array:
        """Put that field of the newest samples in place of the values of measured motors."""
        for name, sample in (self._link.sensors.samples() if self._link else {}).items():
            values[MOTORS.index(name)] = getattr(sample, field)
        return values

    def _to_joints(self, motor_angles: Array) -> Array:
        return self._gains * (motor_angles * CENTIDEGREE - self._zeros)

    def _is_near_paper(self) -> bool:
        if self._pen is None:
            return False
        tool, paper = self._pen
        tip = paper.from_base(tool.tip_in_base(dict(zip(MOTORS, self.targets(), strict=True))))
        return bool((np.abs(tip) < np.append(paper.size, 0) / 2 + NEAR_PAPER).all())


def _link_type(kind: str) -> type[Link]:
    if kind == "rosbridge":
        return RosbridgeLink
    from pib_executor.hardware.tinkerforge import TinkerforgeLink

    return TinkerforgeLink
