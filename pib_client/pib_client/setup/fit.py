"""A motor's zero and scale, from angles that a person has judged by eye. All are in radians."""

import math
from dataclasses import replace

import numpy as np

from pib_core.joints import HANDS
from pib_core.model import pib_model
from pib_core.profile import SCALES, MotorSetup

WIDEST_SCALE = 1.35  # of a 270 deg servo with pib's stock pulse widths
SHORT_OF_STOP = math.radians(5)
LONGEST_STEP = math.radians(35)  # of a motor for one answer; a finger's may be three times that
SHORTEST_BASE = math.radians(10)  # between two joint angles that are to give a scale


class MotorFit:
    """`setup` is what is confirmed. A try is a set-up that moves the landmark elsewhere."""

    def __init__(self, name: str, setup: MotorSetup, motor_range: tuple[float, float]) -> None:
        self.setup, self._range = setup, motor_range
        self._joint, self._is_finger = pib_model().joints[name], name in HANDS
        self._marks: list[tuple[float, float]] = []  # joint and motor angles that belong together

    @property
    def misfit(self) -> float:
        """The most by which a confirmed joint angle differs from `setup`."""
        return max((abs(self.setup.to_joint(m) - joint) for joint, m in self._marks), default=0.0)

    def first_try(self, angle: float, likely_scale: float) -> MotorSetup:
        """Aim at a joint angle such that not even the widest servo drives into a stop."""
        if not self._marks:
            return self._aimed(angle, self.setup.to_motor(angle))
        (origin, motor), scale = self._marks[0], self.setup.scale
        way = angle - origin
        room = (self._joint.upper if way > 0 else self._joint.lower) - origin
        if scale == 1 and len(self._marks) == 1:  # It has never been measured.
            widest = 0.0 if self._is_finger else WIDEST_SCALE
            scale = max(likely_scale, widest * way / room)
        elif not self._is_finger:
            way = math.copysign(min(abs(way), abs(room) - SHORT_OF_STOP), way)
        return self._aimed(angle, motor + self.setup.sign * way / scale)

    def next_try(self, angle: float, motor: float, missing: float) -> MotorSetup:
        """Aim again, given that at this motor angle the joint is `missing` short of `angle`."""
        step = self._through(angle - missing, motor).to_motor(angle) - motor
        longest = LONGEST_STEP * (3 if self._is_finger else 1)
        if (
            self._marks
            and (angle - missing - self._marks[0][0]) / (angle - self._marks[0][0]) < 0.3
        ):
            step = missing  # So short a way tells little about the scale.
        stop = self._joint.upper if missing > 0 else self._joint.lower
        if not self._is_finger and abs(stop - angle) < SHORT_OF_STOP < abs(missing):
            step *= 0.75  # An eye is less sure of many degrees than of a few.
        step = math.copysign(min(abs(step), longest), self.setup.sign * missing)
        return self._aimed(angle, motor + step)

    def confirm(self, angle: float, motor: float) -> None:
        """Note that the joint is at `angle` when its motor is at `motor`, and fit again."""
        self._marks.append((angle, motor))
        if self._is_finger or len(self._marks) == 1:
            self.setup = self._through(angle, motor)
            return
        joints, motors = np.transpose(self._marks)
        slope, zero = np.polyfit(joints, motors, 1)
        self.setup = replace(self.setup, zero=zero, scale=self._scale_of(slope))

    def _aimed(self, angle: float, motor: float) -> MotorSetup:
        return self._through(angle, float(np.clip(motor, *self._range)))

    def _through(self, angle: float, motor: float) -> MotorSetup:
        """Return the set-up that pairs these angles, and also the first mark's if that is far."""
        scale = self.setup.scale
        if self._marks and abs(angle - self._marks[0][0]) > SHORTEST_BASE:
            scale = self._scale_of((motor - self._marks[0][1]) / (angle - self._marks[0][0]))
        return replace(self.setup, zero=motor - self.setup.sign * angle / scale, scale=scale)

    def _scale_of(self, slope: float) -> float:
        return float(1 / np.clip(self.setup.sign * slope, 1 / SCALES[1], 1 / SCALES[0]))
