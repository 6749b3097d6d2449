"""Where robot models are found by name, and the user's register of them."""

import importlib
import os
import re
import sys
from collections.abc import Iterable, Iterator
from contextlib import redirect_stdout, suppress
from dataclasses import dataclass, field
from pathlib import Path

import pib_description
from pib_core.errors import InputError, UnavailableError
from pib_core.files import check_format, parse_json, read_bytes, reading, user_folder, write_json
from pib_core.ros_packages import EXAMPLES, ament_packages, examples_folder, walk
from pib_core.sidecar import stem_of

FORMAT, VERSION = "pib-models", 1
DESCRIPTIONS = "robot_descriptions"
MODEL_FOLDERS = ("urdf", "robots", "xacro", "models", "description")  # of an installed package
DEEPEST = 5  # folders below a registered one
NOT_A_ROBOT = r"(?s)<!--.*?-->|<xacro:macro\b.*?</xacro:macro>"
PART_OF_A_ROBOT = r"<link\b|<xacro:(?!(include|property|arg|if|unless|macro)\b)"


@dataclass(frozen=True)
class Entry:
    """A model's name and source. It has a `file`, or a `module` that downloads one on import."""

    name: str
    source: str
    file: Path | None = None
    module: str = ""


@dataclass
class Register:
    """The models and folders that the user has registered."""

    models: dict[str, Path] = field(default_factory=dict)
    folders: list[Path] = field(default_factory=list)

    @classmethod
    def load(cls) -> "Register":
        """Return what is stored, or raise InputError."""
        if not os.path.exists(path := user_folder("config") / "models.json"):
            return cls()
        data = read_bytes(path)
        with reading(path):
            check_format(stored := parse_json(data), FORMAT, VERSION)
            models = {name: Path(file) for name, file in stored["models"].items()}
            return cls(models, [Path(folder) for folder in stored["folders"]])

    def save(self) -> None:
        """Store it in the user's config folder."""
        models = {name: str(file) for name, file in self.models.items()}
        stored = {"models": models, "folders": list(map(str, self.folders))}
        path = user_folder("config") / "models.json"
        write_json(path, {"format": FORMAT, "version": VERSION, **stored}, indent=2)

    @property
    def all_folders(self) -> list[Path]:
        """The registered folders, and the one that needs no registering."""
        return [*self.folders, user_folder("config") / "models"]


def plain(name: str) -> str:
    """Return what is left of a name when case, dashes and the usual endings do not count."""
    return re.sub(r"[-_ .]", "", re.sub(r"[-_](robot|description)$", "", name.strip().lower()))


def entries(register: Register) -> Iterator[Entry]:
    """Yield the models in the order in which names are looked up. Nothing is downloaded."""
    yield from (Entry(name, "registered", file) for name, file in register.models.items())
    for folder in register.all_folders:
        yield from models_in([folder], "registered folder", DEEPEST)
    ours = pib_description.package_file(pib_description.__file__, "models/rail_arm.urdf.xacro")
    yield from models_in([ours.parent], "pib-ros", 0)
    for package, share in sorted(ament_packages().items()):
        if package not in (pib_description.__name__, EXAMPLES):
            yield from models_in([share / name for name in MODEL_FOLDERS], "ament index", 2)
    if examples := examples_folder():
        yield from models_in([examples / "robots"], EXAMPLES, 2)
    with suppress(ImportError):
        for module, about in getattr(
            importlib.import_module(DESCRIPTIONS), "DESCRIPTIONS", {}
        ).items():
            if about.has_urdf:
                yield Entry(module.removesuffix("_description"), DESCRIPTIONS, module=module)


def models_in(tops: Iterable[Path], source: str, depth: int = DEEPEST) -> Iterator[Entry]:
    """Yield the whole robots in some folders. Of two of one name, the second has its package's."""
    taken: dict[str, Path] = {}
    folders = [each for top in tops for each in walk(top, depth)]
    # MoveIt's configurations wrap a robot in files of the same name.
    for folder, names in sorted(folders, key=lambda each: each[0].name == "config"):
        package = folder.parent if folder.name in (*MODEL_FOLDERS, "config") else folder
        for file in filter(_is_robot, (folder / name for name in names)):
            name = stem_of(file).removesuffix("_robot")
            if name in ("robot", "model", "main"):
                name = package.name.removesuffix("_description")
            if taken.setdefault(name, package) != package:
                name = f"{package.name.removesuffix('_description')}_{name}"
            yield Entry(name, source, file)


def download(entry: Entry) -> tuple[Path, list[Path], dict[str, str]]:
    """Return the file of one of robot_descriptions' models, its folders and its xacro arguments.

    The first time, this clones its repository. Raises UnavailableError.
    """
    try:
        with redirect_stdout(sys.stderr):
            module = importlib.import_module(f"{DESCRIPTIONS}.{entry.module}")
        file = Path(getattr(module, "URDF_PATH", None) or module.XACRO_PATH)
    except Exception as error:  # of git, the network or the disk
        cause = (str(error).strip().splitlines() or [type(error).__name__])[-1].strip()
        raise UnavailableError(
            f"{DESCRIPTIONS} cannot download {entry.name} ({cause}); "
            "it needs git and, the first time, the internet"
        ) from error
    folders = [getattr(module, name, "") for name in ("PACKAGE_PATH", "REPOSITORY_PATH")]
    arguments = {key: str(value) for key, value in getattr(module, "XACRO_ARGS", {}).items()}
    return file, [Path(folder) for folder in folders if folder], arguments


def _is_robot(file: Path) -> bool:
    """Tell a robot from a file of macros or a stub, without expanding it."""
    if file.suffix.lower() not in (".urdf", ".xacro") or ".srdf" in file.suffixes:
        return False
    try:
        text = read_bytes(file).replace(b"\0", b"").decode("latin-1")  # Only ASCII matters.
    except InputError:
        return False
    if file.suffix.lower() == ".urdf":
        return "<link" in text or "<xacro:" in text
    text = re.sub(NOT_A_ROBOT, "", text)
    return bool(re.search(r"<robot\b[^>]*\sname\s*=", text) and re.search(PART_OF_A_ROBOT, text))
