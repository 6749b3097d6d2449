"""pib's fingers in the MuJoCo model. The figures are assumptions, not measurements."""

from collections.abc import Mapping
from xml.etree.ElementTree import Element, SubElement

import numpy as np

from pib_core.arrays import Array
from pib_core.joints import ARMS, FINGERS, HANDS
from pib_core.model import RobotModel
from pib_sim.hand import PHALANGES, RADIUS, palm_box
from pib_sim.mjcf import HAND, box, surface, text

# A standard hobby servo pulls one tendon, whose length is the mean of a finger's two angles.
STALL_TORQUE = 0.9  # N m
TENDON_STIFFNESS = 2.5  # N m/rad, with the servo's own
OPPOSITION_STIFFNESS = 6.0  # N m/rad; that servo turns the thumb directly
SHARING_STIFFNESS = 1.0  # N m/rad against one joint of a finger bending further than the other
JOINT = {"armature": "0.002", "damping": "0.04"}  # kg m2 and N m s/rad, mostly the servo's
SLACK = 0.15  # rad beyond its range, so that a servo whose zero is off does not stall at an end
IDLE_CURRENT, STALL_CURRENT, CURRENT_NOISE = 0.05, 1.5, 0.015  # A

PLASTIC_FRICTION, RUBBER_FRICTION = 0.4, 0.9  # of the printed parts, and of the distal phalanges
PAD_RADIUS = 0.004  # m; a rubber tip flattens, so it also resists twisting


def add_fingers(
    robot: RobotModel, bodies: Mapping[str, Element], actuators: Element, tendons: Element
) -> None:
    """Give the hands their joints and surfaces, and add an actuator for each of HANDS."""
    for motor in HANDS:
        joints = [joint for joint in robot.joints.values() if joint.motor == motor]
        tendon = SubElement(tendons, "fixed", name=motor)
        for joint in joints:
            span = text([joint.lower - SLACK, joint.upper + SLACK])
            hinge = {"name": joint.name, "axis": text(joint.axis), "range": span}
            SubElement(bodies[joint.child], "joint", JOINT | hinge)
            SubElement(tendon, "joint", joint=joint.name, coef=str(1 / len(joints)))
        if len(joints) == 2:
            springs = SubElement(tendons, "fixed", stiffness=str(SHARING_STIFFNESS))
            for joint, sign in zip(joints, ("1", "-1"), strict=True):
                SubElement(springs, "joint", joint=joint.name, coef=sign)
        stiffness = TENDON_STIFFNESS if len(joints) == 2 else OPPOSITION_STIFFNESS
        limit = text([-STALL_TORQUE, STALL_TORQUE])
        SubElement(actuators, "position", tendon=motor, kp=str(stiffness), forcerange=limit)
    plastic = surface(HAND, 0, PLASTIC_FRICTION)
    pad = {"condim": "4", "friction": text([RUBBER_FRICTION, RUBBER_FRICTION * PAD_RADIUS])}
    for arm in ARMS:
        plate = palm_box(arm)
        shape = box(plate.origin, plate.size)
        SubElement(bodies[f"palm_{arm}"], "geom", plastic | shape, name=f"{arm}:palm")
        for finger in FINGERS:
            for part, ends in PHALANGES.items():
                shape = {"type": "capsule", "size": str(RADIUS), "fromto": text(ends.ravel())}
                shape |= plastic | (pad if part == "distal" else {})
                link = bodies[f"{finger}_{part}_{arm}"]
                SubElement(link, "geom", shape, name=f"{arm}:{finger}_{part}")


def currents(torques: Array, random: np.random.Generator) -> dict[str, float]:
    """Return what the motors of HANDS draw (A) at these torques (N m)."""
    drawn = IDLE_CURRENT + (STALL_CURRENT - IDLE_CURRENT) * np.abs(torques) / STALL_TORQUE
    return dict(zip(HANDS, random.normal(drawn, CURRENT_NOISE).clip(0).tolist(), strict=True))
