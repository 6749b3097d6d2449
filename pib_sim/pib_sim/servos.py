"""Hobby servos, from the command to the last gear. What the load does is left to the physics."""

import numpy as np

from pib_core.arrays import Array
from pib_sim.flaws import Flaws


class Servos:
    """All motors at once. Friction holds a shaft still until its motor has crossed the play.

    On a harder robot the play is the physics' business, and a shaft is the middle of it.
    """

    def __init__(self, flaws: Flaws, period: float) -> None:
        self._flaws = flaws
        self._lag_gain = 1 - np.exp(-period / np.maximum(flaws.lag, 1e-9))
        self._scale = 1 + flaws.gain
        self._half_play = 0.0 if flaws.build else flaws.backlash / 2
        self._aim = np.zeros_like(flaws.offset)
        self._motors = np.zeros_like(flaws.offset)
        self.zeros = flaws.offset
        self.shafts: Array = flaws.offset.copy()

    def turn(self, commands: Array) -> None:
        """Follow the commands for one period."""
        flaws = self._flaws
        if flaws.step:
            commands = np.rint(commands / flaws.step) * flaws.step
        self._aim = _follow_with_slack(self._aim, commands, flaws.dead_band)
        self._motors += self._lag_gain * (self._aim - self._motors)
        gears = self._motors * self._scale + self.zeros
        if flaws.wave is not None:
            gears += flaws.wave[0] * np.sin(flaws.wave[1] * self._motors + flaws.wave[2])
        self.shafts = _follow_with_slack(self.shafts, gears, self._half_play)


def _follow_with_slack(follower: Array, leader: Array, slack: Array | float) -> Array:
    return np.minimum(np.maximum(follower, leader - slack), leader + slack)
