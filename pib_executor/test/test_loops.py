import queue
import time
from contextlib import contextmanager

import pytest

from pib_core import Trajectory, UnavailableError
from pib_executor import loops
from pib_executor.controller import Controller
from pib_executor.goal import SUCCEEDED, Goal
from pib_executor.motion import Motion
from pib_executor.simulated import SimulatedBackend
from pib_sim import IdealSimulator

TIMEOUT = 30  # s


class FlakyBackend(SimulatedBackend):
    burst = 2

    def __init__(self):
        super().__init__(IdealSimulator())
        self.connect_error = self.command_error = None

    def connect(self):
        if self.connect_error:
            raise self.connect_error

    def command(self, positions):
        if self.command_error:
            raise self.command_error
        super().command(positions)


@contextmanager
def running(backend, clock):
    controller, reports = Controller(backend), queue.Queue()
    keeper = loops.ConnectionKeeper(controller)
    loop = loops.ControlLoop(controller, clock, lambda: reports.put(None))

    def until(condition):
        deadline = time.monotonic() + TIMEOUT
        while not condition():
            reports.get(timeout=deadline - time.monotonic())

    keeper.start()
    loop.start()
    assert keeper.has_tried.wait(TIMEOUT)
    try:
        yield controller, loop, until
    finally:
        loop.close()
        keeper.close(TIMEOUT)


def start(controller):
    outcomes = queue.Queue()
    trajectory = Trajectory(["elbow_left"], [100], [[1]], [[0]])
    motion = Motion(Goal.of_trajectory(trajectory), outcomes.put)
    controller.start(motion)
    return motion, outcomes


def test_it_keeps_trying_to_connect(monkeypatch):
    monkeypatch.setattr(loops, "RETRY_PERIOD", 0.01)
    backend = FlakyBackend()
    backend.connect_error = UnavailableError("switch it on")
    with running(backend, None) as (controller, _, until):
        assert controller.fault == "switch it on"
        backend.connect_error = None
        until(lambda: not controller.fault)
        assert start(controller)[1].get(timeout=TIMEOUT) is SUCCEEDED


def test_a_bug_in_a_backend_ends_the_goal_and_not_the_loop():
    backend = FlakyBackend()
    backend.command_error = ZeroDivisionError()
    with running(backend, None) as (controller, _, until):
        assert "ZeroDivisionError" in start(controller)[1].get(timeout=TIMEOUT).reason
        backend.command_error = None
        until(lambda: not controller.fault)
        assert start(controller)[1].get(timeout=TIMEOUT) is SUCCEEDED


def test_after_a_stall_the_motion_slips_rather_than_leaps():
    now, looks = [0.0], []

    def clock():
        looks.append(None)
        return now[0]

    with running(FlakyBackend(), clock) as (controller, loop, until):
        motion, _ = start(controller)
        until(lambda: len(looks) > 2)
        assert motion.time == 0
        now[0] = 5.0
        until(lambda: motion.time)
    assert motion.time == pytest.approx(0.02)
    assert loop.diagnostics()["missed periods"] == "499"
