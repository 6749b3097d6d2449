"""The IK node: drawing plans, and the gate for all motion."""

from pib_core.ros.lifeline import hold_lifeline
from pib_core.ros.running import run_node
from pib_core.ros.serving import PibNode
from pib_ik.server import IkServer


class IkNode(PibNode):
    """The node `ik`."""

    def __init__(self) -> None:
        super().__init__("ik")
        hold_lifeline(self)
        IkServer(self)


def main() -> None:
    """Run the node until it is told to stop."""
    run_node(IkNode)
