"""The draw node."""

from pib_core.ros.lifeline import hold_lifeline
from pib_core.ros.running import run_node
from pib_core.ros.serving import PibNode
from pib_draw.markers import DrawingMarkers
from pib_draw.server import DrawServer
from pib_draw.settings import DrawSettings


class DrawNode(PibNode):
    """The node `draw`."""

    def __init__(self) -> None:
        super().__init__("draw")
        settings = self.settings(DrawSettings, read_only=True).current
        hold_lifeline(self)
        DrawServer(self, settings.robot, DrawingMarkers(self, settings.frame_prefix))


def main() -> None:
    """Run the node until it is told to stop."""
    run_node(DrawNode)
