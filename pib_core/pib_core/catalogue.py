"""Robot models by name or by file."""

import os
from pathlib import Path

from pib_core.errors import InputError, PibError, nearest
from pib_core.files import PathLike
from pib_core.model import RobotModel, pib_model

SUFFIXES = (".urdf", ".xacro", ".xml", ".sdf", ".srdf", ".mjcf", ".yaml")  # No name ends so.
# How the names of example-robot-data's arms begin. A typo should not start its large download.
EXAMPLE_ARMS = ("so10", "ur", "panda", "xarm", "kinova", "z1", "tiago", "pr2", "baxter", "talos")


def load_model(name: PathLike = "pib", tip: str = "") -> RobotModel:
    """Return the model of this name, or that in a URDF or xacro file. Raises InputError.

    `tip` is the link at the end of the arm, if the one that is found is not the right one.
    Meshes may be missing, as kinematics does not need them.
    """
    if not isinstance(name, str | os.PathLike):
        raise InputError(f"a model is given by its name or its file, not by {type(name).__name__}")
    model = pib_model() if str(name).lower() in ("", "pib") else _load(name, tip)
    if model.is_pib and tip and tip not in (arm.tip for arm in model.anatomy.arms.values()):
        raise InputError(
            f"pib's tips are its palms, not {tip!r}; choose its pen with --arm and --grip"
        )
    return model


def check_usable(model: RobotModel) -> list[str]:
    """Raise a PibError unless all collision meshes can be read, as moving and drawing need them.

    Returns warnings: of visual meshes that are missing, and of links that cannot collide.
    """
    if model.is_pib:
        return []
    from pib_core.link_meshes import mesh_path, pieces_of
    from pib_core.mesh_file import reader_for

    unseen = []
    for link in model.links.values():
        for shape in (each for each in (*link.collisions, *link.visuals) if each.kind == "mesh"):
            try:
                pieces_of(shape) if shape in link.collisions else reader_for(mesh_path(shape))
            except PibError as error:
                problem = f"link {link.name} of {model.name}: {_with_address(error, shape.file)}"
                if shape in link.collisions:
                    raise type(error)(f"no collisions can be checked for {problem}") from None
                unseen.append(problem)
    more = f" (and {len(unseen) - 1} more)" if unseen[1:] else ""
    warnings = [f"the view lacks {unseen[0]}{more}"] if unseen else []
    if bare := ", ".join(_without_collisions(model)):
        warnings.append(f"{model.name} has no <collision> for {bare}; nothing keeps these clear")
    return warnings


def _without_collisions(model: RobotModel) -> list[str]:
    """Return the moving links that can be seen, if nothing that moves with them can collide."""
    mover = {
        name: next((joint.name for joint in model.chain(name)[::-1] if joint.kind != "fixed"), "")
        for name in model.links
    }
    solid = {"", *(mover[name] for name, link in model.links.items() if link.collisions)}
    return [name for name, link in model.links.items() if link.visuals and mover[name] not in solid]


def _with_address(error: PibError, address: str) -> str:
    is_named = Path(address).suffix in str(error)
    return str(error) if is_named else f"the mesh {address} is missing, as {error}"


def _load(name: PathLike, tip: str) -> RobotModel:
    from pib_core import model_sources as sources
    from pib_core.model_file import read_model
    from pib_core.ros_packages import fetch_examples

    register, text = sources.Register.load(), os.fspath(name)
    file, folders = Path(os.path.abspath(os.path.expanduser(text))), register.all_folders
    is_path = isinstance(name, os.PathLike) or Path(text).name != text or text == "~"
    if not is_path and not text.lower().endswith(SUFFIXES):
        known = []
        for entry in sources.entries(register):
            if sources.plain(entry.name) != sources.plain(text):
                known.append(entry.name)
            elif entry.file:
                return read_model(entry.file, tip, folders)
            else:
                file, own_folders, arguments = sources.download(entry)
                return read_model(file, tip, own_folders + folders, arguments)
        if not os.path.exists(file):
            if sources.plain(text).startswith(EXAMPLE_ARMS) and fetch_examples():
                return _load(name, tip)
            raise InputError(_unknown(text, known))
    if os.path.isdir(file):
        inside = [str(each.file) for each in sources.models_in([file], "", depth=2)]
        such_as = f", such as {inside[0]}" if inside else ""
        raise InputError(f"{text} is a folder; give a URDF or xacro file{such_as}")
    return read_model(file, tip, folders)


def _unknown(name: str, known: list[str]) -> str:
    from pib_core.ros_packages import GET_EXAMPLES, examples_folder

    message = f"there is no model {name!r}; try {nearest(name, ['pib', *known])}, or a URDF's path"
    return message + ("; `pib models` lists all" if examples_folder() else f". {GET_EXAMPLES}")
