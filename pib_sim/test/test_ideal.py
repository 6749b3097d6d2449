from dataclasses import replace

import numpy as np
import pytest

from pib_core import Paper
from pib_core.joints import MOTORS, PARTS
from pib_core.model import pib_model
from pib_core.paper import default_tool
from pib_core.pen import lift_motion
from pib_sim.ideal import BATCH_SIZE, IdealSimulator

TOOL = default_tool("left", "fist")
POSTURE = dict(zip(PARTS["left_arm"], np.radians([46, -42, -61, 59, 60, 21]), strict=True))
RIGHT, UP, OUT = (0, -1, 0), (1, 0, 0), (0, 0, 1)


class Hand:
    """Starts with the pen 5 mm above the centre of a sheet, and moves it in straight lines."""

    def __init__(self, size=(0.1, 0.1)):
        self.angles = {**dict.fromkeys(MOTORS, 0.0), **POSTURE}
        self.paper = Paper(TOOL.tip_in_base(POSTURE) - [0, 0, 0.005], RIGHT, UP, size)
        self.simulator = IdealSimulator()
        self.simulator.set_pen(TOOL, self.paper, new_sheet=True)

    def move(self, direction, distance, steps=100):
        across = np.roll(direction, 1)
        plane = replace(self.paper, right=across, up=np.cross(direction, across))
        motion = lift_motion(pib_model(), self.angles, TOOL, plane, distance)
        for row in motion.sample(np.linspace(0, motion.duration, steps))[0]:
            self.angles.update(motion.named(row))
            self.simulator.step(np.array([self.angles[name] for name in MOTORS]), 0.01)
        return self


def test_a_dot_is_one_point_and_travel_leaves_nothing():
    hand = Hand().move(OUT, -0.005).move(OUT, 0.005).move(UP, 0.02)
    (dot,) = hand.move(RIGHT, 0.01).simulator.ink()
    np.testing.assert_allclose(dot, [[0, 0]], atol=1e-5)


def test_a_line_is_one_stroke_without_tails_however_often_it_is_read():
    hand = Hand().move(OUT, -0.005).move(RIGHT, 0.02, steps=2 * BATCH_SIZE)
    assert len(hand.simulator.ink()) == 1
    (line,) = hand.move(UP, 0.01).move(OUT, 0.005).simulator.ink()
    np.testing.assert_allclose(line[[0, -1]], [[0, 0], [0.02, 0.01]], atol=1e-4)
    assert np.minimum(np.abs(line[:, 1]), np.abs(line[:, 0] - 0.02)).max() < 1e-5


def test_there_is_no_ink_beside_the_sheet_or_under_the_board():
    hand = Hand(size=(0.02, 0.02)).move(OUT, -0.005).move(RIGHT, 0.02).move(OUT, -0.03)
    (line,) = hand.move(RIGHT, -0.02).simulator.ink()
    assert line[:, 0].max() == pytest.approx(0.0098, abs=0.0002)


def test_only_a_new_sheet_wipes_the_ink():
    hand = Hand().move(OUT, -0.005).move(OUT, 0.005)
    hand.simulator.set_pen(TOOL, hand.paper, new_sheet=False)
    assert len(hand.simulator.ink()) == 1
    hand.simulator.set_pen(TOOL, hand.paper, new_sheet=True)
    assert hand.simulator.ink() == []


def test_each_point_of_ink_has_the_time_of_its_step():
    simulator = Hand().move(OUT, -0.005).move(UP, 0.02, steps=2 * BATCH_SIZE).simulator
    (line,), (times,) = simulator.ink(), simulator.ink_times()
    assert len(times) == len(line) and 0.8 < times[0] < 1 and (np.diff(times) > 0).all()
    assert np.interp(1 + 0.01 * BATCH_SIZE, times, line[:, 1]) == pytest.approx(0.01, abs=2e-4)
