"""pib, its pen and the board as a MuJoCo model."""

from collections.abc import Iterable
from xml.etree.ElementTree import Element, SubElement, tostring

import numpy as np

from pib_core.arrays import Array
from pib_core.joints import ARMS, MOTORS, PARTS, grip_pose
from pib_core.model import JointModel, LinkModel, RobotModel, rotation_by
from pib_core.paper import Paper, Tool
from pib_core.rotations import rotation_onto
from pib_sim.flaws import Flaws, Holder

# The fingers weigh little and touch nothing here, so they stay curled.
DRIVEN = (*PARTS["head"], *PARTS["left_arm"], *PARTS["right_arm"])
DRIVEN_INDICES = np.array([MOTORS.index(name) for name in DRIVEN])
CURLED = {name: angle for arm in ARMS for name, angle in grip_pose(arm, "fist").items()}

TIMESTEP = 0.005  # s
MAX_STIFFNESS = 5000.0  # N m/rad, of a joint that does not sag
DAMPING_TIME = 0.02  # s; a joint's damping is this times its stiffness
ROTOR_INERTIA = 0.005  # kg m2
QUICKEST = f"{2 * TIMESTEP} 1"  # of MuJoCo's soft constraints
HARDEST = "0.99 0.999 0.001"

PEN_TRAVEL = 0.008  # m
PEN_DAMPING = 3.0  # N s/m
PEN_MASS = 0.02  # kg
BENDING_DAMPING = 8.0  # N s/m
NIB_RADIUS = 0.0005  # m
NIB_PROTRUSION = 0.0005  # m past the tool's tip, so that a perfect arm presses the pen lightly


def scene_xml(robot: RobotModel, flaws: Flaws, tool: Tool, paper: Paper) -> str:
    """Return MJCF in which springs pull the DRIVEN joints to their ctrl.

    The pen slides along the joint "pen", and only its geom "nib" meets the board. On a harder
    robot, each DRIVEN joint is followed by one for its play, and their sum is the true angle.
    """
    scene = Element("mujoco")
    SubElement(scene, "compiler", angle="radian", fusestatic="true")
    SubElement(scene, "option", timestep=str(TIMESTEP), integrator="implicitfast", cone="elliptic")
    bodies = {robot.root: SubElement(scene, "worldbody")}
    for link in sorted(robot.links, key=lambda name: len(robot.chain(name)))[1:]:
        joint = robot.chain(link)[-1]
        pose = joint.transform(CURLED[joint.motor]) if joint.motor in CURLED else joint.origin
        mass_scale = 1.0
        if flaws.build and joint.name in DRIVEN:
            motor, error = MOTORS.index(joint.name), np.eye(4)
            error[:3, :3] = rotation_by(flaws.build.link_turn[motor])
            error[:3, 3] = flaws.build.link_shift[motor]
            pose, mass_scale = pose @ error, flaws.build.mass_scale[motor]
        bodies[link] = SubElement(bodies[joint.parent], "body", _placed(pose), name=link)
        _add_inertia(bodies[link], robot.links[link], mass_scale)
    actuators, bearings = SubElement(scene, "actuator"), SubElement(scene, "tendon")
    for name, motor in zip(DRIVEN, DRIVEN_INDICES, strict=True):
        joint, spring = robot.joints[name], 1 / max(flaws.sag[motor], 1 / MAX_STIFFNESS)
        hinge = {"axis": _text(joint.axis), "damping": str(spring * DAMPING_TIME)}
        SubElement(bodies[joint.child], "joint", hinge, name=name, armature=str(ROTOR_INERTIA))
        SubElement(actuators, "position", joint=name, kp=str(spring))
        if flaws.build:
            play, friction = flaws.backlash[motor], flaws.build.friction[motor]
            _add_play(bodies[joint.child], bearings, joint, play, friction)
    _add_pen(bodies[tool.link], tool, flaws.holder)
    pose, size = paper.board()
    board = {**_placed(pose), "size": _text(size / 2), "type": "box"}
    SubElement(SubElement(bodies[robot.root], "body", mocap="true"), "geom", board, name="board")
    return tostring(scene, encoding="unicode")


def _add_play(
    body: Element, bearings: Element, joint: JointModel, play: float, friction: float
) -> None:
    """The bearing rubs on the parent link, not on the servo, so it holds the sum of both hinges."""
    loose = {
        "axis": _text(joint.axis),
        "range": _text([-play / 2, play / 2]),
        "armature": str(ROTOR_INERTIA / 10),
        "solreflimit": QUICKEST,
        "solimplimit": HARDEST,
    }
    SubElement(body, "joint", loose, name=f"{joint.name}_play")
    sticking = {"solreffriction": QUICKEST, "solimpfriction": "0.999 0.9999 0.001"}
    bearing = SubElement(bearings, "fixed", sticking, frictionloss=str(friction))
    for name in (joint.name, f"{joint.name}_play"):
        SubElement(bearing, "joint", joint=name, coef="1")


def _add_inertia(body: Element, link: LinkModel, scale: float) -> None:
    if mass := link.mass * scale:
        squares = np.square(link.collisions[0].size) * mass / 12
        inertia = {"pos": _text(link.center_of_mass), "diaginertia": _text(squares.sum() - squares)}
        SubElement(body, "inertial", inertia, mass=str(mass))


def _add_pen(hand: Element, tool: Tool, holder: Holder) -> None:
    axis = np.array(tool.axis)
    pen = SubElement(hand, "body", pos=_text(tool.tip + (NIB_PROTRUSION - NIB_RADIUS) * axis))
    SubElement(pen, "inertial", pos="0 0 0", mass=str(PEN_MASS), diaginertia="1e-6 1e-6 1e-6")
    spring = {
        "range": f"0 {PEN_TRAVEL}",
        "stiffness": str(holder.stiffness),
        "springref": str(-holder.preload / holder.stiffness),
        "damping": str(PEN_DAMPING),
        "solreflimit": QUICKEST,
        "solimplimit": HARDEST,
    }
    SubElement(pen, "joint", spring, name="pen", type="slide", axis=_text(-axis))
    if holder.sideways_stiffness:
        bending = {"stiffness": str(holder.sideways_stiffness), "damping": str(BENDING_DAMPING)}
        for across in rotation_onto(axis).T[:2]:
            SubElement(pen, "joint", bending, type="slide", axis=_text(across))
    # Felt gives a little at first. A hard nib would hop along, as MuJoCo models sliding.
    felt = {"friction": str(holder.friction), "solref": QUICKEST, "solimp": "0.01 0.99 0.001"}
    SubElement(pen, "geom", felt, name="nib", size=str(NIB_RADIUS), priority="1")


def _placed(pose: Array) -> dict[str, str]:
    return {"pos": _text(pose[:3, 3]), "xyaxes": _text(pose[:3, :2].T.ravel())}


def _text(values: Iterable[float]) -> str:
    return " ".join(f"{value:.10g}" for value in values)
