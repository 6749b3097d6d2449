"""The tasks node."""

from pib_core.ros.running import run_node
from pib_core.ros.serving import PibNode
from pib_tasks.server import TasksServer


class TasksNode(PibNode):
    """The node `tasks`."""

    def __init__(self) -> None:
        super().__init__("tasks")
        TasksServer(self)


def main() -> None:
    """Run the node until it is told to stop."""
    run_node(TasksNode)
