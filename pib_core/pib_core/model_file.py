"""A robot from its URDF or xacro file and the files beside it."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import replace
from functools import lru_cache
from pathlib import Path
from xml.etree.ElementTree import Element, SubElement, tostring

from pib_core.anatomy import ELEMENT, Stated
from pib_core.errors import InputError, nearest
from pib_core.files import decode_text, read_bytes, reading
from pib_core.limbs import anatomy_of
from pib_core.model import RobotModel
from pib_core.ros_packages import Packages
from pib_core.sidecar import Sidecar, sidecar_path, srdf_poses
from pib_core.urdf import FREE_KINDS, parse_robot
from pib_description import expand_xacro

# A model that is loaded again is the same object, so that all that is kept for it is found again.
_model_of = lru_cache(maxsize=8)(RobotModel)


def read_model(
    file: Path,
    tip: str = "",
    folders: Iterable[Path] = (),
    arguments: Mapping[str, str] | None = None,
) -> RobotModel:
    """Return the model in a file, with a URDF that stands alone. Raises InputError.

    `folders` may hold its packages, and `arguments` are for xacro.
    """
    data, beside, packages = read_bytes(file), sidecar_path(file), Packages(file, folders)
    said = read_bytes(beside) if beside.exists() else None
    with reading(beside):
        sidecar = Sidecar(said)
        arguments = {**(arguments or {}), **sidecar.xacro_arguments()}
    with reading(file):
        robot = parse_robot(_text(data))
        if file.suffix.lower() == ".xacro" or any(
            it.tag.startswith("xacro:") for it in robot.iter()
        ):
            robot = parse_robot(_expanded(file, arguments, packages, beside))
    with reading(beside):
        sidecar.narrow(robot)
    _make_portable(robot, packages)
    with reading(file):
        model = RobotModel(tostring(robot, "unicode"))
        _check_moves(model)
    if model.is_pib:
        return _model_of(model.urdf)
    with reading(beside):
        stated = sidecar.stated(model)
    home, poses = srdf_poses(file, model)
    stated = replace(stated, home=home | dict(stated.home), poses=poses | dict(stated.poses))
    with reading(beside if said and not tip else file):
        anatomy = anatomy_of(model, _with_tip(stated, tip, model) if tip else stated)
    for joint in robot.iterfind("joint"):
        if joint.get("type") in FREE_KINDS:  # robot_state_publisher would leave a gap in the tree.
            joint.set("type", "fixed")
    SubElement(robot, ELEMENT).text = anatomy.to_json()
    return _model_of(tostring(robot, "unicode"))


def _text(data: bytes) -> str | bytes:
    """Return a file's text, or if it is no Unicode its bytes, as XML may declare an encoding."""
    try:
        return decode_text(data).lstrip()
    except InputError:
        return data


def _expanded(file: Path, arguments: Mapping[str, str], packages: Packages, beside: Path) -> str:
    def find(package: str) -> str:
        return packages.find(package).as_posix()

    try:
        return expand_xacro(file, arguments, find, lambda path: _text(read_bytes(path)))
    except Exception as error:  # Its expressions are Python, and may raise anything.
        cause: BaseException = error
        while isinstance(inner := getattr(cause, "exc", None), BaseException):
            cause = inner
        if isinstance(cause, InputError):
            raise cause from None
        if type(cause).__name__ == "ArgException":
            raise InputError(
                f"the xacro argument {cause} has no default; "
                f"give it as `xacro: {{{cause}: ...}}` in {beside.name}"
            ) from None
        problem = re.sub(r"\s+", " ", str(error)).strip() or type(error).__name__
        raise InputError(f"xacro cannot expand it: {problem}") from None


def _make_portable(robot: Element, packages: Packages) -> None:
    """Make a URDF one that other processes, and ROS's stricter reader, can use as it is."""
    for old in robot.findall(ELEMENT):
        robot.remove(old)
    robot.set("name", robot.get("name") or "robot")
    for each in (
        *robot.iterfind("link//mesh[@filename]"),
        *robot.iterfind(".//texture[@filename]"),
    ):
        if address := each.attrib["filename"]:
            each.set("filename", packages.uri(address))
    for limit in robot.iterfind("joint/limit"):
        limit.attrib = {"effort": "0", "velocity": "0"} | limit.attrib


def _check_moves(model: RobotModel) -> None:
    if not model.motors:
        raise InputError(
            "the robot has no movable joint; make one revolute, continuous or prismatic"
        )
    lower, upper = model.limits(model.motors)
    if (lower == upper).all():  # as CAD exporters leave them
        raise InputError(
            f"no joint can move, as its lower and upper limits are the same; "
            f"give {', '.join(model.motors)} their limits"
        )


def _with_tip(stated: Stated, tip: str, model: RobotModel) -> Stated:
    if tip not in model.links:
        raise InputError(f"there is no link {tip!r} for a tip; try {nearest(tip, model.links)}")
    # A pen is stated in its tip's frame, so it does not go along to another.
    tips = stated.tips or {"": tip}
    kept = [pen for arm, pen in stated.pens.items() if tips.get(arm) == tip]
    return replace(stated, tips={"": tip}, pens={"": kept[0]} if kept else {})
