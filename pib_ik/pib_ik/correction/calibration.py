"""What a calibration has learned, and how a profile stores it."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from pib_core.arrays import Array, finite_array
from pib_core.errors import InputError
from pib_core.files import check_format, reading
from pib_core.paper import Paper, Tool
from pib_core.profile import DrawingSetup

FORMAT, VERSION = "pib-calibration", 2
JOINTS = 6
CURVE_PERIODS = (2, 4, 6)  # per turn of a servo, of the waves that make up its smooth error

# The shape of each learned value, and the size that no arm's error can plausibly reach.
FIRST_VALUES: dict[str, tuple[tuple[int, ...], float]] = {
    "offset": ((JOINTS,), 0.5),
    "gain": ((JOINTS,), 0.9),
    "play": ((JOINTS,), 0.1),
    "sag": ((JOINTS,), 0.1),
    "lag": ((), 1.0),
    "tip_shift": ((3,), 0.1),
    "paper_shift": ((3,), 0.2),
    "paper_turn": ((3,), 1.0),
    "warp": ((5, 3), 0.05),
    "depth": ((), 0.02),
}
# What version 2 adds. With all of it at zero, the model is that of version 1.
ADDED_VALUES: dict[str, tuple[tuple[int, ...], float]] = {
    "curve": ((2 * len(CURVE_PERIODS), JOINTS), 0.2),
    "own_lag": ((JOINTS,), 1.0),
    "backlash": ((JOINTS,), 0.1),
    "friction": ((JOINTS,), 10.0),
    "load": ((JOINTS,), 10.0),
    "changeover": ((JOINTS,), 10.0),
    "preload": ((), 20.0),
    "spring": ((), 5000.0),
    "drag": ((), 2.0),
    "clearance": ((), 0.1),
}
VALUES = {**FIRST_VALUES, **ADDED_VALUES}


@dataclass(frozen=True, eq=False)
class Calibration:
    """How arm, pen and paper differ from `tool` and `paper`. Joints run from shoulder to wrist.

    Only the values' joint effect over the paper is known well; one alone may be far from true.
    """

    tool: Tool
    paper: Paper
    offset: Array  # rad that a joint is ahead of its shaft
    gain: Array  # share by which a joint turns too far
    play: Array  # rad that a shaft trails its command, in either direction, whatever the load
    sag: Array  # rad per N m
    lag: Array  # s, the servos' time constant
    tip_shift: Array  # m, in the tool's link
    paper_shift: Array  # m right, up and out of the paper
    paper_turn: Array  # rad, a rotation vector along those axes
    warp: Array  # m right, up and out for each of x, y, xx, xy and yy, which are 1 at the edges
    depth: Array  # m by which the pen is pressed into its spring
    curve: Array  # rad for the sine and the cosine of each of CURVE_PERIODS
    own_lag: Array  # s that each servo adds to `lag`
    backlash: Array  # rad to either side that a joint goes where its load takes it
    friction: Array  # N m that a bearing holds
    load: Array  # N m beyond the weight that the model has
    changeover: Array  # N m over which a joint gets from the middle of its backlash to its end
    preload: Array  # N at which the pen's spring begins to give
    spring: Array  # N/m
    drag: Array  # the pen's friction on the paper
    clearance: Array  # m, the least height of a lifted pen
    version: int = VERSION

    @property
    def lags(self) -> Array:
        """Each servo's time constant (s)."""
        return self.lag + self.own_lag

    @classmethod
    def ideal(cls, setup: DrawingSetup) -> "Calibration":
        """Return the calibration of an arm without errors."""
        return cls(setup.tool, setup.paper, **_zeros())

    @classmethod
    def from_dict(cls, document: Mapping[str, Any]) -> "Calibration":
        """Read a profile's entry, or raise InputError."""
        try:
            with reading("the profile's calibration"):
                check_format(document, FORMAT, VERSION)
                version = int(document["version"])
                values = _zeros() | {name: _checked(name, document[name]) for name in _of(version)}
                tool, paper = Tool.from_dict(document["tool"]), Paper.from_dict(document["paper"])
        except InputError as error:
            raise InputError(f"{error}; `pib calibrate` makes a new one") from None
        return cls(tool, paper, **values, version=version)

    @classmethod
    def usable_for(cls, setup: DrawingSetup) -> "Calibration | None":
        """Return the setup's calibration, unless it is damaged or for another pen or paper."""
        try:
            errors = cls.from_dict(setup.calibration or {})
            errors.check_pen(setup)
            errors.check_paper(setup)
        except InputError:
            return None
        return errors

    def to_dict(self) -> dict[str, Any]:
        """Return the entry for a profile, in the format pib-calibration."""
        return {
            "format": FORMAT,
            "version": self.version,
            "tool": self.tool.to_dict(),
            "paper": self.paper.to_dict(),
            **{name: np.round(getattr(self, name), 7).tolist() for name in _of(self.version)},
        }

    def check_pen(self, setup: DrawingSetup) -> None:
        """Raise InputError if the setup has another pen than was calibrated."""
        if setup.tool != self.tool:
            raise InputError("the profile's pen has changed since calibrating; run `pib calibrate`")

    def check_paper(self, setup: DrawingSetup) -> None:
        """Another size of sheet may lie in the same place."""
        if replace(setup.paper, size=self.paper.size) != self.paper:
            raise InputError(
                "the profile's paper has moved since calibrating; run `pib calibrate --quick`"
            )


def _of(version: int) -> list[str]:
    return list(FIRST_VALUES if version == 1 else VALUES)


def _zeros() -> dict[str, Any]:
    return {name: np.zeros(shape) for name, (shape, _) in VALUES.items()}


def _checked(name: str, value: Any) -> Array:
    shape, largest = VALUES[name]
    values = finite_array(value, shape, name)
    if np.abs(values).max() > largest:
        raise InputError(f"{name} must stay within {largest:g} of zero")
    return values
