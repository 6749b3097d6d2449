"""Servo channels with the bricklet's ramps, and a record of where the shafts truly were."""

import math
import threading
import time
from array import array
from contextlib import contextmanager
from dataclasses import dataclass

import numpy as np

TICK = 0.004  # s between the firmware's ramp steps
IDLE_CURRENT, BLOCKED_CURRENT = 50, 1200  # mA


@dataclass
class Channel:
    """In centidegrees and seconds. Targets are not clamped, and zero stands for no limit."""

    enabled: bool = False
    target: int = 0
    motion: tuple = (100000, 50000, 50000)  # velocity, acceleration, deceleration
    pulse_width: tuple = (1000, 2000)
    degree: tuple = (-9000, 9000)
    period: int = 19500
    ramp: float = 0.0  # advances while disabled too
    speed: float = 0.0
    shaft: int = 0
    blocked: bool = False  # whether something keeps the shaft from following
    commands: int = 0  # how many targets it has been given
    aimed_at: float = 0.0  # monotonic time at which its target last changed

    @property
    def current(self):
        strains = self.blocked and self.shaft != int(self.ramp)
        return self.enabled * (BLOCKED_CURRENT if strains else IDLE_CURRENT)

    def aim(self, target):
        if target != self.target:
            self.target, self.aimed_at = target, time.monotonic()
        self.commands += 1

    def step(self):
        top_speed, acceleration, deceleration = self.motion
        way = self.target - self.ramp
        if not top_speed:
            self.speed = math.inf
        elif not acceleration or not deceleration:
            self.speed = top_speed
        elif self.speed**2 >= 2 * deceleration * abs(way):
            self.speed = max(0.0, self.speed - deceleration * TICK)
        else:
            self.speed = min(top_speed, self.speed + acceleration * TICK)
        if self.speed * TICK >= abs(way):
            self.ramp, self.speed = self.target, 0.0
        else:
            self.ramp += math.copysign(self.speed * TICK, way)


class Servos:
    """All channels, by (bricklet UID, pin). Time catches up whenever someone looks."""

    def __init__(self, uids):
        self.powered = True
        self._channels = {(uid, pin): Channel() for uid in uids for pin in range(10)}
        self._columns = {pin: column for column, pin in enumerate(self._channels)}
        self._lock = threading.RLock()
        self._time = time.monotonic()
        self.forget()

    @contextmanager
    def now(self):
        """Give the channels, as they are at this moment, to read or change."""
        with self._lock:
            self.run_until(time.monotonic())
            yield self._channels

    def forget(self):
        with self.now():
            # Flat arrays are copied in no time. Converting lists would hold the interpreter for so
            # long that the stand-ins' other threads fall silent, which counts as a lost connection.
            self._times, self._shafts = array("d"), array("l")
            self._record()

    def record(self, pins, rows=slice(None)):
        """Return the monotonic times at which any shaft moved, and the angles of these pins."""
        with self.now() as channels:
            columns = [self._columns[pin] for pin in pins]
            times = np.array(self._times[rows])
            return times, np.frombuffer(self._shafts, "l").reshape(-1, len(channels))[rows, columns]

    def run_until(self, now):
        """Only inside `now`. Running ahead of the clock times things more finely than a sleep."""
        if self._time + TICK > now:
            return
        # Nothing is commanded meanwhile, so a channel that is at rest stays so.
        active = [c for c in self._channels.values() if not c.target == c.ramp == c.shaft]
        while self._time + TICK <= now:
            ramping = driven = False
            for channel in active:
                if channel.ramp != channel.target:
                    ramping = True
                    channel.step()
                is_free = channel.enabled and self.powered and not channel.blocked
                if is_free and channel.shaft != int(channel.ramp):
                    channel.shaft, driven = int(channel.ramp), True
            if driven:
                self._record()
            self._time += TICK if ramping else (now - self._time) // TICK * TICK or TICK

    def _record(self):
        self._times.append(self._time)
        self._shafts.fromlist([channel.shaft for channel in self._channels.values()])
