"""The printed pen holder, measured from its meshes and held against the robot's model. In mm."""

import math
import re
import shutil
from functools import cache
from types import SimpleNamespace

import numpy as np
import pytest

from pib_core.joints import ARMS
from pib_core.model import pib_model
from pib_core.paper import default_tool
from tests.meshes import (
    FOLDER,
    TOUCH,
    check_made_from,
    check_printable,
    check_solid,
    distances,
    free_run,
    gap,
    hand_boxes,
    normals_and_areas,
    pieces,
    read_stl,
    surface_points,
)
from tests.support import ROOT

TRAVEL = 8
LEAN = math.radians(30)
PEN_DIAMETER, THICKEST_PEN, PEN_LENGTH = 10, 14, 170

pytestmark = pytest.mark.parametrize("arm", ARMS)


@cache
def seated(arm):
    """Return the mesh's parts in the palm's frame, with its pad on the back of the hand."""
    mesh = read_stl(FOLDER / f"{arm}.stl")[..., [2, 0, 1]]
    normals, areas = normals_and_areas(mesh)
    _, center, half = hand_boxes(arm)[f"palm_{arm}"]
    pad = mesh[np.argmax(areas * (normals[:, 0] > 0.999)), 0, 0]
    mesh[..., 0] += center[0] - half[0] - pad

    # Only the leaves have long faces, on the bed and opposite it, that are under 1 mm wide.
    extent = np.ptp(mesh, axis=1)
    rims = mesh[(extent[:, 1] > 50) & (extent[:, 2] > 0.1) & (extent[:, 2] < 1)]
    is_leaf = (extent[:, 1] > 50) & np.isin(mesh[..., 2], rims[..., 2]).all(axis=1)
    base, carriage = sorted(pieces(mesh[~is_leaf]), key=lambda piece: -piece[..., 1].max())

    tool = default_tool(arm, "fist")
    axis = np.array(tool.axis)
    out, back = (
        min(
            free_run(surface_points(carriage), way, base).min(),
            free_run(surface_points(base), -way, carriage).min(),
        )
        for way in (axis, -axis)
    )
    return SimpleNamespace(
        base=base,
        carriage=carriage,
        leaves=mesh[is_leaf],
        axis=axis,
        tool_tip=np.array(tool.tip) * 1000,
        stops=(out, -back),
    )


def pen_in_groove(holder, diameter):
    """Return the tip of a pen that is set as the manual says, and the way up its barrel."""
    normals, areas = normals_and_areas(holder.carriage)
    is_flank = np.isclose(normals[:, 0], math.sqrt(0.5), atol=1e-3) & (areas > 50)
    flanks, normals = holder.carriage[is_flank], normals[is_flank]
    sides = [0, np.argmin(normals @ normals[0])]
    up = np.cross(*normals[sides])
    up *= -np.sign(up @ holder.axis) / np.linalg.norm(up)
    page = (ROOT / "docs" / "pen-holder.md").read_text()
    protrusion = float(re.search(r"tip is \*\*(\d+) mm\*\*", page)[1])
    heights = [normals[side] @ flanks[side, 0] + diameter / 2 for side in sides]
    return np.linalg.solve([*normals[sides], up], [*heights, (flanks @ up).min() - protrusion]), up


def test_the_mesh_is_one_closed_solid_and_faces_outwards(arm):
    check_solid(read_stl(FOLDER / f"{arm}.stl"))


def test_it_prints_without_supports(arm):
    check_printable(read_stl(FOLDER / f"{arm}.stl"))


def test_it_lies_against_the_palm_on_three_sides(arm):
    holder = seated(arm)
    palm, normals = hand_boxes(arm)[f"palm_{arm}"], normals_and_areas(holder.base)[0]
    for towards_palm in ([1, 0, 0], [0, 1, 0], -holder.axis):
        assert abs(gap(holder.base[normals @ towards_palm > 0.999], palm)) < TOUCH


def test_nothing_enters_the_fist_or_the_forearm(arm):
    holder = seated(arm)
    tip, up = pen_in_groove(holder, THICKEST_PEN)
    barrel = tip + np.arange(PEN_LENGTH)[:, None] * up
    wrist = pib_model().joints[f"wrist_{arm}"]
    boxes = list(hand_boxes(arm).items())
    for angle in np.linspace(wrist.lower, wrist.upper, 5):
        boxes.append((f"forearm at {angle:.2f}", hand_boxes(arm, angle)[f"forearm_{arm}"]))
    for name, box in boxes:
        assert gap(holder.base, box) > -TOUCH, name
        for shift in np.linspace(*holder.stops, 3)[:, None] * holder.axis:
            assert gap(np.vstack([holder.carriage, holder.leaves]) + shift, box) > 1, name
            assert distances(barrel + shift, box).min() > THICKEST_PEN / 2 + 2, name


def test_the_tip_rests_at_the_default_tool(arm):
    holder = seated(arm)
    for diameter, error in ((PEN_DIAMETER, 0.05), (7, 2.2), (THICKEST_PEN, 2.9)):
        tip = pen_in_groove(holder, diameter)[0] + holder.stops[0] * holder.axis
        assert np.linalg.norm(tip - holder.tool_tip) < error


def test_the_leaves_guide_the_tip_along_the_tool_axis(arm):
    holder = seated(arm)
    leaves = pieces(holder.leaves)
    sizes = np.array([np.ptp(leaf, axis=(0, 1)) for leaf in leaves])
    assert len(leaves) == 2 and np.allclose(sizes[0], sizes[1], atol=TOUCH)
    assert sizes[0] @ np.abs(holder.axis) < 0.7
    assert abs((leaves[0].mean(axis=(0, 1)) - leaves[1].mean(axis=(0, 1))) @ holder.axis) > 50
    # A leaf that is bent into an S gets shorter, which draws the tip aside.
    assert 0.6 * np.abs(holder.stops).max() ** 2 / sizes[0, 1] < 0.25


def test_the_travel_is_free(arm):
    holder = seated(arm)
    assert TRAVEL - TOUCH <= holder.stops[0] - holder.stops[1] <= TRAVEL + 2
    points = surface_points(holder.leaves, steps=16)
    along = (points[:, 1].max() - points[:, 1]) / np.ptp(points[:, 1])
    bending = (along > 0.01) & (along < 0.99)
    points, share = points[bending], (3 * along**2 - 2 * along**3)[bending]
    for stop in holder.stops:
        way = np.sign(stop) * holder.axis
        assert (free_run(points, way, holder.base) > share * abs(stop) + 1).all()
        assert (free_run(points, -way, holder.carriage) > (1 - share) * abs(stop) + 1).all()


def test_it_clears_the_paper_at_full_lean_with_the_pen_pushed_in(arm):
    holder = seated(arm)
    pushed = holder.stops[1] * holder.axis
    points = np.vstack([holder.base, holder.leaves, holder.carriage + pushed]).reshape(-1, 3)
    offsets = points - pen_in_groove(holder, PEN_DIAMETER)[0] - pushed
    aside = np.linalg.norm(np.cross(offsets, holder.axis), axis=1)
    assert (-offsets @ holder.axis * math.cos(LEAN) - aside * math.sin(LEAN)).min() > 2


@pytest.mark.exhaustive
@pytest.mark.skipif(not shutil.which("openscad"), reason="OpenSCAD is not installed")
def test_the_mesh_is_what_the_source_makes(arm, tmp_path):
    check_made_from("pen_holder.scad", "hand", arm, tmp_path)
