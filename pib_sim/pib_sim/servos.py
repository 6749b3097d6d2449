"""Hobby servos, from the command to the last gear. What the load does is left to the physics."""

import math

import numpy as np

from pib_core.arrays import Array
from pib_sim.flaws import Flaws


class Servos:
    """All motors at once. Friction holds a shaft still until its motor has crossed the play."""

    def __init__(self, flaws: Flaws, period: float) -> None:
        self._flaws = flaws
        self._lag_gain = 1 - math.exp(-period / flaws.lag) if flaws.lag else 1.0
        self._scale, self._half_play = 1 + flaws.gain, flaws.backlash / 2
        self._aim = np.zeros_like(flaws.offset)
        self._motors = np.zeros_like(flaws.offset)
        self.shafts: Array = flaws.offset.copy()

    def turn(self, commands: Array) -> None:
        """Follow the commands for one period."""
        flaws = self._flaws
        if flaws.step:
            commands = np.rint(commands / flaws.step) * flaws.step
        self._aim = _follow_with_slack(self._aim, commands, flaws.dead_band)
        self._motors += self._lag_gain * (self._aim - self._motors)
        gears = self._motors * self._scale + flaws.offset
        self.shafts = _follow_with_slack(self.shafts, gears, self._half_play)


def _follow_with_slack(follower: Array, leader: Array, slack: Array | float) -> Array:
    return np.minimum(np.maximum(follower, leader - slack), leader + slack)
