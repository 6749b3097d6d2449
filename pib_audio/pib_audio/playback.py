"""Playing a sound on several outputs while its later pieces are still being made."""

import threading
import time
from abc import ABC, abstractmethod
from collections import deque
from collections.abc import Iterator, Sequence
from concurrent.futures import Future, wait
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from pib_audio.sound import Sound

POLL_PERIOD = 0.01  # s
LOOK_AHEAD = 20.0  # s of sound that are made before they are due
MIN_CHUNK_TIME, MAX_CHUNK_TIME = 1.5, 3.0  # s
QUIET_SPAN = 0.02  # s


@dataclass(frozen=True)
class Piece:
    """A part of a sound that is played as soon as it is made."""

    sound: Sound
    progress: float  # 0 to 1, of the whole, once this piece has been heard


class Output:
    """A place where one request is heard. No method waits for the sound."""

    takes_samples = True

    def add(self, sound: Sound) -> None:
        """Append a piece."""

    def advance(self) -> float:
        """Pass on what is due, and return the seconds that are yet to be heard."""
        return 0.0

    def close(self) -> None:
        """Silence whatever is left."""


class FileOutput(Output):
    """Keeps the sound as 16-bit mono `samples`, for a file."""

    def __init__(self) -> None:
        self.samples = np.empty(0, np.int16)
        self.rate = 22050  # Hz; even a file of no samples needs one

    def add(self, sound: Sound) -> None:
        self.samples = np.append(self.samples, sound.converted(sound.rate).pcm())
        self.rate = sound.rate


def _next_in_background(pieces: Iterator[Piece]) -> Future[Piece | None]:
    """Unlike an executor's, this thread cannot hold up the exit with a stalled download."""
    future: Future[Piece | None] = Future()

    def run() -> None:
        try:
            future.set_result(next(pieces, None))
        except Exception as error:  # raised again by `result`
            future.set_exception(error)

    threading.Thread(target=run, daemon=True).start()
    return future


def play(pieces: Iterator[Piece], outputs: Sequence[Output]) -> Iterator[tuple[float, float]]:
    """Play for as long as the caller iterates; yield the seconds heard and the progress."""
    sampled = [output for output in outputs if output.takes_samples]
    ends, shares, began = [0.0], [0.0], time.monotonic()
    pending: Future[Piece | None] | None = None
    more = bool(sampled)
    while True:
        remaining = {output: output.advance() for output in outputs}
        left = max(remaining[output] for output in sampled or outputs)
        if not sampled:  # All that is known is the output's own estimate.
            ends, shares = [0.0, time.monotonic() - began + left], [0.0, 1.0]
        heard = max(ends[-1] - left, 0.0)
        yield heard, float(np.interp(heard, ends, shares))
        if not more and not any(remaining.values()):
            return
        if more and pending is None and left < LOOK_AHEAD:
            pending = _next_in_background(pieces)
        if pending is None:
            time.sleep(POLL_PERIOD)
        elif wait([pending], POLL_PERIOD).done:
            piece, pending = pending.result(), None
            more = piece is not None
            if piece is not None:
                for output in sampled:
                    output.add(piece.sound)
                ends.append(ends[-1] + piece.sound.duration)
                shares.append(piece.progress)


def split_chunks(samples: NDArray[np.int16], rate: int) -> Iterator[NDArray[np.int16]]:
    """Cut at the quietest moments, where the short gap between two chunks is heard least."""
    span, first, last = (round(t * rate) for t in (QUIET_SPAN, MIN_CHUNK_TIME, MAX_CHUNK_TIME))
    while len(samples) > last:
        spans = samples[first : last - (last - first) % span].reshape(-1, span)
        cut = first + span * int(spans.std(axis=1).argmin()) + span // 2
        yield samples[:cut]
        samples = samples[cut:]
    if len(samples):
        yield samples


class PacedOutput(Output, ABC):
    """For a speaker that reports nothing: sends each chunk `lead` seconds before the last ends."""

    def __init__(self, rate: int, lead: float = 0.0, start_delay: float = 0.0) -> None:
        self._rate, self._lead = rate, lead
        self._chunks: deque[NDArray[np.int16]] = deque()
        self._ready_at = time.monotonic() + start_delay
        self._silent_at = 0.0

    @abstractmethod
    def send(self, samples: NDArray[np.int16]) -> None:
        """Hand over one chunk of mono samples."""

    @abstractmethod
    def silence(self) -> None:
        """Stop what has been handed over."""

    def add(self, sound: Sound) -> None:
        self._chunks.extend(split_chunks(sound.converted(self._rate).pcm().ravel(), self._rate))

    def advance(self) -> float:
        now = time.monotonic()
        if self._chunks and now >= max(self._ready_at, self._silent_at - self._lead):
            chunk = self._chunks.popleft()
            self.send(chunk)
            self._silent_at = max(self._silent_at, now) + len(chunk) / self._rate
        return max(self._silent_at - now, 0.0) + sum(map(len, self._chunks)) / self._rate

    def close(self) -> None:
        if time.monotonic() < self._silent_at:
            self.silence()
