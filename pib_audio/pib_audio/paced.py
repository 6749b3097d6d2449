"""An output for far speakers that take a few seconds of sound at a time and report nothing back."""

import time
from abc import ABC, abstractmethod
from collections import deque
from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from pib_audio.playback import Output
from pib_audio.sound import Sound

SHORTEST, LONGEST = 1.5, 3.0  # s of a part
QUIET_SPAN = 0.02  # s


def parts(samples: NDArray[np.int16], rate: int) -> Iterator[NDArray[np.int16]]:
    """Cut at the quietest moments, where the short gap between two parts is heard least."""
    span, first, last = (round(seconds * rate) for seconds in (QUIET_SPAN, SHORTEST, LONGEST))
    while len(samples) > last:
        spans = samples[first : last - (last - first) % span].reshape(-1, span)
        cut = first + span * int(spans.std(axis=1).argmin()) + span // 2
        yield samples[:cut]
        samples = samples[cut:]
    if len(samples):
        yield samples


class PacedOutput(Output, ABC):
    """Sends each part `lead` seconds before the last one ends, going by the clock."""

    def __init__(self, rate: int, lead: float = 0.0, start_delay: float = 0.0) -> None:
        self._rate, self._lead = rate, lead
        self._parts: deque[NDArray[np.int16]] = deque()
        self._ready_at = time.monotonic() + start_delay
        self._silent_at = 0.0

    @abstractmethod
    def send(self, samples: NDArray[np.int16]) -> None:
        """Hand over one part."""

    @abstractmethod
    def silence(self) -> None:
        """Stop what has been handed over."""

    def add(self, sound: Sound) -> None:
        self._parts.extend(parts(sound.converted(self._rate).pcm().ravel(), self._rate))

    def advance(self) -> float:
        now = time.monotonic()
        if self._parts and now >= max(self._ready_at, self._silent_at - self._lead):
            part = self._parts.popleft()
            self.send(part)
            self._silent_at = max(self._silent_at, now) + len(part) / self._rate
        return max(self._silent_at - now, 0.0) + sum(map(len, self._parts)) / self._rate

    def close(self) -> None:
        if time.monotonic() < self._silent_at:
            self.silence()
