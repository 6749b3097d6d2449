"""The sound libraries, imported on first use so that the node runs, and explains, without them."""

import importlib
from types import ModuleType

from pib_core.errors import UnavailableError

SYSTEM_LIBRARIES = {
    "sounddevice": ("PortAudio", "libportaudio2"),
    "soundfile": ("libsndfile", "libsndfile1"),
}


def library(name: str) -> ModuleType:
    try:
        return importlib.import_module(name)
    except ImportError:
        raise UnavailableError(f"this needs the {name} library; run: pip install {name}") from None
    except OSError:
        title, package = SYSTEM_LIBRARIES[name]
        raise UnavailableError(f"{title} is missing; run: sudo apt install {package}") from None
