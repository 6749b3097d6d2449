"""The motors' targets, as the control loop and the network thread share them."""

import math
import threading
import time
from collections.abc import Iterable, Mapping

STALE_REPORT_TIME = 1.0  # s after a command in which reports about that motor may be out of date


class Targets:
    """Only the newest unsent target of a motor is kept, so no backlog can build up here."""

    def __init__(self, angles: Mapping[str, int]) -> None:
        self._angles: dict[str, float] = dict(angles)
        self._sent = dict(angles)
        self._commanded_at: dict[str, float] = {}
        self._unsent: dict[str, int] = {}
        self._periods = 0
        self._changed = threading.Condition()

    def angles(self) -> dict[str, float]:
        """Return each motor's newest target in centidegrees, sent or not."""
        with self._changed:
            return dict(self._angles)

    def sent(self, names: Iterable[str]) -> dict[str, int]:
        """Return the last targets that were taken for sending."""
        with self._changed:
            return {name: self._sent[name] for name in names}

    def command(self, angles: Mapping[str, float]) -> None:
        """Replace these motors' targets. Each call counts as one control period."""
        with self._changed:
            self._angles.update(angles)
            for name, angle in angles.items():
                if round(angle) != self._unsent.get(name, self._sent[name]):
                    self._unsent[name] = round(angle)
                    self._commanded_at[name] = time.monotonic()
            if self._unsent:
                self._periods += 1
                self._changed.notify()

    def drop_unsent(self) -> None:
        """Go back to the targets that were last sent."""
        with self._changed:
            self._angles.update({name: self._sent[name] for name in self._unsent})
            self._unsent, self._periods = {}, 0

    def backlog(self) -> tuple[int, int]:
        """Return for how many control periods, and by how wide an angle, the sending lags."""
        with self._changed:
            steps = [abs(angle - self._sent[name]) for name, angle in self._unsent.items()]
            return self._periods, max(steps, default=0)

    def take(self, timeout: float) -> dict[str, int]:
        """Return what is to be sent, after waiting for it at most `timeout` seconds."""
        with self._changed:
            self._changed.wait_for(lambda: self._unsent, timeout)
            angles, self._unsent, self._periods = self._unsent, {}, 0
            self._sent.update(angles)
            return angles

    def is_driven(self, name: str, moment: float) -> bool:
        """Say whether we were commanding this motor at that monotonic time, or have since."""
        return self._commanded_at.get(name, -math.inf) > moment - STALE_REPORT_TIME

    def report(self, name: str, angle: int, asked_at: float, slack: int = 1) -> bool:
        """Take the robot's word for a motor that others may have moved; say if they have."""
        with self._changed:
            moved = not self.is_driven(name, asked_at) and abs(angle - self._sent[name]) > slack
            if moved:
                self._angles[name] = self._sent[name] = angle
            return moved
