"""Each robot's queue of actions. Python runs only when one of them has something to decide."""

import gc
import heapq
from collections import deque
from collections.abc import Generator
from dataclasses import dataclass

from pib_core.errors import PibError
from pib_fleet.world import World

COLLECT_AFTER = 100_000  # new objects, while actions run

Work = Generator[tuple[float, str], None, None]  # yields until when it rests, and if held up, why


@dataclass(eq=False, slots=True)
class Action:
    """`status` is queued, running, done, failed or cancelled.

    `reason` says why it has failed, or whom it waits for. `begin` and `end` are in seconds.
    """

    robot: str
    kind: str
    status: str = "queued"
    reason: str = ""
    begin: float | None = None
    end: float | None = None


class Queues:
    """Runs each robot's actions in turn, from a step's start. A failure ends only that action."""

    def __init__(self, world: World) -> None:
        self.actions: list[Action] = []
        self.busy: dict[int, deque[Action]] = {}  # by robot
        self._work: dict[Action, Work] = {}
        self._world = world
        self._alarms: list[tuple[int, int, int]] = []  # a heap of steps, robots and tickets
        self._tickets: dict[int, int] = {}  # of the one alarm that counts for each robot

    def add(self, robot: int, kind: str, work: Work) -> Action:
        """Put work at the end of a robot's queue."""
        self.actions.append(action := Action(self._world.names[robot], kind))
        if robot not in self.busy:
            self.busy[robot] = deque()
            self._set_alarm(robot, self._world.steps)
        self.busy[robot].append(action)
        self._work[action] = work
        return action

    def cancel(self, robot: int) -> None:
        """End all of a robot's actions."""
        for action in self.busy.pop(robot, ()):
            self._end(action, "cancelled")

    def run_due(self) -> None:
        """Let the actions go on whose time has come."""
        # Thousands of actions that start at once would have Python search its whole heap in vain.
        young, *older = gc.get_threshold()
        gc.set_threshold(young and max(young, COLLECT_AFTER), *older)
        try:
            while self._alarms and self._alarms[0][0] <= self._world.steps:
                _, robot, ticket = heapq.heappop(self._alarms)
                if ticket == self._tickets[robot] and robot in self.busy:
                    self._run(robot)
        finally:
            gc.set_threshold(young, *older)

    def _run(self, robot: int) -> None:
        world, queue = self._world, self.busy[robot]
        while queue:
            action = queue[0]
            if action.begin is None:
                action.status, action.begin = "running", world.time
            try:
                for time, reason in self._work[action]:
                    action.reason = reason
                    if (step := world.step_at(time)) > world.steps:
                        self._set_alarm(robot, step)
                        return
                self._end(action, "done")
            except PibError as error:
                self._end(action, "failed", str(error))
            queue.popleft()
        del self.busy[robot]

    def _set_alarm(self, robot: int, step: int) -> None:
        self._tickets[robot] = ticket = self._tickets.get(robot, 0) + 1
        heapq.heappush(self._alarms, (step, robot, ticket))

    def _end(self, action: Action, status: str, reason: str = "") -> None:
        self._work.pop(action).close()
        action.status, action.reason, action.end = status, reason, self._world.time
