"""Many simulated robots in one process."""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from pib_fleet.collisions import Collision
    from pib_fleet.fleet import Fleet
    from pib_fleet.queues import Action
    from pib_fleet.robot import FleetRobot
    from pib_fleet.ros import serving
    from pib_fleet.view import viewing

__all__ = ["Action", "Collision", "Fleet", "FleetRobot", "serving", "viewing"]

# Imported on first use, since the kernels take a quarter of a second to load.
_HOMES = {"Action": "queues", "Collision": "collisions", "Fleet": "fleet", "FleetRobot": "robot"}
_HOMES |= {"serving": "ros", "viewing": "view"}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(importlib.import_module(f"{__name__}.{_HOMES[name]}"), name)
