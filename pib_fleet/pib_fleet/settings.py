"""The fleet node's parameters."""

from dataclasses import dataclass

from pib_core.settings import Settings, setting


@dataclass(frozen=True)
class FleetSettings(Settings):
    """Fixed when the node starts."""

    scenario: str = setting("", "The fleet file to run")
