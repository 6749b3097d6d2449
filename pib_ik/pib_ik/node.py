"""The IK node: drawing plans, and the gate for all motion."""

from pib_core.ros.lifeline import hold_lifeline
from pib_core.ros.running import PibNode, run_node
from pib_ik.server.drawing import DrawingServer
from pib_ik.server.motion import MotionServer
from pib_ik.server.robot import RosRobot


class IkNode(PibNode):
    """The node `ik`."""

    def __init__(self) -> None:
        super().__init__("ik")
        hold_lifeline(self)
        robot = RosRobot(self)
        self.action_servers = DrawingServer(self, robot).action, *MotionServer(self, robot).actions


def main() -> None:
    """Run the node until it is told to stop."""
    run_node(IkNode)
