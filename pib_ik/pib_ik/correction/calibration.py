"""What a calibration has learned, and how a profile stores it."""

from collections.abc import Mapping
from dataclasses import dataclass, fields, replace
from typing import Any

import numpy as np

from pib_core.arrays import Array, finite_array
from pib_core.errors import InputError
from pib_core.files import check_format, reading
from pib_core.paper import Paper, Tool
from pib_core.profile import DrawingSetup

FORMAT, VERSION = "pib-calibration", 1
JOINTS = 6

# The shape of each learned value, and the size that no arm's error can plausibly reach.
VALUES: dict[str, tuple[tuple[int, ...], float]] = {
    "offset": ((JOINTS,), 0.5),
    "gain": ((JOINTS,), 0.3),
    "play": ((JOINTS,), 0.1),
    "sag": ((JOINTS,), 0.1),
    "lag": ((), 1.0),
    "tip_shift": ((3,), 0.1),
    "paper_shift": ((3,), 0.2),
    "paper_turn": ((3,), 1.0),
    "warp": ((5, 3), 0.05),
    "depth": ((), 0.02),
}


@dataclass(frozen=True, eq=False)
class Calibration:
    """How arm, pen and paper differ from `tool` and `paper`. Joints run from shoulder to wrist.

    Only the values' joint effect over the paper is known well; one alone may be far from true.
    """

    tool: Tool
    paper: Paper
    offset: Array  # rad that a joint is ahead of its shaft
    gain: Array  # share by which a joint turns too far
    play: Array  # rad that a shaft trails its command, in either direction
    sag: Array  # rad per N m of the arm's weight
    lag: Array  # s, the servos' time constant
    tip_shift: Array  # m, in the tool's link
    paper_shift: Array  # m right, up and out of the paper
    paper_turn: Array  # rad, a rotation vector along those axes
    warp: Array  # m right, up and out for each of x, y, xx, xy and yy, which are 1 at the edges
    depth: Array  # m by which the pen is pressed into its spring

    @classmethod
    def ideal(cls, setup: DrawingSetup) -> "Calibration":
        """Return the calibration of an arm without errors."""
        zeros = {name: np.zeros(shape) for name, (shape, _) in VALUES.items()}
        return cls(setup.tool, setup.paper, **zeros)

    @classmethod
    def from_dict(cls, document: Mapping[str, Any]) -> "Calibration":
        """Read a profile's entry, or raise InputError."""
        try:
            with reading("the profile's calibration"):
                check_format(document, FORMAT, VERSION)
                values = {name: _checked(name, document[name]) for name in VALUES}
                tool, paper = Tool.from_dict(document["tool"]), Paper.from_dict(document["paper"])
        except InputError as error:
            raise InputError(f"{error}; `pib calibrate` makes a new one") from None
        return cls(tool, paper, **values)

    def to_dict(self) -> dict[str, Any]:
        """Return the entry for a profile, in the format pib-calibration."""
        document: dict[str, Any] = {"format": FORMAT, "version": VERSION}
        for member in fields(self):
            value = getattr(self, member.name)
            learned = member.name in VALUES
            document[member.name] = np.round(value, 7).tolist() if learned else value.to_dict()
        return document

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


def _checked(name: str, value: Any) -> Array:
    shape, largest = VALUES[name]
    values = finite_array(value, shape, name)
    if np.abs(values).max() > largest:
        raise InputError(f"{name} must stay within {largest:g} of zero")
    return values
