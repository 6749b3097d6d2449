"""A recording that grows block by block."""

import math

import numpy as np
from numpy.typing import NDArray

from pib_audio.settings import MAX_DURATION
from pib_audio.sound import Sound
from pib_core.errors import InputError


class Recording:
    """Takes blocks until it holds `duration` seconds, or with 0 the most that we allow."""

    def __init__(self, duration: float) -> None:
        if not 0 <= duration <= MAX_DURATION:
            raise InputError(
                f"duration must be from 0 to {MAX_DURATION:g} s, not {duration:g}; "
                "record anything longer in parts"
            )
        self._limit = duration or MAX_DURATION
        self._blocks: list[Sound] = []
        self._frames, self._wanted = 0, 1
        self.duration = 0.0  # s so far
        self.level = 0.0  # peak of the latest block

    @property
    def is_full(self) -> bool:
        return self._frames >= self._wanted

    def add(self, block: Sound) -> None:
        if len(block.frames):
            self._blocks.append(block)
            self._frames += len(block.frames)
            self._wanted = math.ceil(self._limit * block.rate)
            self.duration = min(self._frames / block.rate, self._limit)
            self.level = float(np.abs(block.frames).max())

    def samples(self, rate: int) -> NDArray[np.int16]:
        if not self._blocks:
            return np.empty(0, np.int16)
        whole = Sound(np.concatenate([b.frames for b in self._blocks]), self._blocks[0].rate)
        return whole.converted(rate).pcm().ravel()[: round(self._limit * rate)]
