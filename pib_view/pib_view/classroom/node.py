"""The classroom node."""

from pib_core.ros.links import announce
from pib_core.ros.running import run_node
from pib_core.ros.serving import PibNode
from pib_view import open_classroom
from pib_view.settings import ClassroomSettings


class ClassroomNode(PibNode):
    """The node `classroom`. Raises UnavailableError without the classroom extra."""

    def __init__(self) -> None:
        super().__init__("classroom")
        settings = self.settings(ClassroomSettings, read_only=True).current
        self._site = site = open_classroom(self.transport, settings)
        announce(self, "classroom/teacher_url", "For the teacher only", lambda: site.teacher_url)
        announce(self, "classroom/pupils_url", "For the pupils", lambda: site.pupils_url)

    def wind_down(self) -> None:
        self._site.close()

    def is_wound_down(self) -> bool:
        return not self._site.client.goals


def main() -> None:
    """Run the node until it is told to stop."""
    run_node(ClassroomNode)
