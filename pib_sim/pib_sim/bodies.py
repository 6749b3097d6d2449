"""The scene's objects in the MuJoCo model. The figures are assumptions, not measurements."""

import math
from collections.abc import Iterable, Iterator
from itertools import pairwise
from xml.etree.ElementTree import Element, SubElement

import numpy as np

from pib_core import pen_rack
from pib_core.arrays import Array
from pib_core.model import rotation_about
from pib_core.objects import BOARD, ROUND_KINDS, SceneObject
from pib_core.paper import Tool
from pib_sim.flaws import Flaws
from pib_sim.mjcf import (
    HAND,
    PEN_MASS,
    PEN_TRAVEL,
    POINT,
    THING,
    add_nib,
    box,
    placed,
    surface,
    text,
)

WOOD_DENSITY = 600.0  # kg/m3, of what has no mass of its own
CUP_DENSITY = 133.0  # kg/m3 of its outline: 60 g of plastic, 80 mm wide and 90 mm high
SLEEVED_PEN_MASS = 0.045  # kg
FRICTION, RACK_FRICTION = 0.4, 0.2
AIR_DAMPING = "1e-5"  # N m s/rad, so that nothing rolls for ever
HULL_CORNERS = "64"
POINT_LENGTH = PEN_TRAVEL + 0.004  # m of a barrel that sink into the board as its spring gives
SOCKET_PLAY, FUNNEL_WIDENING = 0.0003, 0.009  # m, to each side of a barrel
SOCKET_SIDES, SOCKET_WALL = 8, 0.004  # flat walls stand for a round one; m


def add_objects(scene: Element, objects: Iterable[SceneObject], flaws: Flaws) -> None:
    """Add a floor, and for each object the body "NAME/", which is free unless it is fixed."""
    world, assets = scene.find("worldbody"), SubElement(scene, "asset")
    assert world is not None
    ground = surface(0, HAND | THING, FRICTION)
    SubElement(world, "geom", ground, type="plane", size="0 0 1", conaffinity=str(THING))
    for thing in objects:
        name, solid = f"{thing.name}/", surface(THING, HAND | THING | POINT, FRICTION)
        body = SubElement(world, "body", placed(thing.pose), name=name)
        if not is_fixed(thing):
            SubElement(body, "joint", name=name, type="free", damping=AIR_DAMPING)
        if thing.name == BOARD:
            SubElement(body, "geom", ground | box(np.eye(4), thing.size))
        elif thing.kind == "rack":
            for shape in _rack(thing.size):
                SubElement(body, "geom", solid | shape, friction=str(RACK_FRICTION), priority="1")
        elif thing.kind == "pen":
            _add_pen(body, thing, solid)
            tip = flaws.pen_shift(thing.name) - (0, 0, thing.size[2] / 2)
            add_nib(body, Tool(name, tuple(tip), (0, 0, -1)), flaws.holder, name)
        else:
            density = CUP_DENSITY if thing.kind == "cup" else WOOD_DENSITY
            weight = {"mass": str(thing.mass)} if thing.mass else {"density": str(density)}
            SubElement(body, "geom", solid | weight | _shape(thing, assets))


def is_fixed(thing: SceneObject) -> bool:
    """A rack is taken to be clamped to the table."""
    return thing.fixed or thing.kind == "rack"


def _shape(thing: SceneObject, assets: Element) -> dict[str, str]:
    if thing.kind in ROUND_KINDS:
        return {"type": "cylinder", "size": text(thing.size[::2] / 2)}
    corners = np.unique(thing.triangles.reshape(-1, 3), axis=0)
    if len(corners) < 4 or np.linalg.matrix_rank(corners - corners[0], 1e-5) < 3:
        return box(np.eye(4), thing.size)
    hull = {"vertex": text(corners.ravel()), "maxhullvert": HULL_CORNERS}
    SubElement(assets, "mesh", hull, name=thing.name)
    return {"type": "mesh", "mesh": thing.name}


def _add_pen(body: Element, pen: SceneObject, solid: dict[str, str]) -> None:
    width, _, length = pen.size
    mass = max((pen.mass or SLEEVED_PEN_MASS) - PEN_MASS, PEN_MASS / 4)
    inertia = mass * np.array([length**2 / 12, length**2 / 12, width**2 / 8])
    inertia[:2] += inertia[2] / 2
    # With the nib's mass at the tip, this keeps that of the whole in the middle.
    centre = text([0, 0, PEN_MASS / mass * length / 2])
    SubElement(body, "inertial", pos=centre, mass=str(mass), diaginertia=text(inertia))

    def add_part(diameter: float, start: float, end: float, **more: str) -> None:
        ends = text([0, 0, start - length / 2, 0, 0, end - length / 2])
        shape = {"type": "cylinder", "size": str(diameter / 2), "fromto": ends}
        SubElement(body, "geom", solid | shape | more)

    barrel = min(pen_rack.PEN_DIAMETER, width)
    point = {"name": f"{pen.name}/point", "contype": str(THING | POINT), "conaffinity": str(HAND)}
    add_part(barrel, 0, POINT_LENGTH, **point)
    add_part(barrel, POINT_LENGTH, length)
    add_part(width, *np.multiply(pen_rack.SLEEVE_SPAN, length / pen_rack.PEN_LENGTH))


def _rack(size: Array) -> Iterator[dict[str, str]]:
    """Yield a floor, and for each slot the walls of a bore with a funnel over it."""
    floor = np.eye(4)
    floor[2, 3] = (pen_rack.TIP_HEIGHT - size[2]) / 2
    yield box(floor, (*size[:2], pen_rack.TIP_HEIGHT))
    bore = pen_rack.PEN_DIAMETER / 2 + SOCKET_PLAY
    heights = pen_rack.TIP_HEIGHT, size[2] / 2, size[2]
    profile = np.column_stack([(bore, bore, bore + FUNNEL_WIDENING), heights])
    for place in pen_rack.slot_places(size):
        for low, high in pairwise(profile):
            yield from _ring(low, high, np.append(place[:2], -size[2] / 2))


def _ring(low: Array, high: Array, foot: Array) -> Iterator[dict[str, str]]:
    """Yield walls whose inner faces run from one radius and height to another."""
    (widening, rise), (radius, height) = high - low, (low + high) / 2
    lean = rotation_about(np.array([0.0, 1, 0]), math.atan2(widening, rise))
    middle = np.array([radius, 0, height]) + lean[:, 0] * SOCKET_WALL / 2
    width = 2 * max(low[0], high[0]) * math.tan(math.pi / SOCKET_SIDES)
    angles = np.arange(SOCKET_SIDES) * math.tau / SOCKET_SIDES
    for turn in rotation_about(np.array([0.0, 0, 1]), angles):
        pose = np.eye(4)
        pose[:3, :3], pose[:3, 3] = turn @ lean, foot + turn @ middle
        yield box(pose, (SOCKET_WALL, width, math.hypot(widening, rise)))
