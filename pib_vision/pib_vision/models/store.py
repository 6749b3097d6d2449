"""The makers' model files: pinned by hash, and fetched on first use or found in a folder."""

import hashlib
import os
import sys
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

from pib_core.downloads import DOWNLOAD_ERRORS, download, hub_url
from pib_core.errors import UnavailableError
from pib_core.files import PathLike, user_folder, write_whole

FOLDER_VARIABLE = "PIB_MODELS"
PACKAGE_HOST = "https://files.pythonhosted.org/packages"


class ModelFile(NamedTuple):
    """A file as its maker publishes it. All are under the Apache License 2.0."""

    name: str
    purpose: str
    megabytes: int
    sha256: str
    url: Callable[[], str]


# Only the models in it are read, so one platform's wheel serves all. Later ones hold none.
WHEEL = "mediapipe-0.10.21-cp311-cp311-manylinux_2_28_x86_64.whl"
WHEEL_FOLDER = "ad/83/56f760fecdc60de84c529d6c05c9dfc7d972617c6632bd254d5e021e5b16"
MEDIAPIPE = ModelFile(
    WHEEL,
    "faces and portraits",
    36,
    "05dc4a9e593655a79558d05d6227d31018c2537a4bd3362b51e230cf22aecfe3",
    lambda: f"{PACKAGE_HOST}/{WHEEL_FOLDER}/{WHEEL}",
)
DINOV2 = ModelFile(
    "dinov2-small.safetensors",
    "a photo's subject and taught things",
    88,
    "ae1e99fcefd534ed978cdeb8326f08030c96e28b7a81ffcbc98a857c84d14be1",
    lambda: hub_url(
        "facebook/dinov2-small", "ed25f3a31f01632728cabb09d1542f84ab7b0056", "model.safetensors"
    ),
)
DETR = ModelFile(
    "detr-resnet-50.safetensors",
    "everyday objects",
    167,
    "830f5e2eeaada8c8c8281779dcc8ab12833972eb8514ed0a35be6c1d4420ad81",
    lambda: hub_url(
        "facebook/detr-resnet-50", "1d5f47bd3bdd2c4bbfa585418ffe6da5028b4c0b", "model.safetensors"
    ),
)
NEEDS = {"faces": (MEDIAPIPE,), "portraits": (MEDIAPIPE, DINOV2), "objects": (DETR,)}
ALL_USES = ",".join(NEEDS)


def models_folder() -> Path:
    """Return the folder that PIB_MODELS names, or else ours in the user's cache."""
    chosen = os.environ.get(FOLDER_VARIABLE)
    return Path(chosen).expanduser() if chosen else user_folder("cache") / "models"


def has_models(uses: str = ALL_USES) -> bool:
    """Return whether the models for these uses, with commas between, are on this machine."""
    return all((models_folder() / model.name).is_file() for model in _models_for(uses))


def fetch_models(uses: str = ALL_USES, folder: PathLike | None = None) -> Path:
    """Make sure that a folder, by default ours, has the models for these uses. Return it."""
    target = models_folder() if folder is None else Path(folder).expanduser()
    for model in _models_for(uses):
        content_of(model) if folder is None else _fetched(model, target)
    return target


def _models_for(uses: str) -> list[ModelFile]:
    names = (name.strip().lower() for name in uses.split(","))
    return list(dict.fromkeys(model for name in names for model in NEEDS.get(name, ())))


def content_of(model: ModelFile) -> bytes:
    """Return a model's bytes. A folder that the user has chosen is only read."""
    if not os.environ.get(FOLDER_VARIABLE):
        return _fetched(model, models_folder())
    if content := _stored(model, models_folder()):
        return content
    raise UnavailableError(
        f"the model for {model.purpose}, {model.name}, is missing or damaged in {models_folder()} "
        f"({FOLDER_VARIABLE}); fill that folder with `pib models --download-vision FOLDER` "
        "where there is internet"
    )


def _fetched(model: ModelFile, folder: Path) -> bytes:
    """Return a model's bytes from a folder, into which it is downloaded if it is not whole."""
    if content := _stored(model, folder):
        return content
    try:
        content = download(model.url(), _Progress(model))
        if hashlib.sha256(content).hexdigest() != model.sha256:
            raise OSError("something else came, perhaps the network's login page")
    except DOWNLOAD_ERRORS as error:
        raise UnavailableError(
            f"cannot download the model for {model.purpose} ({getattr(error, 'reason', error)}); "
            f"connect to the internet, or run `pib models --download-vision FOLDER` elsewhere "
            f"and set {FOLDER_VARIABLE} to a copy of that folder"
        ) from None
    write_whole(folder / model.name, content)
    return content


def _stored(model: ModelFile, folder: Path) -> bytes:
    try:
        content = (folder / model.name).read_bytes()
    except OSError:
        return b""
    return content if hashlib.sha256(content).hexdigest() == model.sha256 else b""


class _Progress:
    """Rewrites one line on a terminal, and adds a line for each quarter to a log."""

    def __init__(self, model: ModelFile) -> None:
        self._text = f"pib: downloading the model for {model.purpose}, {model.megabytes} MB:"
        self._shown = -1

    def __call__(self, share: float) -> None:
        live = sys.stderr is not None and sys.stderr.isatty()
        step = 1 if live else 25
        if (percent := int(100 * share) // step * step) != self._shown:
            self._shown, end = percent, "\r" if live and percent < 100 else "\n"
            print(self._text, percent, "%", end=end, file=sys.stderr, flush=True)
