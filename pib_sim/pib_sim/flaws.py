"""What is wrong with a simulated pib. The figures are assumptions, not measurements."""

import math
from dataclasses import dataclass

import numpy as np

from pib_core.arrays import Array
from pib_core.joints import MOTORS
from pib_core.settings import Settings, setting

DEGREE = math.radians(1)


@dataclass(frozen=True)
class FlawSettings(Settings):
    """The bounds within which a seed chooses the flaws of the physics simulator."""

    flaw_offset: float = setting(
        3 * DEGREE, "Largest zero offset of a servo", unit="deg", low=0, high=20 * DEGREE
    )
    flaw_gain: float = setting(0.03, "Largest gain error of a servo, as a share", low=0, high=0.2)
    flaw_backlash: float = setting(
        DEGREE, "Largest play in a servo's gears", unit="deg", low=0, high=10 * DEGREE
    )
    flaw_sag: float = setting(
        DEGREE / 2, "Largest sag of a joint for each N m", unit="deg", low=0, high=5 * DEGREE
    )
    flaw_dead_band: float = setting(
        0.15 * DEGREE, "Error to either side that a servo ignores", unit="deg", low=0, high=DEGREE
    )
    flaw_step: float = setting(
        0.1 * DEGREE, "Smallest step of a servo", unit="deg", low=0, high=DEGREE
    )
    flaw_lag: float = setting(0.06, "Time constant of a servo", unit="ms", low=0, high=0.5)
    flaw_board_shift: float = setting(
        0.01, "Farthest that the board is from its place", unit="mm", low=0, high=0.05
    )
    flaw_board_turn: float = setting(
        2 * DEGREE, "Most that the board is turned or tilted", unit="deg", low=0, high=10 * DEGREE
    )
    flaw_tip_shift: float = setting(
        0.005, "Farthest that the pen's tip is from its place", unit="mm", low=0, high=0.02
    )


@dataclass(frozen=True, eq=False)
class Flaws:
    """The flaws of one robot, in SI units. The first four have a value for each of MOTORS."""

    offset: Array
    gain: Array
    backlash: Array
    sag: Array
    dead_band: float
    step: float
    lag: float
    board_shift: Array  # right, up and out of the paper
    board_turn: Array  # a rotation vector along those axes
    tip_shift: Array  # in the pen's link

    @classmethod
    def from_seed(cls, seed: int | None, bounds: FlawSettings) -> "Flaws":
        """Return the flaws of a seed; None is a perfect robot."""
        if seed is None:
            bounds = bounds.changed({declared.name: 0.0 for declared in bounds.declarations()})
        random = np.random.default_rng(seed or 0)

        def per_motor(low: float, bound: float) -> Array:
            return random.uniform(low, 1, len(MOTORS)) * bound

        def in_ball(radius: float) -> Array:
            direction = random.normal(size=3)
            length = radius * random.uniform() ** (1 / 3)
            return np.asarray(direction / np.linalg.norm(direction) * length)

        return cls(
            offset=per_motor(-1, bounds.flaw_offset),
            gain=per_motor(-1, bounds.flaw_gain),
            backlash=per_motor(0, bounds.flaw_backlash),
            sag=per_motor(0, bounds.flaw_sag),
            dead_band=bounds.flaw_dead_band,
            step=bounds.flaw_step,
            lag=bounds.flaw_lag,
            board_shift=in_ball(bounds.flaw_board_shift),
            board_turn=in_ball(bounds.flaw_board_turn),
            tip_shift=in_ball(bounds.flaw_tip_shift),
        )
