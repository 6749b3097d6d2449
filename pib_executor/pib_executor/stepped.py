"""The executor of a robot in a fleet, whose steps keep its time."""

import threading
from collections.abc import Callable
from typing import Any

from builtin_interfaces.msg import Time
from diagnostic_msgs.msg import DiagnosticStatus
from rclpy.node import Node
from std_msgs.msg import Header

from pib_core.arrays import Array
from pib_core.errors import UnavailableError
from pib_core.ros.host import Host
from pib_core.ros.local import LocalTransport
from pib_core.ros.messages import seconds_of
from pib_executor.controller import Snapshot
from pib_executor.goal import outcome_of
from pib_executor.loops import CLOCK_ROUNDING
from pib_executor.messages import controller_state_msg, joint_state_msg
from pib_executor.reporter import Reporter
from pib_executor.server import SimulatorServices
from pib_executor.trajectory_server import TrajectoryServer

STATE_PERIOD = 0.1  # s of wall time, so that clients also find a robot whose time stands still
ORPHAN_PERIOD = 1.0  # s


class SteppedExecutor(SimulatorServices):
    """Has no thread of its own. The gate reaches it through `host`, whose `transport` is local.

    Others reach it through `node`, which gets its action by `offer_action`. Stamps are by `now`.
    """

    def __init__(
        self, host: Host, transport: LocalTransport, node: Node, now: Callable[[], Time]
    ) -> None:
        super().__init__(host)
        self._reporter = Reporter(node, self._controller, "fleet", now)
        self._outside = TrajectoryServer(node, self._controller, self._reporter)
        self._period = self._controller.backend.period
        self._periods = self._periods_at(seconds_of(now()))
        self._allowed = self._used = 0  # periods
        self._running = threading.Lock()
        self.sheet, self.offer_action = self._pen.sheet, self._outside.offer_action
        transport.provide("joint_states", lambda: self._state(joint_state_msg))
        transport.provide("executor/controller_state", lambda: self._state(controller_state_msg))
        host.timer(STATE_PERIOD, self._tick)
        host.timer(ORPHAN_PERIOD, self._outside.abort_orphans)

    def allow(self, time: float) -> None:
        """Let the motions run up to this time (s). It is quick, and `catch_up` does the work."""
        due = self._periods_at(time)
        if self._controller.has_work.is_set():
            self._allowed += due - self._periods
        self._periods = due

    def catch_up(self) -> None:
        """Run the motions as far as they are allowed to. A timer does so too."""
        controller = self._controller
        with self._running:
            allowed = self._allowed
            last, self._used = controller.periods_sent + allowed - self._used, allowed
            try:
                while controller.has_work.is_set() and controller.periods_sent < last:
                    controller.advance(last - controller.periods_sent)
            except Exception as error:  # One robot's bug must not end the others' lesson.
                controller.go_offline(outcome_of(error).reason)

    def positions(self) -> Array:
        """Return the motors' positions (rad or m), in the order of `model.motors`.

        It is the same array for as long as nothing moves.
        """
        return self._controller.backend.positions()

    def status(self) -> DiagnosticStatus:
        """Return the status for /diagnostics."""
        return self._reporter.status({"control period (s)": f"{self._period:g}"})

    def shut_down(self) -> None:
        """Abort all motions, and refuse new ones."""
        self._controller.shut_down()

    def _periods_at(self, time: float) -> int:
        return int((time + CLOCK_ROUNDING) // self._period)

    def _state(self, to_message: Callable[[Snapshot, Header], Any]) -> Any:
        if (snapshot := self._controller.snapshot()) is None:
            raise UnavailableError(self._controller.fault)
        return to_message(snapshot, Header(frame_id="commanded"))

    def _tick(self) -> None:
        self.catch_up()
        self._report()

    def _report(self) -> None:
        self._reporter.publish_state(self._outside.publish_feedback_if_due)
