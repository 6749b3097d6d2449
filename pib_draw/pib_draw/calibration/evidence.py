"""All that a calibration knows: the commands it sent, and what the user reported of them."""

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray
from scipy.signal import lfilter

from pib_core.arrays import Array
from pib_core.trajectory import Trajectory
from pib_draw.calibration.photo import Ink
from pib_ik.correction.play import trailing

PERIOD = 0.04  # s between the recorded commands
SETTLING_TIME = 0.5  # s for which each motion's last command is recorded

Moments = NDArray[np.intp]  # indices into the recorded commands


@dataclass(frozen=True, eq=False)
class Touch:
    moment: int
    cross: Array  # m right of and up from the sheet's centre


@dataclass(frozen=True, eq=False)
class Trace:
    """At these moments the pen was somewhere on this ink."""

    moments: Moments
    ink: Ink


@dataclass(frozen=True, eq=False)
class Evidence:
    commands: Array  # (N, 6)
    touches: dict[int, Touch] = field(default_factory=dict)  # by the index of their cross
    traces: tuple[Trace, ...] = ()

    @property
    def moments(self) -> Moments:
        """Those of the touches, then those of the traces."""
        touched = np.array([touch.moment for touch in self.touches.values()], dtype=np.intp)
        return np.concatenate([touched, *(trace.moments for trace in self.traces)])


def sampled(motion: Trajectory) -> Array:
    """Return a motion's commands as they are recorded, a PERIOD apart."""
    return motion.sample(np.arange(0, motion.duration + SETTLING_TIME, PERIOD))[0]


def shaft_angles(commands: Array, play: Array, lag: float) -> Array:
    """Return where servos with this play (rad) and time constant (s) are after each command."""
    # The exact response to commands that are joined by straight lines.
    decay = np.exp(-PERIOD / max(lag, 1e-6))
    ramp = lag / PERIOD * (1 - decay)
    motors = lfilter([1 - ramp, ramp - decay], [1, -decay], commands - commands[0], axis=0)
    return trailing(motors + commands[0], play)
