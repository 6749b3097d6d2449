"""Speaking, playing and recording through a session."""

import os
import warnings
from collections.abc import Mapping
from contextlib import suppress
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pib_audio.settings import PlaybackSettings, RecordingSettings, SpeechSettings
from pib_client.drawings import file_fields
from pib_client.session import Session
from pib_client.tasks import Progress, is_cancelled, reporting
from pib_core.errors import CancelledError, InputError, UnavailableError
from pib_core.ros.messages import packed
from pib_core.ros.transport import checked

FULL_SCALE = 32767
MAX_SAMPLE_RATE = 384_000  # Hz


def speak(session: Session, text: str, progress: Progress | None, given: Mapping[str, Any]) -> None:
    """Say a text with the `given` settings, and return when it is spoken."""
    fields = _goal_fields(given, voice=SpeechSettings, speed=SpeechSettings, **_PLAYBACK)
    with reporting(progress) as watch:
        session.run("speak", watch, text=text.encode(errors="ignore").decode(), **fields)


def play(
    session: Session,
    sound: Any,
    sample_rate: int,
    progress: Progress | None,
    given: Mapping[str, Any],
) -> None:
    """Play a file or samples with the `given` settings, and return at its end."""
    fields = _goal_fields(given, **_PLAYBACK)
    is_file = isinstance(sound, str | os.PathLike | bytes)
    fields |= file_fields(sound) if is_file else _sample_fields(np.asarray(sound), sample_rate)
    with reporting(progress) as watch:
        session.run("play_audio", watch, **fields)


def record(
    session: Session,
    duration: float,
    rate: int,
    progress: Progress | None,
    given: Mapping[str, Any],
) -> NDArray[np.int16]:
    """Return `duration` seconds of mono samples, or those up to a cancel."""
    fields = _goal_fields(given, input=RecordingSettings)
    fields["sample_rate"] = RecordingSettings(sample_rate=rate).sample_rate
    with reporting(progress, lambda feedback: feedback.duration / (duration or np.inf)) as watch:
        goal = session.action("record_audio").start(watch, duration=float(duration), **fields)
        result = goal.wait(is_cancelled)
        with suppress(CancelledError):
            checked(result)
    return np.array(result.samples, dtype=np.int16)


def muted_without_speaker(session: Session, given: Mapping[str, Any]) -> Mapping[str, Any]:
    """Let a script for a real pib be rehearsed on a machine that has no sound."""
    if given.keys() & {"output", "device"}:
        return given
    try:
        if session.service("list_audio_devices").call().speakers:
            return given
        cause = "this machine has no speaker; connect one"
    except UnavailableError as error:
        cause = str(error)
    warnings.warn(f"the simulated pib is silent: {cause}", stacklevel=4)
    return {**given, "output": "file"}


_PLAYBACK: dict[str, Any] = {"volume": PlaybackSettings, "output": PlaybackSettings}


def _goal_fields(given: Mapping[str, Any], **owners: Any) -> dict[str, Any]:
    """Check each given value by the settings class that owns its name."""
    fields = {}
    for name, value in given.items():
        if name == "device":
            fields[name] = str(value)
        elif name in owners:
            fields[name] = getattr(owners[name](**{name: value}), name)
        else:
            raise InputError(f"there is no setting {name!r}; try {', '.join(owners)} or device")
    return fields


def _sample_fields(samples: NDArray[Any], sample_rate: int) -> dict[str, Any]:
    if (
        samples.dtype.kind not in "if"
        or samples.ndim not in (1, 2)
        or not np.isfinite(samples).all()
    ):
        raise InputError("samples must be int16, or floats from -1 to 1, with a column per channel")
    if not 0 < sample_rate <= MAX_SAMPLE_RATE:
        raise InputError(f"the sample rate must be 1 to {MAX_SAMPLE_RATE} Hz, not {sample_rate}")
    scaled = samples * (float(FULL_SCALE) if samples.dtype.kind == "f" else 1.0)
    return {
        "samples": packed("h", scaled.round().clip(-FULL_SCALE - 1, FULL_SCALE)),
        "sample_rate": int(sample_rate),
        "channels": samples.shape[1] if samples.ndim == 2 else 1,
    }
