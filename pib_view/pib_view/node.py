"""The view node, which serves the browser view."""

import os

from pib_core.claims import view_claim
from pib_core.ros.running import run_node
from pib_core.ros.serving import PibNode
from pib_view.server import ViewServer

NICENESS = 5  # On a busy machine, the executor goes first.


class ViewNode(PibNode):
    """The node `view`. Raises UnavailableError without the view extra."""

    def __init__(self) -> None:
        super().__init__("view")
        self._view = ViewServer(self).view
        self._claim = view_claim(self.context.get_domain_id(), self.get_namespace())

    def wind_down(self) -> None:
        self._claim.close()
        self._view.close()

    def is_wound_down(self) -> bool:
        return not self._view.client.goals


def main() -> None:
    """Run the node until it is told to stop."""
    os.nice(NICENESS)
    run_node(ViewNode)
