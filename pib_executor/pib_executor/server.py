"""The executor of an embedded simulator, for a process without ROS."""

import threading
import time
from abc import ABC, abstractmethod
from queue import Empty, SimpleQueue

from pib_core.errors import CancelledError, RobotError
from pib_core.ros.host import Goal, Host
from pib_core.ros.interfaces import FollowJointTrajectory, Header
from pib_core.ros.messages import set_seconds
from pib_core.ros.names import FOLLOW
from pib_executor.controller import Controller
from pib_executor.goal import CANCELLED, Outcome
from pib_executor.loops import ControlLoop
from pib_executor.messages import controller_state_msg, goal_from_msg, joint_state_msg
from pib_executor.motion import Motion
from pib_executor.object_services import ObjectServices
from pib_executor.pen_services import PenServices
from pib_executor.profile_service import ProfileService
from pib_executor.settings import ExecutorSettings
from pib_executor.simulated import simulated_backend
from pib_executor.stop_switch import StopSwitch


class SimulatorServices(ABC):
    """What the gate and the client use of the executor node, short of what keeps its time."""

    def __init__(self, host: Host) -> None:
        self._poll_period = host.transport.poll_period
        self._settings = settings = host.settings(ExecutorSettings, read_only=True).current
        self._controller = controller = Controller(simulated_backend(host, settings))
        profiles = ProfileService(host, controller, settings.profile)
        controller.go_online()
        profiles.publish_description_if_changed()
        self._pen = PenServices(host, controller, profiles)
        ObjectServices(host, controller.backend)
        StopSwitch(host, controller, "").serve(host)
        host.serve("executor/set_speed", lambda request, _: controller.set_speed(request.speed))
        host.serve_action(FOLLOW, self._follow)

    @abstractmethod
    def _report(self) -> None:
        """Publish the joints' state."""

    def _follow(self, goal: Goal) -> None:
        outcomes: SimpleQueue[Outcome] = SimpleQueue()
        motion, outcome = Motion(goal_from_msg(goal.request, 0.0), outcomes.put), None
        self._controller.start(motion)
        feedback = FollowJointTrajectory.Feedback()  # Every host sends a copy.
        while outcome is None:
            try:
                outcome = outcomes.get(timeout=self._poll_period)
            except Empty:
                if goal.cancelled.is_set():
                    self._controller.cancel(motion)
            set_seconds(feedback.desired.time_from_start, max(motion.time, 0.0))
            goal.feedback(feedback)
        self._report()
        if outcome is CANCELLED:
            raise CancelledError("cancelled")
        if outcome.code:
            raise RobotError(outcome.reason)


class ExecutorServer(SimulatorServices):
    """Keeps time in a thread of its own, which `close` ends."""

    def __init__(self, host: Host) -> None:
        super().__init__(host)
        self._reporting = threading.Lock()
        self._publish_joints = host.publisher("joint_states")
        self._publish_state = host.publisher("executor/controller_state")
        clock = time.monotonic if self._settings.real_time else None
        loop = ControlLoop(self._controller, clock, self._report)
        self._report()
        loop.start()
        self.close = loop.close

    def _report(self) -> None:
        with self._reporting:  # so that an older state cannot overtake a newer one
            if snapshot := self._controller.snapshot():
                header = Header(frame_id="commanded")
                self._publish_joints(joint_state_msg(snapshot, header))
                self._publish_state(controller_state_msg(snapshot, header))
