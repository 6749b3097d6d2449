"""The FollowJointTrajectory action, and the topic that takes the same trajectories."""

from collections.abc import Callable
from dataclasses import dataclass, field

from control_msgs.action import FollowJointTrajectory
from rclpy.action import ActionServer, CancelResponse
from rclpy.action.server import ServerGoalHandle
from rclpy.callback_groups import ReentrantCallbackGroup
from rclpy.node import Node
from rclpy.task import Future
from trajectory_msgs.msg import JointTrajectory

from pib_core.ros.messages import seconds_of
from pib_core.ros.names import FOLLOW
from pib_core.ros.serving import RESULT_LIFETIME
from pib_core.throttle import Throttle
from pib_executor.controller import Controller, Snapshot
from pib_executor.goal import CANCELLED, Outcome, outcome_of
from pib_executor.messages import goal_from_msg, point_msg
from pib_executor.motion import Motion
from pib_executor.reporter import QUEUE_DEPTH, Reporter

FEEDBACK_PERIOD = 0.05  # s of wall time


@dataclass
class _AcceptedGoal:
    handle: ServerGoalHandle
    outcome: Future = field(default_factory=Future)
    motion: Motion | None = None  # stays None if the goal is refused
    had_listener: bool = False


class TrajectoryServer:
    """Accepts every goal and aborts the bad ones, since a rejection cannot carry its reason."""

    def __init__(self, node: Node, controller: Controller, reporter: Reporter) -> None:
        self._node, self._controller, self._reporter = node, controller, reporter
        self._goals: dict[bytes, _AcceptedGoal] = {}
        self._throttle = Throttle(FEEDBACK_PERIOD)
        node.create_subscription(
            JointTrajectory, "executor/joint_trajectory", self._follow, QUEUE_DEPTH
        )

    def offer_action(self) -> None:
        """Begin to take goals."""
        ActionServer(
            self._node,
            FollowJointTrajectory,
            FOLLOW,
            self._execute,
            callback_group=ReentrantCallbackGroup(),
            handle_accepted_callback=self._accept,
            cancel_callback=self._cancel,
            result_timeout=RESULT_LIFETIME,
        )

    @property
    def busy(self) -> bool:
        """Whether a goal has yet to get its result."""
        return bool(self._goals)

    def publish_feedback_if_due(self, snapshot: Snapshot) -> None:
        """Send each running goal its feedback, once in a FEEDBACK_PERIOD."""
        if snapshot.times and self._throttle.is_due():
            for goal in list(self._goals.values()):
                if goal.motion in snapshot.times:
                    self._publish_feedback(goal, snapshot)

    def abort_orphans(self) -> None:
        """Stop the goals whose sender has surely gone, because the action has no client left."""
        feedback = f"{self._node.resolve_topic_name(FOLLOW)}/_action/feedback"
        for goal in list(self._goals.values()):
            if self._node.count_subscribers(feedback):
                goal.had_listener = True
            elif goal.had_listener and goal.motion:
                self._controller.abort("the goal's sender has gone", [goal.motion])

    def _start(
        self, request: FollowJointTrajectory.Goal, on_end: Callable[[Outcome], None]
    ) -> Motion | None:
        try:
            motion = Motion(goal_from_msg(request, seconds_of(self._reporter.now())), on_end)
            self._controller.start(motion)
        except Exception as error:  # The node must outlive a goal that meets a bug.
            outcome = outcome_of(error)
            self._node.get_logger().warning(f"refused a trajectory: {outcome.reason}")
            on_end(outcome)
            return None
        finally:
            request.trajectory.points = []  # rclpy keeps the request until its result expires
        return motion

    def _follow(self, trajectory: JointTrajectory) -> None:
        self._start(FollowJointTrajectory.Goal(trajectory=trajectory), lambda outcome: None)

    def _accept(self, handle: ServerGoalHandle) -> None:
        goal = self._goals[bytes(handle.goal_id.uuid)] = _AcceptedGoal(handle)
        executor, resolve = self._node.executor, goal.outcome.set_result
        handle.execute()
        goal.motion = self._start(handle.request, lambda end: executor.create_task(resolve, end))

    def _cancel(self, handle: ServerGoalHandle) -> CancelResponse:
        goal = self._goals.get(bytes(handle.goal_id.uuid))
        if goal and goal.motion:
            self._controller.cancel(goal.motion)
        return CancelResponse.ACCEPT

    async def _execute(self, handle: ServerGoalHandle) -> FollowJointTrajectory.Result:
        key = bytes(handle.goal_id.uuid)
        goal = self._goals[key]
        outcome: Outcome = await goal.outcome
        del self._goals[key]
        self._reporter.publish_state(lambda snapshot: self._publish_feedback(goal, snapshot))
        if outcome is CANCELLED:
            handle.canceled()
        elif outcome.code:
            handle.abort()
        else:
            handle.succeed()
        return FollowJointTrajectory.Result(
            error_code=int(outcome.code), error_string=outcome.reason
        )

    def _publish_feedback(self, goal: _AcceptedGoal, snapshot: Snapshot) -> None:
        if motion := goal.motion:
            time = snapshot.times.get(motion, motion.time)
            desired, actual = (s[:, motion.columns] for s in (snapshot.desired, snapshot.actual))
            goal.handle.publish_feedback(
                FollowJointTrajectory.Feedback(
                    header=self._reporter.header(),
                    joint_names=motion.joint_names,
                    desired=point_msg(desired, time),
                    actual=point_msg(actual, time),
                    error=point_msg(desired - actual),
                )
            )
