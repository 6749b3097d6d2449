"""The Python client and the command line of pib."""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from pib_client.outcome import DrawResult
    from pib_client.planning import generate_trajectory
    from pib_client.robot import Robot
    from pib_client.tasks import Task
    from pib_core import Joint, PibError

__all__ = ["DrawResult", "Joint", "PibError", "Robot", "Task", "generate_trajectory"]

# Imported on first use: the command starts sooner, and planning works without ROS.
_HOMES = {
    "DrawResult": "pib_client.outcome",
    "Joint": "pib_core",
    "PibError": "pib_core",
    "Robot": "pib_client.robot",
    "Task": "pib_client.tasks",
    "generate_trajectory": "pib_client.planning",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(importlib.import_module(_HOMES[name]), name)
