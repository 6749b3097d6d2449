"""The files below /robot-model/, laid out as in pib-3d, from pib-sdk's URDF and our meshes."""

import re
from importlib.util import find_spec
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import trimesh
from scipy.spatial.transform import Rotation

from pib_core.joints import MOTORS

MOTOR_OF = {
    r"head_horizontal": "turn_head_motor",
    r"head_vertical": "tilt_forward_motor",
    r"upper_arm_(\w+)": r"upper_arm_\1_rotation",
    r"forearm_(\w+)": r"lower_arm_\1_rotation",
    r"(\w+)_proximal": r"\1_stretch",
}
ELBOW_ZERO = np.radians(22.5)  # In pib-3d, the elbow's zero is the middle of its range.
CORNERS = np.array([[0.01, 0, 0], [0, 0.02, 0], [0, 0, 0.03]])  # m, of each link's one triangle


def sdk_urdf():
    return Path(find_spec("pib_sdk").origin).parent / "data" / "pib_model.urdf"


def motor_of(joint):
    for pattern, motor in MOTOR_OF.items():
        joint = re.sub(f"^{pattern}$", motor, joint)
    return joint if joint in MOTORS else None


def glb_of(vertices, faces, rgb=(255, 55, 0)):
    material = trimesh.visual.material.PBRMaterial(baseColorFactor=[*rgb, 255])
    look = trimesh.visual.TextureVisuals(material=material)
    return trimesh.Scene(trimesh.Trimesh(vertices, faces, visual=look)).export(file_type="glb")


def model_files(glb_for=lambda link: glb_of(CORNERS, [[0, 1, 2]])):
    """Return each file's content by name: bytes for a mesh, and else what its JSON holds."""
    robot = ElementTree.parse(sdk_urdf()).getroot()
    joints = [_joint(joint) for joint in robot.findall("joint") if joint.get("type") != "fixed"]
    links = sorted({joint[end] for joint in joints for end in ("parent", "child")})
    meshes = {f"meshes/{link}.glb": glb_for(link) for link in links}
    mapping = [{"urdfJoint": it["name"], "motor": motor_of(it["name"])} for it in joints]
    for entry in mapping:
        if not entry["motor"]:
            knuckle = entry["urdfJoint"].replace("distal", "proximal")
            entry["coupling"] = {"follows": knuckle, "factor": 1.0}
    listed = [{"name": link, "mesh": f"meshes/{link}.glb"} for link in links]
    return meshes | {
        "manifest.json": {"version": "v0.1.1"},
        "model.json": {"name": "pib", "links": listed, "joints": joints},
        "mapping.json": {"joints": mapping},
    }


def _joint(joint):
    def numbers(tag, key):
        return np.array(joint.find(tag).get(key).split(), float)

    name, axis = joint.get("name"), numbers("axis", "xyz")
    turn = Rotation.from_euler("xyz", numbers("origin", "rpy"))
    turn *= Rotation.from_rotvec(axis * ELBOW_ZERO * name.startswith("elbow"))
    # From the first column and the last row, which stays right when the pitch is a quarter turn.
    matrix = turn.as_matrix()
    yaw = np.arctan2(matrix[1, 0], matrix[0, 0])
    rest = Rotation.from_euler("z", -yaw).as_matrix() @ matrix
    rpy = [np.arctan2(-rest[1, 2], rest[1, 1]), np.arctan2(-rest[2, 0], rest[0, 0]), yaw]
    return {
        "name": name,
        "type": "revolute",
        "parent": joint.find("parent").get("link"),
        "child": joint.find("child").get("link"),
        "origin": {"xyz": numbers("origin", "xyz").tolist(), "rpy": list(map(float, rpy))},
        "axis": (-axis if "left" in name else axis).tolist(),  # Its signs are its own, too.
    }
