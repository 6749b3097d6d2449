"""The view node, which serves the browser view."""

import os

from std_msgs.msg import String

from pib_core.claims import view_claim
from pib_core.errors import import_extra
from pib_core.ros.parameters import Parameters
from pib_core.ros.running import PibNode, run_node
from pib_core.ros.topics import LATCHED
from pib_view.guard import is_loopback
from pib_view.settings import ViewSettings

NICENESS = 5  # On a busy machine, the executor goes first.


class ViewNode(PibNode):
    """The node `view`. Raises UnavailableError without the view extra."""

    def __init__(self) -> None:
        import_extra("viser", "view")
        from pib_view.view import View

        super().__init__("view")
        self._view = View(self, Parameters(self, ViewSettings, read_only=True).current)
        self._claim = view_claim(self.context.get_domain_id(), self.get_namespace())
        server = self._view.server
        self.create_publisher(String, "view/url", LATCHED).publish(String(data=server.url))
        self.get_logger().info(f"Open {server.url} in a browser")
        if not is_loopback(server.address):
            self.get_logger().warning("anyone on your network can drive the robot from that page")

    def wind_down(self) -> None:
        self._claim.close()
        self._view.close()

    def is_wound_down(self) -> bool:
        return not self._view.client.goals


def main() -> None:
    """Run the node until it is told to stop."""
    os.nice(NICENESS)
    run_node(ViewNode)
