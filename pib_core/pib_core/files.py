"""Reading users' files however they were saved, and writing ours whole or not at all."""

import codecs
import json
import os
import secrets
import stat
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any
from urllib.parse import quote

from pib_core.errors import InputError

PathLike = str | os.PathLike[str]
MAX_FILE_BYTES = 128 * 2**20


def read_bytes(path: PathLike, max_bytes: int = MAX_FILE_BYTES) -> bytes:
    """Return an ordinary file's content, or raise InputError with the cause."""
    file = Path(os.path.expanduser(path))
    try:
        status = file.stat()
        if not stat.S_ISREG(status.st_mode):
            kind = "a folder" if stat.S_ISDIR(status.st_mode) else "not an ordinary file"
            raise InputError(f"{path} is {kind}; give the path of a file")
        if status.st_size > max_bytes:
            raise InputError(
                f"{path} has {status.st_size / 2**20:.0f} MB, over the file size limit of "
                f"{max_bytes / 2**20:.0f} MB; save a smaller version"
            )
        return file.read_bytes()
    except FileNotFoundError:
        raise InputError(f"{path} does not exist; check the name and the folder") from None
    except (OSError, ValueError) as error:
        raise InputError(f"cannot read {path}: {getattr(error, 'strerror', error)}") from None


def decode_text(data: bytes) -> str:
    """Decode UTF-8, UTF-16 or UTF-32, with or without a byte-order mark."""
    encoding = json.detect_encoding(data)
    try:
        # Some editors add a mark to a file that has one already.
        return data.decode(encoding).lstrip(codecs.BOM_UTF8.decode())
    except UnicodeDecodeError as error:
        raise InputError(
            f"byte {error.start} is not valid {encoding.upper()}; save the file as UTF-8"
        ) from None


def parse_json(data: bytes | str) -> dict[str, Any]:
    """Return the JSON object in any Unicode encoding, or raise InputError."""
    text = data if isinstance(data, str) else decode_text(data)
    try:
        document = json.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(f"not valid JSON ({error}); the file may be cut short") from None
    if not isinstance(document, dict):
        raise InputError("not one of our files, which hold a JSON object")
    return document


def check_format(document: Mapping[str, Any], name: str, newest_version: int) -> None:
    """Raise InputError unless the document has this format, in a version we can read."""
    found, version = document.get("format"), document.get("version")
    if found != name:
        raise InputError(f"not a {name} file" + (f" but a {found} file" if found else ""))
    if not isinstance(version, int | float) or version % 1 or version < 1:
        raise InputError(f"a {name} file needs a version from 1 up, not {version!r}")
    if version > newest_version:
        raise InputError(
            f"this {name} file has version {version}, and this release reads up to "
            f"{newest_version}; update pib-ros"
        )


@contextmanager
def reading(name: PathLike) -> Iterator[None]:
    """Name the file in every complaint about its content, a missing or mistyped key included."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{name}: {error}") from None
    except KeyError as error:
        raise InputError(f"{name}: the key {error} is missing") from None
    except (TypeError, ValueError, AttributeError) as error:
        raise InputError(f"{name}: a value has the wrong type ({error})") from None


def write_whole(path: PathLike, content: bytes | str) -> None:
    """Write a file so that even a power cut leaves the old content or the new, never a part."""
    target = Path(os.path.realpath(os.path.expanduser(path)))
    data = content.encode() if isinstance(content, str) else content
    draft = target.with_name(f".pib-{secrets.token_hex(6)}.part")
    try:
        if target.exists() and not target.is_file():
            raise InputError(f"cannot write {path}: it is not an ordinary file; give a file name")
        target.parent.mkdir(parents=True, exist_ok=True)
        try:
            with draft.open("xb") as file:
                file.write(data)
                file.flush()
                os.fsync(file.fileno())
            draft.replace(target)
        finally:
            draft.unlink(missing_ok=True)
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror}; choose another place") from None


def write_json(path: PathLike, document: Mapping[str, Any], indent: int | None = None) -> None:
    """Write a document as `write_whole` does."""
    write_whole(path, json.dumps(document, indent=indent, allow_nan=False) + "\n")


def safe_name(text: str) -> str:
    """Return a file name that stands for this text and for no other."""
    return quote(text, safe="").replace("..", "%2E%2E")


def user_folder(kind: str) -> Path:
    """Return our folder for "config", "state" or "cache", by the XDG rules."""
    fallback = {"config": ".config", "state": ".local/state", "cache": ".cache"}[kind]
    return Path(os.environ.get(f"XDG_{kind.upper()}_HOME") or Path.home() / fallback, "pib")
