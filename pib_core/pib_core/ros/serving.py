"""A ROS node as the host of servers."""

import threading
from collections.abc import Callable
from typing import Any

from rclpy import action
from rclpy.action.server import ServerGoalHandle
from rclpy.callback_groups import ReentrantCallbackGroup
from rclpy.clock import Clock, ClockType
from rclpy.node import Node
from rclpy.task import Future

from pib_core.ros.calling import RosTransport
from pib_core.ros.host import ActionServer, Goal, GoalHandler, ServiceHandler, Timer, run_handler
from pib_core.ros.names import ACTIONS, SERVICES, TOPICS
from pib_core.ros.parameters import Parameters
from pib_core.ros.topics import qos_of
from pib_core.ros.transport import Listener, Transport
from pib_core.settings import SomeSettings

# Results hold whole plans and recordings; rclpy would keep each for 15 minutes.
RESULT_LIFETIME = 10  # s


class PibNode(Node):
    """A `Host` that may have something to finish, such as lifting the pen, before it exits."""

    def __init__(self, name: str, **options: Any) -> None:
        super().__init__(name, **options)
        self.transport: Transport = RosTransport(self)
        self._action_servers: list[ActionServer] = []

    def settings(
        self, kind: type[SomeSettings], read_only: bool = False
    ) -> Parameters[SomeSettings]:
        return Parameters(self, kind, read_only)

    def serve(self, name: str, handler: ServiceHandler, may_wait: bool = False) -> None:
        def respond(request: Any, response: Any) -> Any:
            run_handler(self, lambda: handler(request, response), response)
            self.before_reply(name)
            return response

        async def respond_in_thread(request: Any, response: Any) -> Any:
            return await _in_thread(self, lambda: respond(request, response))

        callback = respond_in_thread if may_wait else respond
        group = ReentrantCallbackGroup() if may_wait else None
        self.create_service(SERVICES[name], name, callback, callback_group=group)

    def serve_action(
        self, name: str, handler: GoalHandler, on_accept: GoalHandler | None = None
    ) -> ActionServer:
        self._action_servers.append(server := _RosActionServer(self, name, handler, on_accept))
        return server

    def publisher(self, name: str) -> Listener:
        return self.create_publisher(TOPICS[name], name, qos_of(name)).publish

    def timer(self, period: float, callback: Callable[[], None]) -> Timer:
        return self.create_timer(period, callback, clock=Clock(clock_type=ClockType.STEADY_TIME))

    def log_news(self, text: str) -> None:
        self.get_logger().info(text)

    def log_error(self, text: str) -> None:
        self.get_logger().error(text)

    def before_reply(self, service: str) -> None:
        """Is called before a service's response is sent, and before a goal is accepted."""

    def wind_down(self) -> None:
        """Begin to stop. The node keeps spinning until `is_wound_down`."""
        for server in self._action_servers:
            server.cancel_all()

    def is_wound_down(self) -> bool:
        """Whether the process may exit."""
        return not any(server.busy for server in self._action_servers)


def _in_thread(node: Node, work: Callable[[], Any]) -> Future:
    """Run work in a thread, so that a node with one thread keeps spinning and sees cancels."""
    finished, executor = Future(), node.executor
    threading.Thread(
        target=lambda: executor.create_task(finished.set_result, work()), daemon=True
    ).start()
    return finished


class _RosActionServer(ActionServer):
    def __init__(
        self, node: PibNode, name: str, handler: GoalHandler, on_accept: GoalHandler | None
    ) -> None:
        super().__init__(handler, on_accept)
        self._node, self._name, self._type = node, name, ACTIONS[name]
        self._server = action.ActionServer(
            node,
            self._type,
            name,
            self._execute,
            callback_group=ReentrantCallbackGroup(),
            goal_callback=self._admit,
            handle_accepted_callback=self._accept,
            cancel_callback=self._cancel,
            result_timeout=RESULT_LIFETIME,
        )

    def _admit(self, request: Any) -> action.GoalResponse:
        self._node.before_reply(f"{self._name}/_action/send_goal")
        return action.GoalResponse.ACCEPT

    def _accept(self, handle: ServerGoalHandle) -> None:
        goal = Goal(handle.request, self._type.Result(), handle.publish_feedback)
        self._goals[bytes(handle.goal_id.uuid)] = goal
        self._on_accept(goal)
        handle.execute()

    def _cancel(self, handle: ServerGoalHandle) -> action.CancelResponse:
        if goal := self._goals.get(bytes(handle.goal_id.uuid)):
            goal.cancelled.set()
        return action.CancelResponse.ACCEPT

    async def _execute(self, handle: ServerGoalHandle) -> Any:
        node, key = self._node, bytes(handle.goal_id.uuid)
        goal = self._goals[key]
        await _in_thread(node, lambda: run_handler(node, lambda: self._handler(goal), goal.result))
        if goal.result.success:
            handle.succeed()
        elif handle.is_cancel_requested:
            handle.canceled()
        else:
            handle.abort()
        del self._goals[key]
        return goal.result
