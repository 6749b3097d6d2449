"""The fleet as a MuJoCo model, made of the same boxes that its collisions are found with."""

from xml.etree.ElementTree import Element, SubElement, tostring

import numpy as np

from pib_core.arrays import Array
from pib_core.rotations import quaternions_of
from pib_fleet.tables import FRAME, HALF, SLIDES, box_row, poses_of
from pib_fleet.things import Thing
from pib_fleet.world import World

DENSITY = 500.0  # kg/m3, of robots
FRICTION = 0.5
SERVO = {"kp": "4000", "kv": "120", "forcerange": "-300 300"}
SERVO_LAG = float(SERVO["kv"]) / float(SERVO["kp"])  # s
# Contact bits. A robot offers its number and that inverted, and so meets all robots but itself.
NUMBER_BITS = 9
ANY_ROBOT, BASE, LOOSE = (1 << 2 * NUMBER_BITS) - 1, 1 << 20, 1 << 21


def fleet_mjcf(world: World, drives: list[bool], lying: list[Thing], time_step: float) -> str:
    """Return a model whose joints are each robot's x, y and heading if it `drives`, and its own.

    The lying objects' free joints follow. Each of a robot's own joints has a servo.
    """
    root = Element("mujoco")
    SubElement(root, "compiler", angle="radian", boundmass="0.01", boundinertia="1e-5")
    SubElement(root, "option", timestep=repr(time_step), integrator="implicitfast")
    SubElement(SubElement(root, "default"), "geom", type="box", friction=f"{FRICTION} 0.005 0.0001")
    bodies, servos = SubElement(root, "worldbody"), SubElement(root, "actuator")
    SubElement(bodies, "geom", type="plane", size="0 0 1", contype="0", conaffinity=str(LOOSE))
    for row in world.solids.blocks:
        _add_box(bodies, row, 0, ANY_ROBOT | LOOSE)
    for robot, is_driven in enumerate(drives):
        _add_robot(bodies, servos, world, robot, is_driven)
    for thing in lying:
        SubElement(body := SubElement(bodies, "body", _placed(thing.pose)), "freejoint")
        row = box_row(np.eye(4), thing.size)
        _add_box(body, row, LOOSE, BASE | LOOSE, mass=repr(thing.options.mass))
    return tostring(root, "unicode")


def _add_robot(bodies: Element, servos: Element, world: World, robot: int, drives: bool) -> None:
    build, (x, y, heading) = world.builds[robot], world.states[robot, :3] * (not drives)
    frames = [SubElement(bodies, "body", pos=_text([x, y, 0]), euler=_text([0, 0, heading]))]
    for kind, axis in (("slide", "1 0 0"), ("slide", "0 1 0"), ("hinge", "0 0 1")) * drives:
        SubElement(frames[0], "joint", type=kind, axis=axis)
    for row, pose in zip(build.joint_rows, poses_of(build.joint_rows), strict=True):
        frames.append(SubElement(frames[int(row[FRAME])], "body", _placed(pose), gravcomp="1"))
        name, kind = f"{robot}_{len(frames)}", "slide" if row[SLIDES] else "hinge"
        SubElement(frames[-1], "joint", name=name, type=kind, armature="0.5")
        SubElement(servos, "position", SERVO, joint=name)
    own = robot | (~robot << NUMBER_BITS) & ANY_ROBOT
    boxes = [(row, {"density": repr(DENSITY)}) for row in build.box_rows]
    if robot in world.carried:
        mass = repr(world.carried[robot][0].options.mass)
        boxes.append((world.solids.loads[robot], {"mass": mass}))
    for row, weight in boxes:
        frame = int(row[FRAME])
        # Hands pass through lying objects, as a grasp is no matter of friction here.
        offers = own if frame else own | BASE
        _add_box(frames[frame], row, offers, ANY_ROBOT & ~own, priority="1", condim="1", **weight)


def _add_box(body: Element, row: Array, offers: int, meets: int, **more: str) -> None:
    box = _placed(poses_of(row[None])[0]) | {"size": _text(row[HALF:])}
    SubElement(body, "geom", box | more, contype=str(offers), conaffinity=str(meets))


def _placed(pose: Array) -> dict[str, str]:
    return {"pos": _text(pose[:3, 3]), "quat": _text(np.roll(quaternions_of(pose[:3, :3])[0], 1))}


def _text(values: Array | list[float]) -> str:
    return " ".join(map(repr, map(float, values)))
