"""The whole fleet in a browser, with pause, step and a plot of the step time."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import TYPE_CHECKING, Any

from pib_core.errors import import_extra
from pib_view.settings import ViewSettings

if TYPE_CHECKING:
    from pib_fleet.fleet import Fleet
    from pib_fleet.view.watching import FleetView

__all__ = ["viewing"]


@contextmanager
def viewing(fleet: "Fleet", **settings: Any) -> Iterator["FleetView"]:
    """Show the fleet as it steps. Raises UnavailableError without the view extra.

    Enter and leave it in the thread that steps. Unless a robot is exposed, the first step waits
    for a browser. `settings` are view_host and view_port.
    """
    import_extra("viser", "view")
    from pib_fleet.view.watching import FleetView
    from pib_view import GuardedServer

    fleet.target_speed = fleet.target_speed or 1.0
    with ExitStack() as cleanup:
        cleanup.callback((server := GuardedServer(ViewSettings().changed(settings))).stop)
        cleanup.callback((view := FleetView(fleet, server)).close)
        yield view
