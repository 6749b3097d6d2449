"""The `run_task` action."""

import threading

from pib_core.errors import RobotError
from pib_core.ros.client import Client
from pib_core.ros.host import Goal, Host
from pib_core.ros.interfaces import RunTask
from pib_tasks.executive import Executive
from pib_tasks.pddl import Step
from pib_tasks.settings import TaskSettings


class TasksServer:
    """Runs one task at a time."""

    def __init__(self, host: Host) -> None:
        self._client, self._settings = Client(host.transport), host.settings(TaskSettings)
        self._client.connect("set_objects", "pick", "place", "profile")
        self._busy = threading.Lock()
        host.serve_action("run_task", self._run_task)

    def _run_task(self, goal: Goal) -> None:
        order, result = goal.request, goal.result
        given = {"time_limit": order.time_limit} if order.time_limit else {}
        executive = Executive(self._client, self._settings.current.changed(given))
        done = executive.achievement

        def tell(plan: list[Step]) -> None:
            step, *ahead = list(map(str, plan)) or [""]
            goal.feedback(RunTask.Feedback(step=step, done=len(done.steps), ahead=ahead))

        executive.tell, executive.is_cancelled = tell, goal.cancelled.is_set
        if order.dry_run:
            result.steps, result.plans = list(map(str, executive.plan(order.goal))), 1
            result.message = f"a plan of {len(result.steps)} steps; nothing has moved"
            return
        if not self._busy.acquire(blocking=False):
            raise RobotError("pib is at another task; wait for that or cancel it")
        try:
            executive.achieve(order.goal, order.speed)
        finally:
            self._busy.release()
            result.steps, result.plans, result.warnings = done.steps, done.plans, done.warnings
        result.message = f"the goal is reached after {len(done.steps)} steps"
