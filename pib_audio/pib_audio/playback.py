"""Playing a sound on several outputs while its later pieces are still being made."""

import threading
import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future, wait
from dataclasses import dataclass
from typing import TypeVar

import numpy as np

from pib_audio.sound import Sound

POLL_PERIOD = 0.01  # s
LOOK_AHEAD = 20.0  # s of sound that are made before they are due

Result = TypeVar("Result")


@dataclass(frozen=True)
class Piece:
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


class Collector(Output):
    """Keeps the sound as 16-bit mono `samples`, for a file."""

    def __init__(self) -> None:
        self.samples = np.empty(0, np.int16)
        self.rate = 22050  # Hz; even a file of no samples needs one

    def add(self, sound: Sound) -> None:
        self.samples = np.append(self.samples, sound.converted(sound.rate).pcm())
        self.rate = sound.rate


def in_background(work: Callable[[], Result]) -> Future[Result]:
    """Unlike an executor's, this thread cannot hold up the exit with a stalled download."""
    future: Future[Result] = Future()

    def run() -> None:
        try:
            future.set_result(work())
        except Exception as error:  # raised again by `result`
            future.set_exception(error)

    threading.Thread(target=run, daemon=True).start()
    return future


def play(pieces: Iterator[Piece], outputs: Sequence[Output]) -> Iterator[tuple[float, float]]:
    """Play for as long as the caller iterates; yield the seconds heard and the progress."""
    sampled = [output for output in outputs if output.takes_samples]
    ends, shares, began = [0.0], [0.0], time.monotonic()
    coming: Future[Piece | None] | None = None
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
        if more and coming is None and left < LOOK_AHEAD:
            coming = in_background(lambda: next(pieces, None))
        if coming is None:
            time.sleep(POLL_PERIOD)
        elif wait([coming], POLL_PERIOD).done:
            piece, coming = coming.result(), None
            more = piece is not None
            if piece is not None:
                for output in sampled:
                    output.add(piece.sound)
                ends.append(ends[-1] + piece.sound.duration)
                shares.append(piece.progress)
