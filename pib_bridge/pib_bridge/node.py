"""The bridge node."""

from pib_bridge.server import Bridge
from pib_bridge.settings import BridgeSettings
from pib_core.ros.links import announce
from pib_core.ros.running import run_node
from pib_core.ros.serving import PibNode


class BridgeNode(PibNode):
    """The node `bridge`."""

    def __init__(self) -> None:
        super().__init__("bridge")
        self._bridge = Bridge(self.transport, self.settings(BridgeSettings, read_only=True).current)
        announce(self, "bridge/url", "For --url", lambda: self._bridge.url)

    def wind_down(self) -> None:
        self._bridge.close()

    def is_wound_down(self) -> bool:
        return not any(connection.is_cancelling for connection in self._bridge.connections)


def main() -> None:
    """Run the node until it is told to stop."""
    run_node(BridgeNode)
