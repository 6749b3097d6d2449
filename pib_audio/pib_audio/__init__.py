"""Speech, playback and recording for pib."""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from pib_audio.local import DEVICE_KINDS, device_names
    from pib_audio.robot import MICROPHONE_TOPIC, SAMPLES_TYPE, SPEECH_SERVICE
    from pib_audio.sound import wav_bytes

__all__ = ["DEVICE_KINDS", "device_names", "wav_bytes"]
__all__ += ["MICROPHONE_TOPIC", "SAMPLES_TYPE", "SPEECH_SERVICE"]


def __getattr__(name: str) -> Any:
    """Import each export on first use, so that `pib_audio.settings` stays quick to import."""
    for module in ("sound", "local", "robot") if name in __all__ else ():
        if name in (names := vars(importlib.import_module(f"{__name__}.{module}"))):
            return names[name]
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
