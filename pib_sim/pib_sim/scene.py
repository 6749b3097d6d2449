"""pib, its pen and the board as a MuJoCo model."""

from collections.abc import Sequence
from xml.etree.ElementTree import Element, SubElement, tostring

import numpy as np

from pib_core.joints import ARMS, HANDS, MOTORS, PARTS, as_weighed, grip_pose
from pib_core.model import JointModel, LinkModel, RobotModel, rotation_by
from pib_core.objects import SceneObject
from pib_core.paper import Paper, Tool
from pib_sim.bodies import add_objects
from pib_sim.fingers import add_fingers
from pib_sim.flaws import Flaws
from pib_sim.mjcf import HARDEST, QUICKEST, TIMESTEP, add_nib, box, placed, text

# The fingers weigh little, so they stay curled unless there are objects to touch.
DRIVEN = (*PARTS["head"], *PARTS["left_arm"], *PARTS["right_arm"])
DRIVEN_INDICES = np.array([MOTORS.index(name) for name in DRIVEN])
WITH_FINGERS = np.array([MOTORS.index(name) for name in (*DRIVEN, *HANDS)])
CURLED = as_weighed({name: it for arm in ARMS for name, it in grip_pose(arm, "fist").items()})

MAX_STIFFNESS = 5000.0  # N m/rad, of a joint that does not sag
DAMPING_TIME = 0.02  # s; a joint's damping is this times its stiffness
ROTOR_INERTIA = 0.005  # kg m2


def scene_xml(
    robot: RobotModel, flaws: Flaws, tool: Tool, paper: Paper, objects: Sequence[SceneObject] = ()
) -> str:
    """Return MJCF in which springs pull the DRIVEN joints to their ctrl.

    The pen slides along the joint "pen", and only its geom "nib" meets the board. On a harder
    robot, each DRIVEN joint is followed by one for its play, and their sum is the true angle.
    With objects, which are given where they truly are, the ctrl of HANDS follow.
    """
    scene = Element("mujoco")
    SubElement(scene, "compiler", angle="radian", fusestatic="true")
    SubElement(scene, "option", timestep=str(TIMESTEP), integrator="implicitfast", cone="elliptic")
    bodies = {robot.root: SubElement(scene, "worldbody")}
    for link in sorted(robot.links, key=lambda name: len(robot.chain(name)))[1:]:
        joint = robot.chain(link)[-1]
        is_curled = joint.motor in CURLED and not objects
        pose = joint.transform(CURLED[joint.motor]) if is_curled else joint.origin
        mass_scale = 1.0
        if flaws.build and joint.name in DRIVEN:
            motor, error = MOTORS.index(joint.name), np.eye(4)
            error[:3, :3] = rotation_by(flaws.build.link_turn[motor])
            error[:3, 3] = flaws.build.link_shift[motor]
            pose, mass_scale = pose @ error, flaws.build.mass_scale[motor]
        bodies[link] = SubElement(bodies[joint.parent], "body", placed(pose), name=link)
        _add_inertia(bodies[link], robot.links[link], mass_scale)
    actuators, bearings = SubElement(scene, "actuator"), SubElement(scene, "tendon")
    for name, motor in zip(DRIVEN, DRIVEN_INDICES, strict=True):
        joint, spring = robot.joints[name], 1 / max(flaws.sag[motor], 1 / MAX_STIFFNESS)
        hinge = {"axis": text(joint.axis), "damping": str(spring * DAMPING_TIME)}
        SubElement(bodies[joint.child], "joint", hinge, name=name, armature=str(ROTOR_INERTIA))
        SubElement(actuators, "position", joint=name, kp=str(spring))
        if flaws.build:
            play, friction = flaws.backlash[motor], flaws.build.friction[motor]
            _add_play(bodies[joint.child], bearings, joint, play, friction)
    add_nib(bodies[tool.link], tool, flaws.holder)
    board = box(*paper.board())
    SubElement(SubElement(bodies[robot.root], "body", mocap="true"), "geom", board, name="board")
    if objects:
        add_fingers(robot, bodies, actuators, bearings)
        add_objects(scene, objects, flaws)
        _suit_grasping(scene)
    return tostring(scene, encoding="unicode")


def _suit_grasping(scene: Element) -> None:
    """MuJoCo finds contact forces before it damps, so a stiff arm would shake things loose.

    Implicit damping is the same as explicit damping with more inertia, which contacts do feel.
    """
    compiler, option = scene[:2]
    compiler.attrib |= {"boundmass": "0.001", "boundinertia": "1e-8"}
    option.attrib |= {"integrator": "Euler"}
    # Friction in MuJoCo is soft, and without this pass what is held would creep.
    option.attrib |= {"impratio": "10", "noslip_iterations": "3"}
    SubElement(option, "flag", eulerdamp="disable")
    for joint in scene.iterfind(".//joint[@damping]"):
        inertia = float(joint.get("armature", 0)) + TIMESTEP * float(joint.attrib["damping"])
        joint.set("armature", str(inertia))


def _add_play(
    body: Element, bearings: Element, joint: JointModel, play: float, friction: float
) -> None:
    """The bearing rubs on the parent link, not on the servo, so it holds the sum of both hinges."""
    loose = {
        "axis": text(joint.axis),
        "range": text([-play / 2, play / 2]),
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
        inertia = {"pos": text(link.center_of_mass), "diaginertia": text(squares.sum() - squares)}
        SubElement(body, "inertial", inertia, mass=str(mass))
