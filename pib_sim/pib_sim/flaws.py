"""What is wrong with a simulated pib. The figures are assumptions, not measurements."""

import math
import zlib
from dataclasses import dataclass, field, replace

import numpy as np

from pib_core.arrays import Array
from pib_core.joints import ARMS, MOTORS, PARTS
from pib_core.settings import Settings, setting

DEGREE = math.radians(1)
STOCK_SCALE = 0.9  # of a 180 degree servo, with pib's stock pulse widths
WIDE_SERVO = 1.5  # times as far turns one of 270 degrees
WIDE_SERVO_CHANCE = 0.2  # that each arm of a harder robot has one
SLEEVE_SHARE = 0.4  # of flaw_tip_shift, by which a tip may be off in its sleeve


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


@dataclass(frozen=True)
class Holder:
    """The sprung pen."""

    stiffness: float = 100.0  # N/m
    preload: float = 0.3  # N
    friction: float = 0.3  # on the paper
    sideways_stiffness: float | None = None  # N/m, of a pen that bends


@dataclass(frozen=True, eq=False)
class Build:
    """How the joints and links of a harder robot came out, for each of MOTORS."""

    friction: Array  # N m that the bearing holds
    link_shift: Array  # m, of the joint in its parent link
    link_turn: Array  # a rotation vector
    mass_scale: Array


@dataclass(frozen=True, eq=False)
class Flaws:
    """The flaws of one robot, in SI units. Those of servos have a value for each of MOTORS."""

    offset: Array
    gain: Array
    backlash: Array
    sag: Array
    dead_band: Array | float
    step: float
    lag: Array | float
    board_shift: Array  # right, up and out of the paper
    board_turn: Array  # a rotation vector along those axes
    tip_shift: Array  # in the pen's link
    wave: Array | None = None  # a smooth error's amplitude, periods per turn and phase
    drift: float = 0.0  # the most that a zero wanders from the calibration to a drawing
    board_warp: tuple[float, ...] = (0.0, 0.0, 0.0)  # heights for xx, xy and yy, 1 at the edges
    holder: Holder = field(default_factory=Holder)
    build: Build | None = None  # with it, load and friction decide where a joint is in its play
    seed: int = 0
    sleeve_shift: float = 0.0  # the bound of `pen_shift`

    @classmethod
    def from_seed(cls, seed: int | None, bounds: FlawSettings) -> "Flaws":
        """Return the flaws of a seed; None is a perfect robot."""
        if seed is None:
            bounds = bounds.changed({declared.name: 0.0 for declared in bounds.declarations()})
        random = np.random.default_rng(seed or 0)

        def per_motor(low: float, bound: float) -> Array:
            return random.uniform(low, 1, len(MOTORS)) * bound

        return cls(
            offset=per_motor(-1, bounds.flaw_offset),
            gain=per_motor(-1, bounds.flaw_gain),
            backlash=per_motor(0, bounds.flaw_backlash),
            sag=per_motor(0, bounds.flaw_sag),
            dead_band=bounds.flaw_dead_band,
            step=bounds.flaw_step,
            lag=bounds.flaw_lag,
            board_shift=_in_ball(random, bounds.flaw_board_shift),
            board_turn=_in_ball(random, bounds.flaw_board_turn),
            tip_shift=_in_ball(random, bounds.flaw_tip_shift),
            seed=seed or 0,
            sleeve_shift=SLEEVE_SHARE * bounds.flaw_tip_shift,
        )

    def pen_shift(self, name: str) -> Array:
        """Return how far (m) the tip of the pen of that name is from its place in the sleeve."""
        random = np.random.default_rng([self.seed, 3, zlib.crc32(name.encode())])
        return _in_ball(random, self.sleeve_shift)

    def harder(self, seed: int) -> "Flaws":
        """Return these with worse servos, sticking bearings, and untrue links, pen and board."""
        random = np.random.default_rng([seed, 1])

        def per_motor(low: float, high: float) -> Array:
            return random.uniform(low, high, len(MOTORS))

        scale = STOCK_SCALE * per_motor(0.97, 1.03)
        if random.uniform() < WIDE_SERVO_CHANCE:
            joint = random.integers(len(PARTS["left_arm"]))
            scale[[MOTORS.index(PARTS[f"{arm}_arm"][joint]) for arm in ARMS]] *= WIDE_SERVO
        return replace(
            self,
            offset=np.sign(per_motor(-1, 1)) * per_motor(2, 3) * DEGREE,
            gain=scale - 1,
            backlash=per_motor(0.5, 1.5) * DEGREE,
            sag=per_motor(0.3, 1.6) * DEGREE,
            dead_band=per_motor(0.13, 0.27) * DEGREE,
            lag=per_motor(0.04, 0.08),
            wave=np.array([per_motor(0.2, 0.5) * DEGREE, per_motor(2, 6), per_motor(0, math.tau)]),
            drift=0.2 * DEGREE,
            board_warp=tuple(random.uniform(-0.001, 0.001, 3)),
            holder=Holder(*random.uniform((60, 0.2, 0.2, 600), (160, 0.5, 0.4, 1500))),
            build=Build(
                friction=per_motor(0.02, 0.2),
                link_shift=np.array([_in_ball(random, 0.001) for _ in MOTORS]),
                link_turn=np.array([_in_ball(random, 0.5 * DEGREE) for _ in MOTORS]),
                mass_scale=per_motor(0.85, 1.15),
            ),
        )


def _in_ball(random: np.random.Generator, radius: float) -> Array:
    direction = random.normal(size=3)
    length = radius * random.uniform() ** (1 / 3)
    return np.asarray(direction / np.linalg.norm(direction) * length)
