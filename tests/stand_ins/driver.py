"""The real controller and a hardware backend in front of a stand-in pib, with no ROS."""

import math
import queue
import time
from contextlib import contextmanager
from dataclasses import replace

import numpy as np

from pib_core.joints import MOTORS
from pib_core.trajectory import Trajectory
from pib_executor.controller import Controller
from pib_executor.goal import Goal
from pib_executor.hardware.physical import PhysicalBackend
from pib_executor.loops import ControlLoop
from pib_executor.motion import Motion


class Driver:
    def __init__(self, pib, kind):
        self.backend = PhysicalBackend(kind, pib.address(kind))
        self.controller = Controller(self.backend)
        self.controller.use_profile(pib.profile())
        self._outcomes = queue.SimpleQueue()

    def connect(self):
        self.backend.connect()
        self.controller.go_online()

    def angle(self, name):
        return self.backend.positions()[MOTORS.index(name)]

    def start(self, degrees, seconds, **tolerances):
        """Start to turn joints by so many degrees."""
        ends = [[self.angle(name) + math.radians(turn) for name, turn in degrees.items()]]
        trajectory = Trajectory(list(degrees), [seconds], ends, np.zeros_like(ends))
        goal = replace(Goal.of_trajectory(trajectory), **tolerances)
        self.controller.start(Motion(goal, self._outcomes.put))

    def outcome(self):
        return self._outcomes.get(timeout=60).reason

    def turn(self, degrees, seconds=0.15, **tolerances):
        self.start(degrees, seconds, **tolerances)
        return self.outcome()


@contextmanager
def driving(pib, kind):
    driver = Driver(pib, kind)
    loop = ControlLoop(driver.controller, time.monotonic, lambda: None)
    loop.start()
    try:
        yield driver
    finally:
        loop.close()
        driver.backend.close()
