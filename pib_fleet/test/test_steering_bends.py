"""A differential base that is steered through bends, and brakes in one."""

import numpy as np
import pytest

from pib_fleet import Fleet


def steer(step, wishes):
    """Return the velocities after each step, in the base's own frame and in the world."""
    fleet = Fleet(step=step)
    robot, headings, velocities = fleet.add_robot("trolley", drive="differential"), [], []
    for wish in wishes:
        for _ in range(round(4 / step)):
            if wish:
                robot.steer(*wish)
            fleet.step()
            headings.append(robot.pose[2])
            velocities.append(fleet.velocities[0])
    x, y, turns = np.transpose(velocities)
    return (x + 1j * y) * np.exp(-1j * np.array(headings)), x + 1j * y, turns


@pytest.mark.parametrize("step", [0.01, 0.1, 1.0])
def test_it_neither_slides_nor_exceeds_its_acceleration(step):
    own, in_world, turns = steer(step, [(1, 0, 0), (0.3, 0, 1.5), (-5, 1, -5), None])
    assert np.abs(own.imag).max() < 1e-3
    assert np.abs(np.diff(in_world)).max() <= step + 1e-9
    assert own[-1] == turns[-1] == 0


@pytest.mark.parametrize(("speed", "turn", "pace"), [(0.5, 1.0, 1.0), (1.0, 1.25, 0.8)])
def test_it_keeps_the_wished_radius_and_slows_only_if_it_must(speed, turn, pace):
    own, _, turns = steer(0.1, [(speed, 0, turn)])
    assert (own[-1].real, turns[-1]) == pytest.approx((pace * speed, pace * turn))
