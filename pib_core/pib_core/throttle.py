"""Doing something at a rate by the wall clock, from a loop that runs faster."""

import time


class Throttle:
    """Says yes once per period of wall time, on average."""

    def __init__(self, period: float) -> None:
        self._period, self._due = period, 0.0

    def is_due(self) -> bool:
        """Whether a period has passed since the last yes."""
        now = time.monotonic()
        if now < self._due:
            return False
        self._due = max(self._due + self._period, now + self._period / 2)
        return True
