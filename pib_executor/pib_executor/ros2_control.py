"""The backend for an arm that has a FollowJointTrajectory server of its own."""

import math
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import suppress

import numpy as np
from action_msgs.msg import GoalStatus
from control_msgs.action import FollowJointTrajectory
from rcl_interfaces.srv import GetParameters
from rclpy.qos import QoSProfile, ReliabilityPolicy
from sensor_msgs.msg import JointState

from pib_core.arrays import Array
from pib_core.errors import InputError, PibError, RobotError, UnavailableError
from pib_core.model import RobotModel
from pib_core.motors import Motors
from pib_core.ros.calling import ABSENCE_TIMEOUT, RosAction, RosService
from pib_core.ros.serving import PibNode
from pib_core.ros.topics import Latest
from pib_core.ros.transport import POLL_PERIOD, RunningGoal
from pib_executor.backend import Backend
from pib_executor.forwarding import MAY_MOVE
from pib_executor.goal import CANCELLED, SUCCEEDED, Code, Goal, Outcome, outcome_of
from pib_executor.messages import goal_to_msg
from pib_executor.settings import ACTION_NAME, ExecutorSettings
from pib_executor.side_node import SideNode

DISCOVERY_WAIT = 3.0  # s for each of the server, its parameters and the joint states
STALE_AFTER = 1.0  # s without a joint's position
CANCEL_TIMEOUT = 3.0  # s
# Best effort matches any publisher. A gripper's driver may share the topic, so the newest
# message alone will not do.
STATES_QOS = QoSProfile(depth=10, reliability=ReliabilityPolicy.BEST_EFFORT)


class RemoteGoal:
    """A goal at the controller, seen through by a thread of its own.

    `outcome` is None until the goal has ended, and CANCELLED only if we asked for that.
    """

    def __init__(self, action: RosAction, goal: Goal) -> None:
        self.outcome: Outcome | None = None
        self.ended_at = math.inf
        self.desired: dict[str, float] = {}  # where the controller last said that it steers
        self._action, self._cancelled_at = action, math.inf
        self._running: RunningGoal | None = None
        self.thread = threading.Thread(target=self._run, args=(goal,), daemon=True)
        self.thread.start()

    def cancel(self) -> None:
        """Have the controller hold the arm, now or as soon as it has the goal."""
        self._cancelled_at = min(self._cancelled_at, time.monotonic())
        if self._running:
            self._running.cancel()

    def _is_cancelled(self) -> bool:
        if time.monotonic() > self._cancelled_at + CANCEL_TIMEOUT:
            raise UnavailableError(f"{self._action.name} does not heed a cancel")
        return self._cancelled_at < math.inf

    def _hear(self, feedback: FollowJointTrajectory.Feedback) -> None:
        self.desired = dict(zip(feedback.joint_names, feedback.desired.positions, strict=False))

    def _run(self, goal: Goal) -> None:
        try:
            outcome = self._follow(goal)
        except UnavailableError as error:
            outcome = Outcome(Code.INVALID_GOAL, f"{error}. {MAY_MOVE}")
        except Exception as error:  # Whatever it was, the goal's sender must hear of it.
            outcome = outcome_of(error)
        self.ended_at, self.outcome = time.monotonic(), outcome

    def _follow(self, goal: Goal) -> Outcome:
        request, name = goal_to_msg(goal), self._action.name
        if self._is_cancelled():
            return CANCELLED
        try:
            self._running = running = self._action.send(request, self._hear)
        except RobotError as error:
            raise RobotError(
                f"{error}; check with `ros2 control list_controllers` that it is active"
            ) from None
        if self._cancelled_at < math.inf:
            running.cancel()
        result = running.wait(self._is_cancelled)
        if running.status == GoalStatus.STATUS_SUCCEEDED and not result.error_code:
            return SUCCEEDED
        if running.status == GoalStatus.STATUS_CANCELED and self._cancelled_at < math.inf:
            return CANCELLED
        code = Code(result.error_code) if min(Code) <= result.error_code < 0 else Code.INVALID_GOAL
        unasked = running.status == GoalStatus.STATUS_CANCELED
        cause = result.error_string or ("someone else cancelled it" if unasked else "see its log")
        return Outcome(code, f"{name} has ended the goal: {cause}")


class _JointStates(Latest):
    def waiting(self) -> Iterator[JointState]:
        for _ in range(STATES_QOS.depth):
            if self._count == self.fetch():
                return
            yield self._newest()


class Ros2ControlBackend(Backend):
    """Takes whole goals by `send`, not commands. `driven` are the joints of the controller."""

    period = 0.02
    measured = True
    physical = True

    def __init__(self, owner: PibNode, settings: ExecutorSettings, model: RobotModel) -> None:
        settings.check_apart(owner.get_namespace())
        self.model, self.driven = model, model.motors
        self._name, self._side = settings.controller_name, SideNode(owner, "ros2_control")
        node = self._side.node
        self._action = RosAction(node, FollowJointTrajectory, f"{self._name}/{ACTION_NAME}")
        self._parameters = RosService(node, GetParameters, f"{self._name}/get_parameters")
        self._topic = _JointStates(node, JointState, settings.joint_states_name, STATES_QOS)
        self._lock = threading.Lock()
        self._states = {name: (value, 0.0) for name, value in model.anatomy.home.items()}
        self._heard_at = dict.fromkeys(model.motors, -math.inf)
        self._server_seen_at = -math.inf
        self._goal: RemoteGoal | None = None

    def connect(self) -> None:
        if not _comes_true(self._action.is_ready):
            raise UnavailableError(self._no_server())
        driven = self._controllers_joints()
        if foreign := [name for name in driven if name not in self.model.motors]:
            raise InputError(
                f"{self._name} drives {', '.join(foreign)}, which the model {self.model.name} "
                "lacks; give the URDF that the robot's own stack uses as `model`"
            )
        self.driven = driven
        _comes_true(lambda: not self.fault())

    def fault(self) -> str:
        now = time.monotonic()
        self._listen(now)
        if self._action.is_ready():
            self._server_seen_at = now
        elif now - self._server_seen_at > ABSENCE_TIMEOUT:
            return self._no_server()
        if silent := [name for name in self.driven if now - self._heard_at[name] > STALE_AFTER]:
            return (
                f"no position of {silent[0]} comes on {self._topic.name}; check that the robot's "
                "driver and its joint_state_broadcaster run, or give another `joint_states`"
            )
        return ""

    @property
    def heard_at(self) -> float:
        """The monotonic time (s) of the oldest among the driven joints' positions."""
        return min(self._heard_at[name] for name in self.driven)

    def positions(self) -> Array:
        return np.array([self._states[name][0] for name in self.model.motors])

    def velocities(self) -> Array:
        return np.array([self._states[name][1] for name in self.model.motors])

    def motors(self) -> Motors:
        return Motors(True, {name: self.model.anatomy.home[name] for name in self.driven})

    def command(self, positions: Array) -> None:
        raise NotImplementedError("the controller follows whole goals")

    def send(self, goal: Goal) -> RemoteGoal:
        """Start a goal for all `driven` joints, without waiting."""
        self._goal = RemoteGoal(self._action, goal)
        return self._goal

    def diagnostics(self) -> dict[str, str]:
        return {"joints of the controller": ", ".join(self.driven)}

    def close(self) -> None:
        if self._goal:
            self._goal.cancel()
            self._goal.thread.join(CANCEL_TIMEOUT)
        self._side.close()

    def _no_server(self) -> str:
        return (
            f"no controller offers {self._action.name}; check that `ros2 action list` shows it "
            "here, with this ROS_DOMAIN_ID and ROS_AUTOMATIC_DISCOVERY_RANGE"
        )

    def _controllers_joints(self) -> tuple[str, ...]:
        """A server that does not tell them by a parameter is taken to drive the model's arm."""
        if _comes_true(self._parameters.is_ready):
            with suppress(PibError):
                for value in self._parameters.call(DISCOVERY_WAIT, names=["joints"]).values:
                    if value.string_array_value:
                        return tuple(value.string_array_value)
        return self.model.anatomy.arms[self.model.anatomy.arm_on()].joints

    def _listen(self, now: float) -> None:
        """joint_state_broadcaster has an order of its own, and NaN for what it cannot read."""
        with self._lock:
            for state in self._topic.waiting():
                speeds = dict(zip(state.name, state.velocity, strict=False))
                for name, position in zip(state.name, state.position, strict=False):
                    if name in self._states and math.isfinite(position):
                        speed = speeds.get(name, 0.0)
                        self._states[name] = position, speed if math.isfinite(speed) else 0.0
                        self._heard_at[name] = now


def _comes_true(condition: Callable[[], bool]) -> bool:
    deadline = time.monotonic() + DISCOVERY_WAIT
    while not condition():
        if time.monotonic() > deadline:
            return False
        time.sleep(POLL_PERIOD)
    return True
