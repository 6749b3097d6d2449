"""What the gate's actions share: the queues of the body parts, and the speed limits."""

import time
from collections.abc import Callable, Collection
from functools import partial

from pib_core.errors import STOPPED, CancelledError, InputError, RobotError
from pib_core.plan_settings import PlanSettings
from pib_core.ros.host import Goal, Host
from pib_core.ros.interfaces import Bool, PartQueue, Wait
from pib_core.ros.names import ACTIONS
from pib_core.ros.options import Defaults
from pib_ik.motion.gate import REPORT_PERIOD, Gate, Request
from pib_ik.motion.planner import SpeedLimits
from pib_ik.motion.queues import QueueEntry, Queues
from pib_ik.motion.targets import part_named
from pib_ik.server.robot import ServedRobot

SLOWEST = 0.001  # of the speed limit
LONGEST_WAIT = 86400.0  # s

Handler = Callable[[Goal, Request], None]


class QueueServer:
    """Serves `wait` and the queues' services. The speed limits are those of drawings."""

    def __init__(self, host: Host, robot: ServedRobot, drawing: Defaults[PlanSettings]) -> None:
        self._host, self._robot, self._drawing = host, robot, drawing
        self.gate, self._queues = Gate(robot), Queues()
        self._entries: dict[Goal, QueueEntry] = {}
        self.serve_action("wait", self._wait)
        host.serve("get_queue", self._get_queue, may_wait=True)
        host.serve("stop_queue", self._stop_queue, may_wait=True)
        host.transport.listen("stopped", self._on_stopped)

    def serve_action(self, name: str, run: Handler) -> None:
        """Offer an action whose goals join the queues in the order of their arrival."""
        self._host.serve_action(name, partial(self._serve, ACTIONS[name], run), self._enqueue)

    def take_turn(self, goal: Goal, request: Request, parts: Collection[str], what: object) -> None:
        """Return when the goal is first in the queues of its parts. It does not wait for a job."""
        if not request.checks.pen_may_touch:
            motors = self._robot.client.model().anatomy.parts
            self._robot.check_not_drawing_with([name for part in parts for name in motors[part]])
        if parts:
            request.report("queued", 0.0)
        description = f"{', '.join(parts)}: {what}" if parts else str(what)
        self._queues.wait(self._entries[goal], parts, description, goal.check_cancelled)

    def limits(self, fraction: float) -> SpeedLimits:
        """Return the limits for a goal's speed, or raise InputError."""
        if fraction != 0 and not SLOWEST <= fraction <= 1:
            raise InputError(f"the speed must be a fraction from {SLOWEST} to 1, not {fraction}")
        drawing = self._drawing.current
        return SpeedLimits(drawing.joint_speed, drawing.joint_acceleration, fraction or 1.0)

    def _enqueue(self, goal: Goal) -> None:
        self._entries[goal] = QueueEntry(goal.cancelled)
        self._queues.join(self._entries[goal])

    def _serve(self, kind: type[Wait], run: Handler, goal: Goal) -> None:
        def report(state: str, progress: float) -> None:
            goal.feedback(kind.Feedback(state=state, progress=progress))

        request = Request(cancelled=goal.cancelled, report=report)
        try:
            run(goal, request)
        except CancelledError as cancelled:
            raise self._entries[goal].dropped or cancelled from None
        finally:
            self._queues.leave(self._entries.pop(goal))
            goal.result.duration = request.duration

    def _wait(self, goal: Goal, request: Request) -> None:
        model, duration = self._robot.client.model(), goal.request.duration
        parts = [part_named(model, part or "''") for part in goal.request.parts]
        parts = parts or list(model.anatomy.parts)
        if not 0 <= duration <= LONGEST_WAIT:
            raise InputError(f"a wait lasts from 0 to {LONGEST_WAIT:g} s, not {duration:g}")
        self.take_turn(goal, request, parts, f"a wait of {duration:g} s")
        start = time.monotonic()
        while request.duration < duration:
            request.report("waiting", request.duration / duration)
            goal.cancelled.wait(min(REPORT_PERIOD, duration - request.duration))
            request.duration = time.monotonic() - start
            goal.check_cancelled()
        goal.result.message = f"waited {duration:g} s"

    def _motions(self, part: str) -> list[QueueEntry]:
        return self._queues.motions(part and part_named(self._robot.client.model(), part))

    def _get_queue(self, request: PartQueue.Request, response: PartQueue.Response) -> None:
        response.motions = [entry.description for entry in self._motions(request.part)]

    def _stop_queue(self, request: PartQueue.Request, response: PartQueue.Response) -> None:
        entries = self._motions(request.part)
        response.motions = [entry.description for entry in entries]
        self._queues.drop(CancelledError("cancelled, as its queue was stopped"), entries)
        self._queues.wait_until_gone(entries)

    def _on_stopped(self, stopped: Bool) -> None:
        if stopped.data:
            self._queues.drop(RobotError(STOPPED))
