"""The draw node's parameters."""

from dataclasses import dataclass

from pib_core.settings import Settings, setting


@dataclass(frozen=True)
class DrawSettings(Settings):
    robot: str = setting("", "The robot's address, under which its job journal is kept")
    frame_prefix: str = setting("", "Prefix of the markers' frame")
