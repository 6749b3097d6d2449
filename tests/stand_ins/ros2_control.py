"""A stand-in for an arm under ros2_control, after the Jazzy source of ros2_controllers.

It has a joint_trajectory_controller with the default parameters and a position interface, a
joint_state_broadcaster, and servos that lag. It shares no code with the executor.
"""

import math
import threading
import time
from contextlib import ExitStack

import numpy as np
import rclpy
from control_msgs.action import FollowJointTrajectory
from rclpy.action import ActionServer, CancelResponse, GoalResponse
from rclpy.callback_groups import ReentrantCallbackGroup
from rclpy.context import Context
from rclpy.executors import SingleThreadedExecutor
from rclpy.node import Node
from rclpy.signals import SignalHandlerOptions
from rclpy.task import Future
from sensor_msgs.msg import JointState

from pib_core.ros.discovery import joining
from pib_core.ros.running import destroy

PERIOD = 0.01  # s of the controller manager
MONITOR_CYCLES = 5  # feedback and results leave at action_monitor_rate, 20 Hz
FLOAT_EPSILON = 1.1920929e-07
Result = FollowJointTrajectory.Result


def seconds(duration):
    return duration.sec + duration.nanosec * 1e-9


class Spline:
    """From the state before the message through its points, each piece of the degree they allow."""

    def __init__(self, before, trajectory, joints):
        order = [trajectory.joint_names.index(name) for name in joints]
        fields = ([p.positions, p.velocities, p.accelerations] for p in trajectory.points)
        self.states = [before, *([np.array(row)[order] for row in f if row] for f in fields)]
        self.times = np.array([0.0, *(seconds(p.time_from_start) for p in trajectory.points)])

    def sample(self, now):
        index = int(self.times.searchsorted(now, "right"))
        if index == len(self.times):
            return self.states[-1][0]
        start, end = self.states[index - 1 : index + 1]
        count, span = min(len(start), len(end)), self.times[index] - self.times[index - 1]
        rows = [
            [math.perm(power, k) * phase ** max(power - k, 0) for power in range(2 * count)]
            for phase in (0, 1)
            for k in range(count)
        ]
        ends = [state[k] * span**k for state in (start, end) for k in range(count)]
        phase = (now - self.times[index - 1]) / span
        return phase ** np.arange(2 * count) @ np.linalg.solve(rows, ends)


class StandInArm:
    """`joints` are the controller's, with their angles. A gripper's driver publishes `others`.

    `lag` is the servos' time constant (s), and `sag` how far (rad) they rest from their command.
    """

    def __init__(self, joints, others=None, name="/arm_controller", lag=0.03, sag=0.0):
        self.joints, self.others, self.name = list(joints), dict(others or {}), name
        self.angles = np.array(list(joints.values()), float)
        self.command, self.speeds = self.angles + sag, np.zeros(len(joints))
        self.lag, self.sag = lag, sag
        self.active = self.broadcasts = self.gives_feedback = self.powered = True
        self.scaling = 1.0  # as a UR's speed slider sets it
        self.path_tolerance = math.inf
        self.goals, self.commands, self.track = [], [], []
        self._goal = self._spline = self._message = None
        self._time, self._cycles, self._endings, self._ended = 0.0, 0, {}, []

    @property
    def is_busy(self):
        return self._goal is not None

    def __enter__(self):
        self._cleanup, context = ExitStack(), Context()
        space, _, name = self.name.rpartition("/")
        with joining():
            rclpy.init(args=[], context=context, signal_handler_options=SignalHandlerOptions.NO)
            self.node = node = Node(name, namespace=space, context=context)
        self._cleanup.callback(context.try_shutdown)
        self._cleanup.callback(destroy, node)
        node.declare_parameter("joints", self.joints)
        self._states = node.create_publisher(JointState, "joint_states", 10)
        self._server = ActionServer(
            node,
            FollowJointTrajectory,
            f"{name}/follow_joint_trajectory",
            self._execute,
            callback_group=ReentrantCallbackGroup(),
            goal_callback=self._judge,
            handle_accepted_callback=self._accept,
            cancel_callback=self._cancel,
        )
        self._updated_at = time.monotonic()
        node.create_timer(PERIOD, self._catch_up)
        executor, closing = SingleThreadedExecutor(context=context), threading.Event()
        executor.add_node(node)
        self._cleanup.callback(executor.shutdown)

        def spin():
            while not closing.is_set():
                executor.spin_once()

        (thread := threading.Thread(target=spin, daemon=True)).start()
        self._cleanup.callback(thread.join)
        self._cleanup.callback(closing.set)
        return self

    def __exit__(self, *error):
        self._cleanup.close()

    def _judge(self, goal):
        names, points = goal.trajectory.joint_names, goal.trajectory.points
        times = [(p.time_from_start.sec, p.time_from_start.nanosec) for p in points]
        is_valid = (
            sorted(names) == sorted(self.joints)
            and points
            and all(abs(speed) <= FLOAT_EPSILON for speed in points[-1].velocities)
            and times == sorted(set(times))
            and all(len(p.positions) == len(names) and not p.effort for p in points)
            and all({len(p.velocities), len(p.accelerations)} <= {0, len(names)} for p in points)
        )
        return GoalResponse.ACCEPT if self.active and is_valid else GoalResponse.REJECT

    def _accept(self, handle):
        self._end("abort", Result.INVALID_GOAL, "Current goal preempted by new incoming action.")
        self._endings[bytes(handle.goal_id.uuid)] = Future()
        self._goal, self._message = handle, handle.request.trajectory
        self.goals.append(handle.request)
        handle.execute()

    def _cancel(self, handle):
        if self._goal and self._goal.goal_id == handle.goal_id:
            self._end("canceled")
            self.command = self.angles.copy()  # It holds the measured position, not its command.
        return CancelResponse.ACCEPT

    async def _execute(self, handle):
        how, result = await self._endings[bytes(handle.goal_id.uuid)]
        getattr(handle, how)()
        return result

    def _end(self, how, code=Result.SUCCESSFUL, text=""):
        if self._goal:
            ending = self._endings[bytes(self._goal.goal_id.uuid)]
            self._ended.append((ending, (how, Result(error_code=code, error_string=text))))
        self._goal = self._spline = self._message = None

    def _catch_up(self):
        """The real loop has real-time priority, and misses no cycle on a busy machine."""
        while self._updated_at + PERIOD <= time.monotonic():
            self._updated_at += PERIOD
            self._update()
        if self.broadcasts:
            self._broadcast()

    def _update(self):
        if not self.active:
            text = "Current goal cancelled during deactivate transition."
            self._end("abort", Result.INVALID_GOAL, text)
        if self._message:
            before = [self.angles, self.speeds, 0 * self.speeds]
            self._spline = Spline(before, self._message, self.joints)
            self._time, self._message = 0.0, None
        else:
            self._time += PERIOD * self.scaling
        self._cycles += 1
        if self._spline:
            self._follow(self._spline.sample(self._time))
        step = (self.command - self.sag - self.angles) * -math.expm1(-PERIOD / self.lag)
        self.angles, self.speeds = self.angles + step * self.powered, step * self.powered / PERIOD
        self.commands.append(self.command)
        self.track.append(self.angles)
        while self._ended and not self._cycles % MONITOR_CYCLES:
            ending, value = self._ended.pop(0)
            ending.set_result(value)

    def _follow(self, desired):
        if np.abs(desired - self.angles).max() > self.path_tolerance:
            text = "Aborted due to path tolerance violation"
            self._end("abort", Result.PATH_TOLERANCE_VIOLATED, text)
            self.command = self.angles.copy()
            return
        self.command = self._spline.sample(self._time + PERIOD)
        if self.gives_feedback and not self._cycles % MONITOR_CYCLES:
            feedback = FollowJointTrajectory.Feedback(joint_names=self.joints)
            feedback.desired.positions = desired.tolist()  # Older releases tell no time.
            feedback.actual.positions = self.angles.tolist()
            self._goal.publish_feedback(feedback)
        if self._time >= self._spline.times[-1]:  # wherever the arm is, as no tolerance is set
            self._end("succeed", text="Goal successfully reached!")

    def _broadcast(self):
        """In an order of its own, with NaN for what has no interface."""
        order = np.argsort(self.joints)
        state = JointState(name=[*np.array(self.joints)[order].tolist(), "extra_joint"])
        state.position = [*self.angles[order].tolist(), 0.0]
        state.velocity = [*self.speeds[order].tolist(), math.nan]
        state.effort = [math.nan] * len(state.name)
        self._states.publish(state)
        if self.others:
            self._states.publish(JointState(name=[*self.others], position=[*self.others.values()]))
