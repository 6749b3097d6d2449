"""The fleet through ROS: its clock, poses and collisions, and the robots that are exposed."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

from pib_core.errors import UnavailableError
from pib_core.ros.interfaces import HAS_ROS

if TYPE_CHECKING:
    from pib_fleet.fleet import Fleet

__all__ = ["serving"]


@contextmanager
def serving(fleet: "Fleet") -> Iterator[None]:
    """Publish the fleet as it steps, and serve the robots that are exposed by now.

    Without a target speed it then runs in real time, and with an exposed robot and no duration
    for good. Enter and leave it in the thread that steps. Raises UnavailableError without ROS,
    or if the domain has a fleet already, or a pib in one of the namespaces.
    """
    if not HAS_ROS:
        raise UnavailableError(
            "serving a fleet needs ROS 2, which is not installed here; "
            "run it on Linux with ./pib, or expose no robot"
        )
    from pib_fleet.ros.joining import fleet_node, served

    with fleet_node([]) as node, served(fleet, node):
        yield
