from dataclasses import replace

import numpy as np
import pytest

from pib_core.paper import default_paper, default_tool
from pib_core.trajectory import Drawing, Trajectory
from pib_view.ink import DEFAULT_INK, DOT_LENGTH, PlannedInk, segments_of

LINE = np.array([[0.0, 0.0], [0.1, 0.0]])
DOT = np.array([[0.0, 0.05]])
CORNER = np.array([[0.0, -0.05], [0.02, -0.05], [0.02, -0.03]])


def plan_of(strokes=(LINE, DOT, CORNER), **metadata):
    """The elbow turns evenly, with the pen down from 1 to 3 s, at 5 s, and from 7 to 9 s."""
    times = np.arange(11.0)
    pen_down = np.isin(times, [1, 2, 3, 5, 7, 8, 9])
    paper = replace(default_paper("left", "fist"), right=(0, 1, 0), up=(0, 0, 1))
    drawing = Drawing(pen_down, strokes, default_tool("left", "fist"), paper)
    angles = 0.001 * times[:, None]
    return Trajectory(["elbow_left"], times, angles, 0 * angles, metadata, drawing)


def length(segments):
    return np.linalg.norm(segments[:, 1] - segments[:, 0], axis=1).sum()


def test_strokes_are_not_joined_and_dots_can_be_seen():
    segments = segments_of([LINE, DOT, CORNER])
    assert len(segments) == 4
    assert length(segments) == pytest.approx(0.14 + DOT_LENGTH)
    assert segments_of([]).shape == (0, 2, 2)


@pytest.mark.parametrize(
    ("time", "expected"),
    [(0, 0), (1, 0), (1.5, 0.025), (3, 0.1), (4, 0.1), (6, 0.1002), (8.5, 0.1302), (99, 0.1402)],
)
def test_ink_grows_only_while_the_pen_is_down(time, expected):
    segments, colors = PlannedInk(plan_of()).between(0, time)
    assert length(segments) == pytest.approx(expected, abs=1e-4)
    assert len(colors) == len(segments)


def test_a_later_part_leaves_out_what_came_before():
    ink = PlannedInk(plan_of())
    np.testing.assert_allclose(ink.between(6, 10)[0], segments_of([CORNER]), atol=1e-9)
    assert len(ink.between(8, 2)[0]) == 0


def test_each_pen_has_its_colour_unless_it_is_named_for_a_layer():
    pens = [
        {"name": "red", "time": 0},
        {"name": "blue #00f", "time": 4},
        {"name": "Top", "time": 6},
    ]
    ink = PlannedInk(plan_of(pens=pens))
    assert ink.stroke_colors().tolist() == [[255, 0, 0], [0, 0, 255], list(DEFAULT_INK)]
    assert ink.colors_for(segments_of([LINE, DOT])).tolist() == [[255, 0, 0], [0, 0, 255]]


def test_a_plan_without_its_strokes_shows_the_path_of_the_pen():
    ink = PlannedInk(plan_of(strokes=()))
    assert [len(stroke) for stroke in ink.strokes] == [3, 1, 3]
