"""How the scene's objects look, as coloured triangles, for all that shows them."""

import math
from collections.abc import Sequence

import numpy as np

from pib_core import pen_rack
from pib_core.arrays import Array
from pib_core.objects import BOARD, Objects, SceneObject
from pib_core.paper import Tool

Surface = tuple[Array, tuple[int, ...]]  # (N, 3, 3) corners, anticlockwise from outside; RGB

FACETS = 24  # around what is round
SLEEVE_COLOR, SLOT_COLOR = (235, 235, 230), (50, 55, 65)
CUP_WALL = 0.1  # of its radius
NIB_LENGTH, NIB_RADIUS = 0.012, 0.001  # m
BOARD_INSET = 0.0015  # m, so that it does not flicker with the sheet and that one's own board
SAME_SEAT = 0.015  # m from a sleeved pen's usual tip, within which a tool is such a pen


def surfaces_of(thing: SceneObject, most: float = math.inf) -> list[Surface]:
    """Return its surfaces around its centre. A mesh is coarsened to at `most` so many triangles."""
    radius, top = thing.size[0] / 2, thing.size[2] / 2
    if thing.kind == "pen":
        return _pen(thing)
    if thing.kind == "rack":
        return _rack(thing)
    if thing.kind == "cylinder":
        triangles = _tube(radius, -top, top)
    elif thing.kind == "cup":
        inner, floor = radius * (1 - CUP_WALL), min(radius * CUP_WALL, top) - top
        outside = [(0, -top), (radius, -top), (radius, top)]
        triangles = _turned([*outside, (inner, top), (inner, floor), (0, floor)])
    elif len(thing.triangles):
        triangles = _coarsened(thing.triangles, most)
    else:
        triangles = _box(thing.size - 2 * BOARD_INSET * (thing.name == BOARD))
    return [(triangles, thing.rgb)]


def look_alike(one: SceneObject, other: SceneObject) -> bool:
    """Whether two states of an object have the same surfaces."""
    return (
        (one.kind, one.color) == (other.kind, other.color)
        and np.array_equal(one.size, other.size)
        and np.array_equal(one.triangles, other.triangles)
    )


def has_plain_pen(objects: Objects, tool: Tool, drawing: bool) -> bool:
    """Whether to show a pen that is no object at the tool. Among objects, hands are free."""
    if not objects:
        return True
    if not drawing or any(each.link == tool.link for each in objects.values()):
        return False
    sleeved = pen_rack.sleeve_tool(tool.link.rpartition("_")[2])
    has_pens = any(each.kind == "pen" for each in objects.values())
    return not (has_pens and math.dist(tool.tip, sleeved.tip) < SAME_SEAT)


def _pen(pen: SceneObject) -> list[Surface]:
    tip, radius = -pen.size[2] / 2, pen_rack.PEN_DIAMETER / 2
    nib = [(0, tip), (NIB_RADIUS, tip), (radius, tip + NIB_LENGTH)]
    low, high = np.add(tip, pen_rack.SLEEVE_SPAN)
    return [
        (_turned([*nib, (radius, -tip), (0, -tip)]), pen.rgb),
        (_tube(pen.size[0] / 2, low, high), SLEEVE_COLOR),
    ]


def _rack(rack: SceneObject) -> list[Surface]:
    mouth = _turned([(pen_rack.PEN_DIAMETER, 0), (0, 0)])
    height = rack.size[2] / 2 + BOARD_INSET / 3
    mouths = [mouth + np.array([x, y, height]) for x, y, _ in pen_rack.slot_places(rack.size)]
    return [(_box(rack.size), rack.rgb), *([(np.concatenate(mouths), SLOT_COLOR)] * bool(mouths))]


def _box(size: Array) -> Array:
    top = np.array([[[-1, -1, 1], [1, -1, 1], [1, 1, 1]], [[1, 1, 1], [-1, 1, 1], [-1, -1, 1]]])
    ends = np.concatenate([top, -top[:, ::-1]])
    return np.asarray(np.concatenate([np.roll(ends, turn, axis=2) for turn in range(3)]) * size / 2)


def _tube(radius: float, low: float, high: float) -> Array:
    return _turned([(0, low), (radius, low), (radius, high), (0, high)])


def _turned(outline: Sequence[tuple[float, float]]) -> Array:
    """Return the surface that an outline of radii and heights sweeps around z."""
    angles = np.linspace(0, math.tau, FACETS, endpoint=False)
    rings = np.array([[(r * math.cos(a), r * math.sin(a), z) for a in angles] for r, z in outline])
    beside = np.roll(rings, -1, axis=1)
    corners = [rings[:-1], beside[:-1], beside[1:], rings[:-1], beside[1:], rings[1:]]
    return _with_area(np.stack(corners, axis=2).reshape(-1, 3, 3))


def _coarsened(triangles: Array, most: float) -> Array:
    """Snap the corners to ever coarser grids, on which most triangles vanish."""
    coarse, step = triangles, np.ptp(triangles, axis=(0, 1)).max() / 128
    while len(coarse) > most:
        coarse = np.unique(_with_area(np.round(triangles / step) * step), axis=0)
        step *= 1.4
    return coarse


def _with_area(triangles: Array) -> Array:
    return np.asarray(triangles[(triangles != np.roll(triangles, 1, axis=1)).any(2).all(1)])
