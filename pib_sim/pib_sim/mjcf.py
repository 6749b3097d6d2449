"""What the parts of the MuJoCo model share: its notation, and what may touch what."""

from collections.abc import Iterable
from xml.etree.ElementTree import Element, SubElement

import numpy as np

from pib_core.arrays import Array
from pib_core.paper import Tool
from pib_core.rotations import rotation_onto
from pib_sim.flaws import Holder

TIMESTEP = 0.005  # s
QUICKEST = f"{2 * TIMESTEP} 1"  # of MuJoCo's soft constraints
HARDEST = "0.99 0.999 0.001"

# The bits of contype and conaffinity. POINT is the end of a pen that is being drawn with.
NIB, HAND, THING, POINT = 1, 2, 4, 8

PEN_TRAVEL = 0.008  # m
PEN_DAMPING = 3.0  # N s/m
PEN_MASS = 0.02  # kg
BENDING_DAMPING = 8.0  # N s/m
NIB_RADIUS = 0.0005  # m
NIB_PROTRUSION = 0.0005  # m past the tool's tip, so that a perfect arm presses the pen lightly


def add_nib(hand: Element, tool: Tool, holder: Holder, prefix: str = "") -> None:
    """Add the geom "nib", which slides along the joint "pen"; `prefix` begins both names."""
    axis = np.array(tool.axis)
    pen = SubElement(hand, "body", pos=text(tool.tip + (NIB_PROTRUSION - NIB_RADIUS) * axis))
    SubElement(pen, "inertial", pos="0 0 0", mass=str(PEN_MASS), diaginertia="1e-6 1e-6 1e-6")
    spring = {
        "range": f"0 {PEN_TRAVEL}",
        "stiffness": str(holder.stiffness),
        "springref": str(-holder.preload / holder.stiffness),
        "damping": str(PEN_DAMPING),
        "solreflimit": QUICKEST,
        "solimplimit": HARDEST,
    }
    SubElement(pen, "joint", spring, name=f"{prefix}pen", type="slide", axis=text(-axis))
    if holder.sideways_stiffness:
        bending = {"stiffness": str(holder.sideways_stiffness), "damping": str(BENDING_DAMPING)}
        for across in rotation_onto(axis).T[:2]:
            SubElement(pen, "joint", bending, type="slide", axis=text(across))
    # Felt gives a little at first. A hard nib would hop along, as MuJoCo models sliding.
    felt = {"friction": str(holder.friction), "solref": QUICKEST, "solimp": "0.01 0.99 0.001"}
    SubElement(pen, "geom", felt, name=f"{prefix}nib", size=str(NIB_RADIUS), priority="1")


def surface(kind: int, meets: int, friction: float) -> dict[str, str]:
    """Return the attributes of a hard geom. Of two that touch, the higher friction counts."""
    bits = {"contype": str(kind), "conaffinity": str(meets)}
    return bits | {"friction": str(friction), "solref": QUICKEST, "solimp": HARDEST}


def box(pose: Array, size: Iterable[float]) -> dict[str, str]:
    """Return the attributes of a box with this (4, 4) pose and these sides."""
    return {**placed(pose), "size": text(side / 2 for side in size), "type": "box"}


def placed(pose: Array) -> dict[str, str]:
    """Return the attributes for a (4, 4) pose."""
    return {"pos": text(pose[:3, 3]), "xyaxes": text(pose[:3, :2].T.ravel())}


def text(values: Iterable[float]) -> str:
    """Return numbers as an attribute."""
    return " ".join(f"{value:.10g}" for value in values)
