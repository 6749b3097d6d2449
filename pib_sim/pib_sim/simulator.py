"""What the executor needs from an embedded simulator."""

from typing import Protocol

from pib_core.arrays import Array
from pib_core.paper import Paper, Tool


class Simulator(Protocol):
    """Arrays hold the 26 joint angles in the order of MOTORS, in radians."""

    def step(self, commands: Array, duration: float) -> None:
        """Let `duration` seconds pass with these motor commands."""

    def set_pen(self, tool: Tool, paper: Paper, new_sheet: bool) -> None:
        """Put the pen in the hand and the paper on its board."""

    def ink(self) -> list[Array]:
        """Return the lines on the sheet, in metres right of and up from its centre."""
