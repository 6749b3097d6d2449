"""The angles that serial servos measure, and how far they are from their targets."""

import threading
from collections import deque
from collections.abc import Mapping
from dataclasses import dataclass

SAMPLE_TIMEOUT = 2.5  # s; a sweep of all servos takes up to 0.5 s for each of four ports
DEFAULT_PERIOD = 0.5  # s between two samples, until it is known


@dataclass(frozen=True)
class Sample:
    """In centidegrees, at a monotonic time. `error` is the target less the angle."""

    angle: float
    time: float
    speed: float = 0.0
    error: float = 0.0
    period: float = DEFAULT_PERIOD  # s since the sample before


class Sensors:
    """Safe to call from any thread.

    A sample may be as old as the one before it, and the servo's target older by the `latency`. So
    only an angle that fits none of the targets of that time is an error.
    """

    def __init__(self) -> None:
        self.latency = 0.0
        self._samples: dict[str, Sample] = {}
        self._targets: dict[str, deque[tuple[float, float]]] = {}  # times and angles
        self._lock = threading.Lock()

    def samples(self) -> dict[str, Sample]:
        """Return the newest sample of each motor that has ever reported."""
        with self._lock:
            return dict(self._samples)

    def is_silent(self, name: str, now: float) -> bool:
        """Say whether a motor that has reported has stopped doing so, at this monotonic time."""
        sample = self._samples.get(name)
        return sample is not None and now - sample.time > SAMPLE_TIMEOUT

    def record_targets(self, angles: Mapping[str, float], now: float) -> None:
        """Remember the targets (centidegrees) that later samples are compared with."""
        with self._lock:
            for name in angles.keys() & self._samples.keys():
                self._targets.setdefault(name, deque()).append((now, angles[name]))

    def record_angles(self, angles: Mapping[str, float], now: float) -> None:
        """Turn measured angles (centidegrees) into samples at this monotonic time."""
        with self._lock:
            for name, angle in angles.items():
                last = self._samples.get(name, Sample(angle, now - DEFAULT_PERIOD))
                # Samples that arrive in a bunch were still taken a period apart.
                period = max(now - last.time, 0.8 * last.period)
                error = self._error(name, angle, now - period - 1.5 * self.latency)
                self._samples[name] = Sample(
                    angle, now, (angle - last.angle) / period, error, period
                )

    def _error(self, name: str, angle: float, since: float) -> float:
        targets = self._targets.get(name, deque())
        while len(targets) > 1 and targets[1][0] <= since:
            targets.popleft()
        angles = [target for _, target in targets] or [angle]
        return min(max(angle, min(angles)), max(angles)) - angle
