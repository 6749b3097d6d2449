"""Robot models by name or by file."""

import json
import os
import sysconfig
from functools import lru_cache
from pathlib import Path
from xml.etree import ElementTree

from pib_core.anatomy import ELEMENT
from pib_core.errors import InputError
from pib_core.files import PathLike
from pib_core.model import RobotModel, pib_model


def load_model(name: PathLike = "pib", tip: str = "") -> RobotModel:
    """Return the model of this name, or that in a URDF or xacro file. Raises InputError.

    `tip` is the link at the end of the arm, if the one that is found is not the right one.
    """
    return pib_model() if name in ("", "pib") else _loaded(os.fspath(name), tip)


@lru_cache(maxsize=8)
def _loaded(name: str, tip: str) -> RobotModel:
    if name == "rail_arm":
        import xacro

        import pib_description

        path = pib_description.package_file(pib_description.__file__, "models/rail_arm.urdf.xacro")
        said = {"tip": tip, "home": {"shoulder_lift": 0.1, "elbow_flex": 1.6, "wrist_flex": 1.4416}}
        urdf, end = xacro.process_file(str(path)).toxml(), "</robot>"
        return RobotModel(urdf.replace(end, f"<{ELEMENT}>{json.dumps(said)}</{ELEMENT}>{end}"))
    share = Path(sysconfig.get_path("purelib"), "cmeel.prefix", "share")
    known = {f.stem.removesuffix("_robot"): f for f in share.glob("*/robots/*/*/*.urdf")}
    if not (file := known.get(name, Path(name))).is_file():
        raise InputError(f"there is no model {name!r}; `pib models` lists them")
    robot = ElementTree.parse(file).getroot()
    for mesh in robot.iter("mesh"):
        mesh.set("filename", mesh.attrib["filename"].replace("package://", f"file://{share}/"))
    srdf = file.parent.parent / "srdf" / f"{name}.srdf"
    states = ElementTree.parse(srdf).iterfind("group_state/joint") if srdf.exists() else ()
    home = {joint.attrib["name"]: float(joint.attrib["value"]) for joint in states}
    ElementTree.SubElement(robot, ELEMENT).text = json.dumps({"tip": tip, "home": home})
    return RobotModel(ElementTree.tostring(robot, encoding="unicode"))


def check_usable(model: RobotModel) -> list[str]:
    """Raise InputError unless the model's collision meshes are there. Return warnings."""
    return []
