"""The IK node: drawing plans and general motion."""

from pib_core.ros.lifeline import hold_lifeline
from pib_core.ros.running import PibNode, run_node
from pib_core.ros.topics import RobotFacts
from pib_ik.drawing.server import DrawingServer
from pib_ik.motion_server import MotionServer
from pib_ik.surroundings import Surroundings


class IkNode(PibNode):
    def __init__(self) -> None:
        super().__init__("ik")
        hold_lifeline(self)
        facts = RobotFacts(self)
        surroundings = Surroundings(self, facts)
        drawings = DrawingServer(self, facts, surroundings.boxes)
        self._actions = drawings.action, *MotionServer(self, surroundings).actions

    def wind_down(self) -> None:
        for action in self._actions:
            action.cancel_all()

    def is_wound_down(self) -> bool:
        return not any(action.busy for action in self._actions)


def main() -> None:
    run_node(IkNode)


if __name__ == "__main__":
    main()
