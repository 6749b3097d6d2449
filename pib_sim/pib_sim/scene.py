"""pib, its pen and the board as a MuJoCo model."""

from collections.abc import Iterable
from xml.etree.ElementTree import Element, SubElement, tostring

import numpy as np

from pib_core.arrays import Array
from pib_core.joints import ARMS, MOTORS, PARTS, grip_pose
from pib_core.model import LinkModel, RobotModel
from pib_core.paper import Paper, Tool

# The fingers weigh little and touch nothing here, so they stay curled.
DRIVEN = (*PARTS["head"], *PARTS["left_arm"], *PARTS["right_arm"])
DRIVEN_INDICES = np.array([MOTORS.index(name) for name in DRIVEN])
CURLED = {name: angle for arm in ARMS for name, angle in grip_pose(arm, "fist").items()}

TIMESTEP = 0.005  # s
MAX_STIFFNESS = 5000.0  # N m/rad, of a joint that does not sag
DAMPING_TIME = 0.02  # s; a joint's damping is this times its stiffness
ROTOR_INERTIA = 0.005  # kg m2

PEN_TRAVEL = 0.008  # m
PEN_STIFFNESS = 100.0  # N/m
PEN_PRELOAD = 0.3  # N
PEN_DAMPING = 3.0  # N s/m
PEN_MASS = 0.02  # kg
PEN_FRICTION = 0.3
NIB_RADIUS = 0.0005  # m
NIB_PROTRUSION = 0.0005  # m past the tool's tip, so that a perfect arm presses the pen lightly


def scene_xml(robot: RobotModel, stiffness: Array, tool: Tool, paper: Paper) -> str:
    """Return MJCF in which springs of `stiffness` (N m/rad) pull the DRIVEN joints to their ctrl.

    The pen slides along the joint "pen", and only its geom "nib" meets the board.
    """
    scene = Element("mujoco")
    SubElement(scene, "compiler", angle="radian", fusestatic="true")
    SubElement(scene, "option", timestep=str(TIMESTEP), integrator="implicitfast", cone="elliptic")
    bodies = {robot.root: SubElement(scene, "worldbody")}
    for link in sorted(robot.links, key=lambda name: len(robot.chain(name)))[1:]:
        joint = robot.chain(link)[-1]
        pose = joint.transform(CURLED[joint.motor]) if joint.motor in CURLED else joint.origin
        bodies[link] = SubElement(bodies[joint.parent], "body", _placed(pose), name=link)
        _add_inertia(bodies[link], robot.links[link])
    actuators = SubElement(scene, "actuator")
    for name, spring in zip(DRIVEN, stiffness, strict=True):
        joint = robot.joints[name]
        hinge = {"axis": _text(joint.axis), "damping": str(spring * DAMPING_TIME)}
        SubElement(bodies[joint.child], "joint", hinge, name=name, armature=str(ROTOR_INERTIA))
        SubElement(actuators, "position", joint=name, kp=str(spring))
    _add_pen(bodies[tool.link], tool)
    pose, size = paper.board()
    board = {**_placed(pose), "size": _text(size / 2), "type": "box"}
    SubElement(bodies[robot.root], "geom", board, name="board")
    return tostring(scene, encoding="unicode")


def _add_inertia(body: Element, link: LinkModel) -> None:
    if link.mass:
        squares = np.square(link.collisions[0].size) * link.mass / 12
        inertia = {"pos": _text(link.center_of_mass), "diaginertia": _text(squares.sum() - squares)}
        SubElement(body, "inertial", inertia, mass=str(link.mass))


def _add_pen(hand: Element, tool: Tool) -> None:
    axis = np.array(tool.axis)
    pen = SubElement(hand, "body", pos=_text(tool.tip + (NIB_PROTRUSION - NIB_RADIUS) * axis))
    SubElement(pen, "inertial", pos="0 0 0", mass=str(PEN_MASS), diaginertia="1e-6 1e-6 1e-6")
    quickest = f"{2 * TIMESTEP} 1"
    spring = {
        "range": f"0 {PEN_TRAVEL}",
        "stiffness": str(PEN_STIFFNESS),
        "springref": str(-PEN_PRELOAD / PEN_STIFFNESS),
        "damping": str(PEN_DAMPING),
        "solreflimit": quickest,
        "solimplimit": "0.99 0.999 0.001",
    }
    SubElement(pen, "joint", spring, name="pen", type="slide", axis=_text(-axis))
    # Felt gives a little at first. A hard nib would hop along, as MuJoCo models sliding.
    felt = {"friction": str(PEN_FRICTION), "solref": quickest, "solimp": "0.01 0.99 0.001"}
    SubElement(pen, "geom", felt, name="nib", size=str(NIB_RADIUS), priority="1")


def _placed(pose: Array) -> dict[str, str]:
    return {"pos": _text(pose[:3, 3]), "xyaxes": _text(pose[:3, :2].T.ravel())}


def _text(values: Iterable[float]) -> str:
    return " ".join(f"{value:.10g}" for value in values)
