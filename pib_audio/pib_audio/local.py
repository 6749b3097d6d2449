"""The speakers and microphones of this machine, through PortAudio."""

import threading
import time
import weakref
from collections import deque
from collections.abc import Generator, Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pib_audio.playback import POLL_PERIOD, Output
from pib_audio.sound import Sound, import_library
from pib_core.errors import InputError, UnavailableError

LATENCY = 0.1  # s in the speaker's buffer: enough to outlast a stall, soon gone after a cancel
INPUT_LATENCY = 0.5  # s in the microphone's buffer
STALL_TIMEOUT = 5.0  # s for which a device may take or give nothing
DEVICE_KINDS = {"output": "speaker", "input": "microphone"}  # PortAudio's word, and ours

_lock = threading.RLock()  # PortAudio is not thread-safe in opening and closing.
_streams: "weakref.WeakSet[Any]" = weakref.WeakSet()


def device_names(kind: str) -> list[str]:
    """Name the "output" or "input" devices. Raise UnavailableError without PortAudio."""
    with _lock:
        _rescan()
        return [device["name"] for device in _devices(kind)]


def has_device(kind: str) -> bool:
    """Return whether there is an "output" or "input" device; False without PortAudio."""
    try:
        with _lock:
            return bool(_devices(kind))
    except UnavailableError:
        return False


def _rescan() -> None:
    """PortAudio looks for devices only when it starts, and a restart would end open streams."""
    sounddevice = import_library("sounddevice")
    if all(stream.closed for stream in _streams):
        sounddevice._terminate()
        sounddevice._initialize()


def _devices(kind: str) -> list[dict[str, Any]]:
    devices = import_library("sounddevice").query_devices()
    return [device for device in devices if device[f"max_{kind}_channels"]]


def _find(kind: str, name: str) -> dict[str, Any]:
    devices, noun = _devices(kind), DEVICE_KINDS[kind]
    if not devices:
        instead = "write a file with -o" if kind == "output" else "use pib's with --robot"
        raise UnavailableError(f"this machine has no {noun}; connect one, or {instead}")
    if not name:
        default = import_library("sounddevice").default.device[kind]
        return next((device for device in devices if device["index"] == default), devices[0])
    matches = [device for device in devices if name.casefold() in device["name"].casefold()]
    if not matches:
        names = ", ".join(repr(device["name"]) for device in devices)
        raise InputError(f"no {noun} is called {name!r}; choose from {names}")
    return min(matches, key=lambda device: len(device["name"]))


@contextmanager
def _portaudio_errors(kind: str) -> Iterator[None]:
    try:
        yield
    except import_library("sounddevice").PortAudioError as error:
        raise UnavailableError(
            f"the {DEVICE_KINDS[kind]} failed ({error.args[0]}); check that it is connected and "
            "no other program holds it, or choose another device"
        ) from None


def _open(kind: str, name: str, latency: float) -> Any:
    def attempt() -> Any:
        sounddevice, device = import_library("sounddevice"), _find(kind, name)
        stream_type = sounddevice.OutputStream if kind == "output" else sounddevice.InputStream
        channels = min(device["max_output_channels"], 2) if kind == "output" else 1
        with _portaudio_errors(kind):
            return stream_type(
                device=device["index"], channels=channels, dtype="int16", latency=latency
            )

    with _lock:
        try:
            stream = attempt()
        except (InputError, UnavailableError):
            _rescan()
            stream = attempt()
        _streams.add(stream)
    return stream


def _close(stream: Any) -> None:
    with _lock:
        stream.close()


def _check_stall(kind: str, last_activity: float) -> None:
    if time.monotonic() - last_activity > STALL_TIMEOUT:
        raise UnavailableError(f"the {DEVICE_KINDS[kind]} has stalled; connect it again")


class LocalSpeaker(Output):
    """Writes only what fits the device's buffer, so it never blocks and a cancel acts at once."""

    def __init__(self, name: str) -> None:
        self._stream = _open("output", name, LATENCY)
        self._rate = round(self._stream.samplerate)
        self._queue: deque[NDArray[np.int16]] = deque()
        self._unplayed = 0  # frames, counting those in the device's buffer
        self._last_write = 0.0

    def add(self, sound: Sound) -> None:
        self._queue.append(sound.converted(self._rate, self._stream.channels).pcm())
        buffered = round((self._stream.latency + LATENCY) * self._rate)
        self._unplayed = sum(map(len, self._queue)) + buffered
        if self._stream.stopped:
            with _portaudio_errors("output"):
                self._stream.start()
        self._last_write = time.monotonic()

    def advance(self) -> float:
        if self._stream.stopped:
            return 0.0
        with _portaudio_errors("output"):
            if room := self._stream.write_available:
                self._stream.write(self._take(room))
                self._unplayed, self._last_write = max(self._unplayed - room, 0), time.monotonic()
        _check_stall("output", self._last_write)
        return self._unplayed / self._rate

    def close(self) -> None:
        _close(self._stream)

    def _take(self, count: int) -> NDArray[np.int16]:
        """Silence fills the gaps, and at the end pushes the last samples out of the buffer."""
        block, filled = np.zeros((count, self._stream.channels), np.int16), 0
        while self._queue and filled < count:
            head, rest = np.split(self._queue.popleft(), [count - filled])
            block[filled : filled + len(head)] = head
            filled += len(head)
            if len(rest):
                self._queue.appendleft(rest)
        return block


def listen(name: str) -> Generator[Sound, None, None]:
    """Yield a microphone's new samples, which may be none. Raise UnavailableError if it fails."""
    stream = _open("input", name, INPUT_LATENCY)
    try:
        with _portaudio_errors("input"):
            stream.start()
            last_read = time.monotonic()
            while True:
                samples, _ = stream.read(stream.read_available)
                if len(samples):
                    last_read = time.monotonic()
                _check_stall("input", last_read)
                yield Sound.from_pcm(samples, round(stream.samplerate))
                time.sleep(POLL_PERIOD)
    finally:
        _close(stream)
