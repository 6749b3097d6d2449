"""What the executor needs from an embedded simulator."""

from collections.abc import Collection
from typing import Protocol

from pib_core.arrays import Array
from pib_core.objects import Objects, SceneObject
from pib_core.paper import Paper, Tool


class Simulator(Protocol):
    """Arrays hold the joint values (rad or m) in the order of the model's `motors`."""

    def step(self, commands: Array, duration: float) -> None:
        """Let `duration` seconds pass with these motor commands."""

    def set_pen(self, tool: Tool, paper: Paper, new_sheet: bool) -> None:
        """Put the pen in the hand and the paper on its board."""

    def ink(self) -> list[Array]:
        """Return the lines on the sheet, in metres right of and up from its centre."""

    def set_objects(self, objects: Objects, remove: Collection[str] | None = None) -> None:
        """Take the objects as people have put them. All others go, or only those in `remove`.

        One that is there already moves only if its serial is zero or has grown.
        """

    def objects(self) -> dict[str, SceneObject]:
        """Return where the objects truly are."""

    def finger_currents(self) -> dict[str, float]:
        """Return the current (A) of each finger motor that can tell."""
