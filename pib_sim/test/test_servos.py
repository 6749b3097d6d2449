from dataclasses import replace

import numpy as np
import pytest

from pib_core.errors import InputError
from pib_sim.flaws import Flaws, FlawSettings
from pib_sim.servos import Servos

PERFECT = Flaws.from_seed(None, FlawSettings())


def shaft_after(flaws, *degrees, ticks=200):
    servos = Servos(flaws, 0.01)
    for command in degrees:
        for _ in range(ticks):
            servos.turn(np.full(26, np.radians(command)))
    return np.degrees(servos.shafts[0])


def test_flaws_fill_their_stated_ranges():
    robots = [Flaws.from_seed(seed, FlawSettings()) for seed in range(100)]
    for name, bound in (
        ("offset", np.radians(3)),
        ("gain", 0.03),
        ("backlash", np.radians(1)),
        ("sag", np.radians(0.5)),
    ):
        assert 0.99 * bound < np.abs([getattr(robot, name) for robot in robots]).max() <= bound
    for name, bound in (("board_shift", 0.01), ("board_turn", np.radians(2)), ("tip_shift", 0.005)):
        sizes = np.linalg.norm([getattr(robot, name) for robot in robots], axis=1)
        assert 0.95 * bound < sizes.max() <= bound
    always = robots[0].dead_band, robots[0].step, robots[0].lag
    assert always == pytest.approx((np.radians(0.15), np.radians(0.1), 0.06))


def test_bounds_can_be_changed_but_not_to_nonsense():
    assert not Flaws.from_seed(1, FlawSettings(flaw_gain=0.0)).gain.any()
    with pytest.raises(InputError, match="flaw_lag"):
        FlawSettings(flaw_lag=-1.0)


def test_offset_and_gain():
    flaws = replace(PERFECT, offset=np.full(26, np.radians(2)), gain=np.full(26, 0.03))
    assert shaft_after(flaws, 50) == pytest.approx(53.5)


def test_backlash_depends_on_the_direction():
    flaws = replace(PERFECT, backlash=np.full(26, np.radians(1)))
    assert shaft_after(flaws, 10) == pytest.approx(9.5)
    assert shaft_after(flaws, 20, 10) == pytest.approx(10.5)


def test_dead_band_steps_and_lag():
    assert shaft_after(replace(PERFECT, dead_band=np.radians(0.15)), 0.14) == 0
    assert shaft_after(replace(PERFECT, step=np.radians(0.1)), 1.04) == pytest.approx(1)
    assert shaft_after(replace(PERFECT, lag=0.06), 1, ticks=6) == pytest.approx(1 - 1 / np.e)
