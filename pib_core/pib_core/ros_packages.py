"""Find ROS packages, built or merely cloned, and the files that a URDF names in them."""

import os
import re
import subprocess
import sys
from collections.abc import Iterable, Iterator
from contextlib import suppress
from pathlib import Path
from urllib.parse import unquote

from pib_core.errors import InputError

AMENT_INDEX = "share/ament_index/resource_index/packages"
EXAMPLES = "example-robot-data"
GET_EXAMPLES = (
    "The UR5, Panda, SO-101 and others come with the models extra; "
    "in the pib-ros folder, run `./pib models` or: pip install '.[models]'"
)
CHECKOUT_VARIABLE = "PIB_CHECKOUT"
NEAR = 5  # folders above a model's file that may be its package or its workspace
SKIPPED = ("meshes", "build", "log", "node_modules", "__pycache__")
SOUGHT = "beside the model, in the ament index, in ROS_PACKAGE_PATH or in a registered folder"


def ament_packages() -> dict[str, Path]:
    """Return the share folder of each package in the ament index."""
    found: dict[str, Path] = {}
    for prefix in _paths_in("AMENT_PREFIX_PATH"):
        with suppress(OSError):
            found = {
                name: prefix / "share" / name for name in os.listdir(prefix / AMENT_INDEX)
            } | found
    return found


def examples_folder() -> Path | None:
    """Return the folder of example-robot-data, without importing it, which takes Pinocchio."""
    prefixes = [*(Path(each, "cmeel.prefix") for each in sys.path), Path(sys.prefix)]
    folders = (prefix / "share" / EXAMPLES for prefix in prefixes + _paths_in("AMENT_PREFIX_PATH"))
    return next((folder for folder in folders if os.path.isdir(folder / "robots")), None)


def fetch_examples() -> bool:
    """Under `./pib`, have it install example-robot-data if that is missing. Return if it has."""
    if examples_folder() or not (checkout := os.environ.get(CHECKOUT_VARIABLE)):
        return False
    subprocess.call([sys.executable, "-m", "portable.models"], cwd=checkout)
    return examples_folder() is not None


def walk(folder: Path, depth: int) -> Iterator[tuple[Path, list[str]]]:
    """Yield a folder and those down to `depth` below it with their files, the higher ones first."""
    level = [folder]
    for _ in range(depth + 1):
        below = []
        for each in level:
            _, folders, files = next(os.walk(each), ("", [], []))
            yield each, sorted(files)
            below += [each / it for it in sorted(folders) if it[0] != "." and it not in SKIPPED]
        level = below


class Packages:
    """The packages as the model in `file` sees them. The user has registered the `folders`."""

    def __init__(self, file: Path | None = None, folders: Iterable[Path] = ()) -> None:
        self._above = [] if file is None else [it for it in file.parents if it != it.parent][:NEAR]
        self._folders = list(folders)
        self._ament = ament_packages()
        self._found: dict[str, Path | None] = {}

    def find(self, name: str) -> Path:
        """Return a package's folder, or raise InputError."""
        if name not in self._found:
            self._found[name] = next(self._candidates(name), None)
        if (folder := self._found[name]) is None:
            raise InputError(
                f"there is no package {name} {SOUGHT}; "
                "source its workspace, or run `pib models --add FOLDER`"
            )
        return folder

    def path(self, address: str) -> Path:
        """Return the file, there or not, that a URI or path stands for. Raises InputError."""
        scheme, _, rest = address.strip().replace("\\", "/").rpartition("://")
        if scheme not in ("", "file", "package", "model"):
            raise InputError(f"{address} is not on this computer; download it, and name the copy")
        if scheme in ("", "file"):
            rest = os.path.expanduser(re.sub(r"^/(?=[A-Za-z]:/)", "", rest))
            options = [folder / rest for folder in self._above or [Path.cwd()]]
            return _existing(options) or (Path(unquote(str(options[0]))) if scheme else options[0])
        name, _, inside = rest.lstrip("/").partition("/")
        inside = inside.lstrip("/")
        # Exporters and renamed clones leave packages whose names say nothing.
        guesses = [folder / it for it in (rest.lstrip("/"), inside) for folder in self._above[:3]]
        try:
            path = self.find(name) / inside
        except InputError:
            if guess := _existing(guesses):
                return guess
            raise
        return _existing([path, *guesses[:3]]) or path

    def uri(self, address: str) -> str:
        """Return the URI by which any process finds a mesh, or the address if nothing does."""
        try:
            path = self.path(address)
        except InputError:
            return address
        name, _, inside = address.removeprefix("package://").partition("/")
        if address.startswith("package://") and path == self._ament.get(name, Path()) / inside:
            return address  # RViz on another computer finds this too.
        return Path(os.path.abspath(path)).as_uri()

    def _candidates(self, name: str) -> Iterator[Path]:
        # A clone that the user has changed goes before an installed package of the same name.
        yield from (folder for folder in self._above if name and _stated_name(folder) == name)
        if name in self._ament:
            yield self._ament[name]
        for folder in [*self._folders, *_paths_in("ROS_PACKAGE_PATH")]:
            yield from _packages_in(folder, name, depth=4)
        yield from (folder for folder in self._above if folder.name == name)
        yield from (folder / name for folder in self._above if os.path.isdir(folder / name))
        for folder in self._above:
            if folder.name == "src" or os.path.exists(folder / ".git"):
                yield from _packages_in(folder, name, depth=3)
            if _stated_name(folder):
                yield from _packages_in(folder.parent, name, depth=1)
        if examples := examples_folder():
            folder = examples if name == EXAMPLES else examples / "robots" / name
            yield from [folder] if os.path.isdir(folder) else []


def _paths_in(variable: str) -> list[Path]:
    return [Path(each) for each in os.environ.get(variable, "").split(os.pathsep) if each]


def _existing(paths: Iterable[Path]) -> Path | None:
    """Return the first that is a file, as it is written or with a URI's escapes undone."""
    spellings = (each for path in paths for each in (path, Path(unquote(str(path)))))
    return next(filter(os.path.isfile, spellings), None)


def _stated_name(folder: Path) -> str:
    try:
        manifest = (folder / "package.xml").read_text("utf-8", "replace")
    except OSError:
        return ""
    return found[1] if (found := re.search(r"<name>\s*(\S+?)\s*</name>", manifest)) else ""


def _packages_in(top: Path, name: str, depth: int) -> Iterator[Path]:
    for folder, files in walk(top, depth):
        if (_stated_name(folder) if "package.xml" in files else folder.name) == name:
            yield folder
