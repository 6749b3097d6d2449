"""Piper voices on disk, and their download on first use."""

import http.client
import os
import re
import urllib.error
import urllib.parse
import urllib.request
from collections.abc import Callable
from pathlib import Path

from pib_core.errors import InputError, UnavailableError
from pib_core.files import user_folder, write_whole

HUB = "https://huggingface.co"
REPOSITORY = "rhasspy/piper-voices"
NAME = re.compile(r"(?P<locale>(?P<language>[a-z]{2,3})_[A-Z]{2})-(?P<who>\w+)-(?P<quality>\w+)")
TIMEOUT = 30.0  # s without an answer
BLOCK_BYTES = 2**18


def is_name(voice: str) -> bool:
    """Tell a name such as en_US-ljspeech-medium from a path."""
    return NAME.fullmatch(voice) is not None


def model_path(voice: str) -> Path:
    """Return where a voice's model lies, or will after its download."""
    if is_name(voice):
        return user_folder("cache") / "voices" / f"{voice}.onnx"
    path = os.path.expanduser(voice)
    if not os.path.isfile(path):
        raise InputError(
            f"{voice} is neither a voice's name, such as en_US-ljspeech-medium, nor an .onnx "
            f"file; the names are listed at {HUB}/{REPOSITORY}"
        )
    return Path(path.removesuffix(".json"))


def config_path(model: Path) -> Path:
    return model.with_name(f"{model.name}.json")


def download(name: str, on_progress: Callable[[float], None]) -> None:
    """Fetch a voice, whole or not at all. `on_progress` gets 0 to 1, and may raise to stop it."""
    parts = NAME.fullmatch(name)
    assert parts is not None
    hub = os.environ.get("HF_ENDPOINT") or HUB
    file = urllib.parse.quote(
        "{language}/{locale}/{who}/{quality}/{0}".format(name, **parts.groupdict())
    )
    url, model = f"{hub.rstrip('/')}/{REPOSITORY}/resolve/main/{file}.onnx", model_path(name)
    on_progress(0.0)
    try:
        config = _fetch(f"{url}.json", lambda _: None)
        weights = _fetch(url, on_progress)
    except (OSError, ValueError, http.client.HTTPException) as error:
        if isinstance(error, urllib.error.HTTPError) and error.code == http.HTTPStatus.NOT_FOUND:
            raise InputError(f"there is no voice {name}; see {HUB}/{REPOSITORY}") from None
        raise UnavailableError(
            f"cannot download the voice {name} ({getattr(error, 'reason', error)}); connect to "
            f"the internet and try again, or copy {name}.onnx and its .json into {model.parent}"
        ) from None
    write_whole(config_path(model), config)
    write_whole(model, weights)


def _fetch(url: str, on_progress: Callable[[float], None]) -> bytes:
    timeout = float(os.environ.get("HF_HUB_DOWNLOAD_TIMEOUT") or TIMEOUT)
    content = bytearray()
    with urllib.request.urlopen(url, timeout=timeout) as response:
        size = int(response.headers.get("Content-Length", 0))
        while block := response.read(BLOCK_BYTES):
            content += block
            on_progress(len(content) / size if size else 0.0)
    if len(content) < size:
        raise OSError("the download broke off")
    return bytes(content)
