"""The printed rack and sleeve, measured from their meshes and held against the model. In mm."""

import math
import shutil
from functools import cache

import numpy as np
import pytest

from pib_core import pen_rack
from pib_core.joints import ARMS
from pib_core.model import pib_model
from pib_core.paper import default_paper
from pib_core.profile import Profile
from pib_core.rack_scene import stocked_rack
from pib_core.resting import board_under
from pib_ik.correction import sleeved
from pib_ik.drawing import ReachMap, Workspace
from pib_ik.grasping.choices import choose_pick
from pib_ik.grasping.planner import limb
from pib_ik.grasping.spots import Destination
from pib_ik.world import Scene
from tests import meshes
from tests.meshes import FOLDER, TOUCH, free_run, gap, hand_boxes, normals_and_areas

PARTS = ("sleeve", "core", "gauge", "rack")
COLOURS = ("red", "green", "blue", "black")
BED, TRAVEL, LIFT, LEAN = 220, 8, 40, math.radians(30)
RADIUS, (LOW, TOP) = 500 * pen_rack.SLEEVE_DIAMETER, np.multiply(pen_rack.SLEEVE_SPAN, 1000)
RIM = 1000 * (pen_rack.RACK_HEIGHT - pen_rack.TIP_HEIGHT)
UP = np.array([0.0, 0, 1])

each_arm, each_part = pytest.mark.parametrize("arm", ARMS), pytest.mark.parametrize("part", PARTS)


@cache
def assembled(part):
    """Return a part as it is around a pen at rest, whose tip is at the origin."""
    mesh = meshes.read_stl(FOLDER / f"{part}.stl")
    if part in ("sleeve", "core"):
        return mesh * (1, -1, -1) + TOP * UP
    return mesh - UP * (2 if part == "gauge" else 1000 * pen_rack.TIP_HEIGHT)


def corners(part):
    return np.unique(assembled(part).reshape(-1, 3), axis=0)


def in_palm(mesh, arm):
    """Return a mesh at the seat, but pressed onto the palm."""
    tool = pen_rack.sleeve_tool(arm)
    tip = np.add(tool.tip, (pen_rack.SETTLING[0], 0, 0))
    return mesh * (1, -tool.axis[2], -tool.axis[2]) + 1000 * tip


def boxes_while_closing(arm, share):
    opened, closed = (pen_rack.sleeve_fingers(arm, it) for it in (False, True))
    return hand_boxes(
        arm, 0, {key: opened[key] + share * (closed[key] - opened[key]) for key in opened}
    )


def stocked(arm, count):
    paper = default_paper(arm, "fist")
    things = stocked_rack(COLOURS[:count], paper, arm)
    objects = {each.name: each for each in (*things, board_under(things, paper))}
    return Scene(pib_model(), paper=paper, objects=objects), things[1:]


@each_part
def test_each_part_is_one_solid_that_prints_without_supports(part):
    mesh = meshes.read_stl(FOLDER / f"{part}.stl")
    meshes.check_solid(mesh)
    meshes.check_printable(mesh)
    assert np.ptp(mesh, axis=(0, 1)).max() < BED


def test_the_parts_have_the_sizes_that_the_planner_takes():
    points = corners("sleeve")
    radii, heights = np.hypot(*points.T[:2]), points[:, 2]
    assert radii[heights == heights.max()].max() == pytest.approx(RADIUS, abs=TOUCH)
    assert heights[radii > RADIUS - 2].min() >= LOW and radii.max() < RADIUS + 4 + TOUCH
    rack = meshes.read_stl(FOLDER / "rack.stl").reshape(-1, 3)
    plain = rack[(np.abs(rack[:, 0]) > 10) | (rack[:, 2] > 5)]  # without the dovetail
    assert np.ptp(plain, axis=0) == pytest.approx(np.multiply(pen_rack.rack_size(1), 1000))


def test_the_socket_seats_the_sleeve_with_the_nib_off_the_table():
    points, rack = corners("sleeve"), assembled("rack")
    nose = points[points[:, 2] == points[:, 2].min()]
    assert free_run(nose + UP, -UP, rack).min() == pytest.approx(1, abs=0.05)
    assert np.isinf(free_run(np.array([[5.5, 0, RIM]]), -UP, rack))
    assert RIM + 5 < LIFT


@pytest.mark.parametrize("turn", [0, 1, 2.5])
def test_the_funnel_takes_a_sleeve_that_is_6_mm_aside(turn):
    points = corners("sleeve")
    nose = points[points[:, 2] == points[:, 2].min()] * (1, 1, 0)
    above = nose + np.array([6 * math.cos(turn), 6 * math.sin(turn), RIM + 1])
    assert free_run(above, -UP, assembled("rack")).min() > 1.3


@pytest.mark.parametrize("part", ["sleeve", "gauge"])
def test_the_core_rests_at_the_same_height_in_sleeve_and_gauge(part):
    core = corners("core")
    assert free_run(core + UP, -UP, assembled(part)).min() == pytest.approx(1, abs=0.05)
    assert free_run(core + 0.1 * UP, UP, assembled(part)).min() > TRAVEL
    floor = free_run(np.array([[0.1, 0.2, 10]]), -UP, assembled(part))[0]
    assert floor == (pytest.approx(10) if part == "gauge" else np.inf)


def test_it_clears_the_paper_at_full_lean_with_the_pen_pushed_in():
    points = corners("sleeve") - TRAVEL * UP
    assert (points[:, 2] * math.cos(LEAN) - np.hypot(*points.T[:2]) * math.sin(LEAN)).min() > 1.5


@each_arm
def test_the_open_hand_clears_sleeve_and_rack_until_the_palm_touches(arm):
    boxes, sleeve = boxes_while_closing(arm, 0), in_palm(assembled("sleeve"), arm)
    palm = boxes.pop(f"palm_{arm}")
    assert abs(gap(sleeve, palm)) < 0.1
    for away in np.linspace(0, 1000 * pen_rack.APPROACH, 3)[:, None] * (1, 0, 0):
        for name, box in boxes.items():
            assert gap(sleeve + away, box) > 1, name
            assert gap(in_palm(assembled("rack"), arm) + away, box) > 5, name


@each_arm
def test_the_collar_and_the_ring_finger_seat_the_sleeve_from_both_sides(arm):
    sleeve = assembled("sleeve")
    palm, slopes = hand_boxes(arm)[f"palm_{arm}"], normals_and_areas(sleeve)[0][:, 2]
    assert gap(in_palm(sleeve + UP, arm), palm) < -0.3
    closing = (
        boxes_while_closing(arm, it)[f"ring_distal_{arm}"] for it in np.arange(0.7, 1, 0.004)
    )
    finger = next(box for box in closing if gap(in_palm(sleeve, arm), box) < 0)
    assert gap(in_palm(sleeve[np.isclose(slopes, -math.sqrt(0.5), atol=0.01)], arm), finger) < 0


@each_arm
def test_only_middle_and_ring_finger_press_and_the_pen_is_free(arm):
    sleeve, tool = in_palm(assembled("sleeve"), arm), pen_rack.sleeve_tool(arm)
    core = in_palm(assembled("core") + TRAVEL * UP, arm)
    barrel = np.multiply(tool.tip, 1000) - np.outer(np.arange(TOP, 180), tool.axis)
    for name, box in boxes_while_closing(arm, 1).items():
        if name.startswith(("middle_distal", "ring_distal")):
            assert gap(sleeve, boxes_while_closing(arm, 0.95)[name]) < 0, name
        elif not name.startswith(("palm", "ring")):
            assert gap(sleeve, box) > 1 and gap(core, box) > 2, name
            assert meshes.distances(barrel, box).min() > 6, name


@each_arm
@pytest.mark.parametrize("count", [3, pen_rack.MOST_SLOTS])
def test_each_pen_is_taken_and_put_back_clear_of_its_neighbours(arm, count):
    scene, pens = stocked(arm, count)
    checker = scene.checker(limb(arm))
    lower, upper = scene.model.limits(limb(arm)[:6])
    for pen in pens:
        way = choose_pick(scene, pen, [arm], Destination("rack"), 0, lambda: None)
        posture, fingers = way.loaded_line[0], np.linspace(way.opened, way.closed, 12)
        gaps = checker.gaps(np.hstack([np.tile(posture, (len(fingers), 1)), fingers]))
        others = [pen.name not in pair for pair in checker.pairs] & ~checker.same_limb
        room = np.degrees(np.minimum(posture - lower, upper - posture).min())
        assert gaps[:, others].min() > 0.005 and room > (5 if count == 3 else 0)


@each_arm
@pytest.mark.parametrize("count", [3, pen_rack.MOST_SLOTS])
def test_the_sheet_is_drawn_to_its_margin_beside_the_rack(arm, count):
    setup = sleeved(Profile().drawing_setup(arm))
    workspace = Workspace(setup, boxes=stocked(arm, count)[0].obstacles)
    half = np.divide(setup.paper.size, 2) - 0.006
    assert not ReachMap.survey(workspace, half).faults.any()


@pytest.mark.exhaustive
@pytest.mark.skipif(not shutil.which("openscad"), reason="OpenSCAD is not installed")
@each_part
def test_the_mesh_is_what_the_source_makes(part, tmp_path):
    meshes.check_made_from("pen_rack.scad", "part", part, tmp_path)
