"""Tasks that pib plans by itself: PDDL planning, the table domain and its executive."""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from pib_tasks.executive import Achievement, Executive
    from pib_tasks.looking import look_around
    from pib_tasks.planning import TablePlanner

__all__ = ["Achievement"]
__all__ += ["Executive", "TablePlanner", "look_around"]  # for pib's other packages

# Imported on first use, so that planning for any PDDL starts without the robot's libraries.
_HOMES = {
    "Achievement": "executive",
    "Executive": "executive",
    "TablePlanner": "planning",
    "look_around": "looking",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(importlib.import_module(f"{__name__}.{_HOMES[name]}"), name)
