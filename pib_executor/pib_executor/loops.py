"""The executor's two threads: one keeps the controller's time, one keeps the robot connected."""

import ctypes
import os
import platform
import struct
import sys
import threading
import time
from collections.abc import Callable

from pib_executor.controller import Controller
from pib_executor.goal import outcome_of

IDLE_PERIOD = 0.1  # s
FREE_BATCH = 100  # periods that a free-running simulator takes between looks at the world
FREE_PAUSE = 1e-4  # s between batches, in which other threads get the controller's lock
CLOCK_ROUNDING = 1e-6  # s
CLOCK_POLL = 0.001  # s between looks at a simulated clock, which may run fast or pause
RETRY_PERIOD = 0.5  # s between attempts to connect
PRIORITY = 10  # of SCHED_FIFO
SHORTEST_SLICE = 100_000  # ns
SCHED_SETATTR = {"x86_64": 314, "aarch64": 274}  # Python has no function for this system call.


class ControlLoop(threading.Thread):
    """Advances the controller by `clock`, or without one as fast as it can.

    `report` is called after each tick, where it cannot delay the next, and slowly while at rest.
    """

    def __init__(
        self, controller: Controller, clock: Callable[[], float] | None, report: Callable[[], None]
    ) -> None:
        super().__init__(name="control", daemon=True)
        self._missed_periods, self._has_priority = 0, False
        self._controller, self._clock, self._report = controller, clock, report
        self._due: float | None = None
        self._closed = False

    def diagnostics(self) -> dict[str, str]:
        return {
            "control period (s)": f"{self._controller.backend.period:g}",
            "missed periods": str(self._missed_periods),
            "real-time priority": "yes" if self._has_priority else "no",
        }

    def run(self) -> None:
        self._has_priority = self._clock is time.monotonic and take_real_time_priority()
        while not self._closed:
            try:
                self._cycle()
                self._report()
            except Exception as error:  # No goal may be left waiting on a dead thread.
                self._controller.go_offline(outcome_of(error).reason)
                time.sleep(IDLE_PERIOD)

    def close(self) -> None:
        self._closed = True
        if self._clock is None:  # Wake it. Only a simulator runs free, and that may be commanded.
            self._controller.has_work.set()
        self.join()

    def _cycle(self) -> None:
        controller = self._controller
        if not controller.has_work.is_set():
            self._due = None
            controller.watch()
            controller.has_work.wait(IDLE_PERIOD)
        elif self._clock is None:
            controller.advance(FREE_BATCH)
            time.sleep(FREE_PAUSE)
        elif periods := self._await_tick(self._clock):
            controller.advance(min(periods, controller.backend.burst))
        else:
            controller.watch()

    def _await_tick(self, clock: Callable[[], float]) -> int:
        """Return how many periods are due after a short sleep; none if it is too early."""
        period, now = self._controller.backend.period, clock()
        if self._due is None or self._due > now + 2 * period:  # starting, or the clock was reset
            self._due = now + period
        time.sleep(max(self._due - now, 0.0) if clock is time.monotonic else CLOCK_POLL)
        periods = max(0, int((clock() - self._due + CLOCK_ROUNDING) // period) + 1)
        self._due += periods * period
        self._missed_periods += max(0, periods - 1)
        return periods


class ConnectionKeeper(threading.Thread):
    """Connects the backend, and again whenever the controller has found a fault."""

    def __init__(self, controller: Controller) -> None:
        super().__init__(name="connection", daemon=True)
        self.has_tried = threading.Event()
        self._controller = controller
        self._closed = threading.Event()

    def run(self) -> None:
        while not self._closed.is_set():
            if self._controller.fault:
                self._connect()
                self.has_tried.set()
            self._closed.wait(RETRY_PERIOD)

    def close(self, timeout: float) -> None:
        self._closed.set()
        self.join(timeout)

    def _connect(self) -> None:
        controller = self._controller
        try:
            controller.backend.connect()
            if fault := controller.backend.fault():
                controller.go_offline(fault)
            else:
                controller.go_online()
        except Exception as error:  # Whatever it was, users see it and we try again.
            controller.go_offline(outcome_of(error).reason)


def take_real_time_priority() -> bool:
    """Return whether the system granted it."""
    try:
        os.sched_setscheduler(0, os.SCHED_FIFO, os.sched_param(PRIORITY))
    except (AttributeError, OSError):
        return False
    return True


def take_short_slices() -> None:
    """From Linux 6.12 on, this lets a waking thread interrupt busy ones. It needs no privilege.

    Threads that are started later inherit it. Older kernels ignore it.
    """
    if sys.platform != "linux" or platform.machine() not in SCHED_SETATTR:
        return
    if os.sched_getscheduler(0) == os.SCHED_OTHER:
        # struct sched_attr: size, policy, flags, nice, priority, runtime, deadline, period
        layout = struct.Struct("IIQiIQQQ")
        request = layout.pack(layout.size, os.SCHED_OTHER, 0, os.nice(0), 0, SHORTEST_SLICE, 0, 0)
        ctypes.CDLL(None).syscall(SCHED_SETATTR[platform.machine()], 0, request, 0)
