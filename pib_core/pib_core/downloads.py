"""Fetching voices and models on first use."""

import http.client
import os
import urllib.request
from collections.abc import Callable

HUB = "https://huggingface.co"
TIMEOUT = 30.0  # s without an answer
BLOCK_BYTES = 2**18
DOWNLOAD_ERRORS = (OSError, ValueError, http.client.HTTPException)


def hub_url(repository: str, revision: str, file: str) -> str:
    """Return the address of a file on Hugging Face, or on the mirror that HF_ENDPOINT names."""
    hub = os.environ.get("HF_ENDPOINT") or HUB
    return f"{hub.rstrip('/')}/{repository}/resolve/{revision}/{file}"


def download(url: str, on_progress: Callable[[float], None]) -> bytes:
    """Return the whole content, or raise one of DOWNLOAD_ERRORS. `on_progress` gets 0 to 1."""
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
