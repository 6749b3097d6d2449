"""Sampled sound: decoding, converting and recording it."""

import importlib
import io
import wave
from dataclasses import dataclass
from types import ModuleType

import numpy as np
from numpy.typing import ArrayLike, NDArray

from pib_audio.settings import MAX_DURATION
from pib_core.errors import InputError, UnavailableError

FULL_SCALE = 2**15  # of 16-bit samples
MIN_RATE, MAX_RATE = 1000, 384_000  # Hz
MAX_SAMPLES = 2**26  # over all channels; ten minutes of stereo at 48 kHz fit
BLOCK_FRAMES = 2**16
SYSTEM_LIBRARIES = {
    "sounddevice": ("PortAudio", "libportaudio2"),
    "soundfile": ("libsndfile", "libsndfile1"),
}


@dataclass(frozen=True, eq=False)
class Sound:
    """`frames` has a column per channel, with full scale at 1; `rate` is in Hz."""

    frames: NDArray[np.float32]
    rate: int

    @classmethod
    def from_pcm(cls, samples: ArrayLike, rate: int, channels: int = 1) -> "Sound":
        """Read interleaved 16-bit samples. Raise InputError for a bad rate, count or length."""
        values = np.asarray(samples, dtype=np.float32)
        _check_rate(rate)
        if channels < 1 or values.size % channels:
            raise InputError(
                f"{values.size} samples do not divide into {channels} channels; check `channels`"
            )
        _check_length(values.size // channels, channels, rate)
        return cls(values.reshape(-1, channels) / np.float32(FULL_SCALE), rate)

    @classmethod
    def decode(cls, data: bytes) -> "Sound":
        """Read a WAV, FLAC, OGG or MP3 file. Raise InputError if it is damaged or too long."""
        soundfile = import_library("soundfile")
        try:
            with soundfile.SoundFile(io.BytesIO(data)) as file:
                rate, channels, count = file.samplerate, file.channels, 0
                _check_rate(rate)
                # Block by block, since a header's length may be missing or false.
                blocks = [np.empty((0, channels), np.float32)]
                while len(block := file.read(BLOCK_FRAMES, "float32", always_2d=True)):
                    count += len(block)
                    _check_length(count, channels, rate)
                    blocks.append(np.nan_to_num(block, posinf=0.0, neginf=0.0))
        except RuntimeError:
            raise InputError(
                "not a sound file, or a damaged one; save it as WAV, FLAC, OGG or MP3"
            ) from None
        return cls(np.concatenate(blocks), rate)

    @property
    def duration(self) -> float:
        """The length in seconds."""
        return len(self.frames) / self.rate

    def scaled(self, volume: float) -> "Sound":
        """Return the sound with its amplitude multiplied by `volume`, not clipped."""
        return self if volume == 1 else Sound(self.frames * np.float32(volume), self.rate)

    def converted(self, rate: int, channels: int = 1) -> "Sound":
        """Return the sound at another rate; if the channels differ, each gets the mix of all."""
        frames = self.frames
        if frames.shape[1] != channels:
            frames = frames.mean(axis=1, keepdims=True)
        if rate != self.rate:
            frames = import_library("soxr").resample(frames, self.rate, rate)
        return Sound(np.broadcast_to(frames, (len(frames), channels)), rate)

    def pcm(self) -> NDArray[np.int16]:
        """Return 16-bit frames. What is too loud is clipped."""
        scaled = self.frames * np.float32(FULL_SCALE)
        np.clip(scaled, -FULL_SCALE, FULL_SCALE - 1, out=scaled)
        return np.ascontiguousarray(np.rint(scaled, out=scaled), dtype=np.int16)


def wav_bytes(samples: ArrayLike, rate: int) -> bytes:
    """Return the content of a WAV file of 16-bit mono samples."""
    content = io.BytesIO()
    with wave.open(content, "wb") as file:
        file.setparams((1, 2, rate, 0, "NONE", ""))
        file.writeframes(np.asarray(samples, dtype=np.int16).tobytes())
    return content.getvalue()


def _check_rate(rate: int) -> None:
    if not MIN_RATE <= rate <= MAX_RATE:
        raise InputError(f"sample_rate must be from {MIN_RATE} to {MAX_RATE} Hz, not {rate}")


def _check_length(frames: int, channels: int, rate: int) -> None:
    limit = min(MAX_DURATION, MAX_SAMPLES / channels / rate)
    if frames / rate > limit:
        raise InputError(f"the sound is longer than the limit of {limit:.0f} s; play it in parts")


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
        self._frames, self.is_full = 0, False
        self.duration = 0.0  # s so far
        self.level = 0.0  # peak of the latest block

    def add(self, block: Sound) -> None:
        """Append a block, which may be empty. All blocks must have the same rate."""
        if len(block.frames):
            self._blocks.append(block)
            self._frames += len(block.frames)
            self.is_full = self._frames >= self._limit * block.rate
            self.duration = min(self._frames / block.rate, self._limit)
            self.level = float(np.abs(block.frames).max())

    def samples(self, rate: int) -> NDArray[np.int16]:
        """Return what is recorded so far as 16-bit mono samples at `rate` Hz."""
        if not self._blocks:
            return np.empty(0, np.int16)
        whole = Sound(np.concatenate([b.frames for b in self._blocks]), self._blocks[0].rate)
        return whole.converted(rate).pcm().ravel()[: round(self._limit * rate)]


def import_library(name: str) -> ModuleType:
    """Import a sound library on first use, or raise UnavailableError with how to install it."""
    try:
        return importlib.import_module(name)
    except ImportError:
        raise UnavailableError(f"this needs the {name} library; run: pip install {name}") from None
    except OSError:
        title, package = SYSTEM_LIBRARIES[name]
        raise UnavailableError(f"{title} is missing; run: sudo apt install {package}") from None
