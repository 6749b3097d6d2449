"""Speech about a job. It is sent from a thread of its own, so no audio trouble holds the job up."""

from concurrent.futures import Future, ThreadPoolExecutor, wait

from rclpy.node import Node

from pib_core.errors import PibError
from pib_core.ros.calling import Action, RunningGoal
from pib_interfaces.action import Speak

PATIENCE = 1.0  # s


class Announcer:
    def __init__(self, node: Node) -> None:
        self.enabled = False
        self._speak, self._sender = Action(node, Speak, "speak"), ThreadPoolExecutor(1)
        self._sent: list[Future[RunningGoal]] = []

    def say(self, text: str) -> None:
        if self.enabled:
            self._sent.append(self._sender.submit(self._send, text))

    def finish(self) -> list[str]:
        """Let the last words be sent, and return what is known to have gone wrong."""
        sent, self._sent, problems = self._sent, [], set()
        for sending in wait(sent, PATIENCE).done:
            try:
                if (goal := sending.result()).done:
                    goal.result()
            except PibError as error:
                problems.add(f"pib could not speak: {error}")
        return sorted(problems)

    def _send(self, text: str) -> RunningGoal:
        self._speak.wait(PATIENCE / 2)
        return self._speak.start(text=text)
