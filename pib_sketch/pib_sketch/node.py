"""The sketch node."""

from pib_core.ros.running import run_node
from pib_core.ros.serving import PibNode
from pib_sketch.server import SketchServer


class SketchNode(PibNode):
    """The node `sketch`."""

    def __init__(self) -> None:
        super().__init__("sketch")
        SketchServer(self)


def main() -> None:
    """Run the node until it is told to stop."""
    run_node(SketchNode)
