"""The transport over DDS: blocking calls from any thread but the one that spins the node."""

import threading
import time
from collections.abc import Callable
from functools import partial
from queue import Empty, SimpleQueue
from typing import Any
from uuid import uuid4

from rclpy.action import ActionClient
from rclpy.action.client import ClientGoalHandle
from rclpy.node import Node
from rclpy.task import Future
from rclpy.type_support import check_for_type_support
from unique_identifier_msgs.msg import UUID

from pib_core.errors import RobotError, TimedOutError, UnavailableError
from pib_core.ros.frames import latest_frame
from pib_core.ros.names import ACTIONS, SERVICES, TOPICS
from pib_core.ros.topics import BEST_EFFORT, Latest, names_known, qos_of
from pib_core.ros.transport import (
    DISCOVERY_TIMEOUT,
    POLL_PERIOD,
    REPLY_TIMEOUT,
    Action,
    Done,
    Listener,
    RunningGoal,
    Server,
    Service,
    Transport,
)

ABSENCE_TIMEOUT = 0.5  # s
ARRIVAL_TIMEOUT = 1.0  # s; a cancel that overtakes its goal is ignored

_type_support_lock = threading.Lock()


def in_spinning_thread(node: Node, send: Callable[[], Any]) -> Any:
    """rclpy registers a request only after sending it, so a quick reply could be missed."""
    outcomes: SimpleQueue[Any] = SimpleQueue()

    def run() -> None:
        try:
            outcomes.put(send())
        except Exception as error:  # raised again in the calling thread
            outcomes.put(error)

    deadline = time.monotonic() + REPLY_TIMEOUT
    while node.executor is None and time.monotonic() < deadline:
        time.sleep(POLL_PERIOD)  # A node's server may get a request before the node spins.
    node.executor.create_task(run)
    try:
        outcome = outcomes.get(timeout=REPLY_TIMEOUT)
    except Empty:
        raise TimedOutError(f"the node {node.get_name()} is too busy to send") from None
    if isinstance(outcome, Exception):
        raise outcome
    return outcome


def _loaded(interface: Any) -> Any:
    """rosidl marks a type as loaded before its parts are, so another thread could send too soon."""
    with _type_support_lock:
        check_for_type_support(interface)
    return interface


def _check_server(server: Server, reply: Done) -> None:
    """A live server looks absent for a moment when another of its name joins or is forgotten."""
    deadline = time.monotonic() + ABSENCE_TIMEOUT
    while True:
        is_overdue = time.monotonic() > deadline
        if server.is_ready() or reply.wait(POLL_PERIOD):
            return
        if is_overdue:
            raise UnavailableError(
                f"the node behind {server.name} has stopped, or its network has; start it again"
            )


def _await_reply(future: Future, server: Server, timeout: float) -> Any:
    done, deadline = Done(future), time.monotonic() + timeout
    while not done.wait(POLL_PERIOD):
        _check_server(server, done)
        if time.monotonic() > deadline:
            raise TimedOutError(f"{server.name} did not answer within {timeout:g} s")
    return future.result()


class RosService(Service):
    """A service on the node's network."""

    def __init__(self, node: Node, service_type: Any, name: str) -> None:
        super().__init__(service_type, node.resolve_service_name(name))
        self._node, self._client = node, node.create_client(_loaded(service_type), name)

    def is_ready(self) -> bool:
        return bool(self._client.service_is_ready())

    def _names_known(self) -> int:
        return names_known(self._node)

    def send(self, request: Any, timeout: float) -> Any:
        self.wait(min(timeout, DISCOVERY_TIMEOUT))
        future = in_spinning_thread(self._node, lambda: self._client.call_async(request))
        try:
            return _await_reply(future, self, timeout)
        finally:
            self._client.remove_pending_request(future)


class RosAction(Action):
    """An action on the node's network."""

    def __init__(self, node: Node, action_type: Any, name: str) -> None:
        super().__init__(action_type, node.resolve_service_name(name))
        self._node, self._client = node, ActionClient(node, _loaded(action_type), name)
        self._in_node = partial(in_spinning_thread, node)

    def is_ready(self) -> bool:
        return bool(self._client.server_is_ready())

    def _names_known(self) -> int:
        return names_known(self._node)

    def send(self, goal: Any, on_feedback: Listener | None) -> RunningGoal:
        self.wait()
        relay = on_feedback and (lambda message: on_feedback(message.feedback))
        goal_id = UUID(uuid=list(uuid4().bytes))
        future = self._in_node(lambda: self._client.send_goal_async(goal, relay, goal_id))
        try:
            handle = _await_reply(future, self, REPLY_TIMEOUT)
        except (TimedOutError, KeyboardInterrupt):
            # The server runs the goal even if nobody hears that it was accepted.
            Done(future).wait(ARRIVAL_TIMEOUT)
            self._in_node(ClientGoalHandle(self._client, goal_id, None).cancel_goal_async)
            raise
        if not handle.accepted:
            raise RobotError(f"{self.name} rejected the goal; its node's log says why")
        ending = self._in_node(handle.get_result_async)
        cancel = partial(self._in_node, handle.cancel_goal_async)
        return RunningGoal(self.name, ending, cancel, partial(_check_server, self))


class RosTransport(Transport):
    """Reaches pib through a node that some thread spins."""

    def __init__(self, node: Node) -> None:
        self.node, self.namespace = node, node.get_namespace()
        self.clock_may_pause = bool(node.get_parameter("use_sim_time").value)

    def service(self, name: str) -> Service:
        return RosService(self.node, SERVICES[name], name)

    def action(self, name: str) -> Action:
        return RosAction(self.node, ACTIONS[name], name)

    def topic(self, name: str, lossy: bool = False) -> Latest:
        return Latest(self.node, TOPICS[name], name, BEST_EFFORT if lossy else qos_of(name))

    def listen(self, name: str, listener: Listener) -> None:
        self.node.create_subscription(TOPICS[name], name, listener, qos_of(name, depth=10))

    def latest_frame(self, topic: str) -> Any:
        return latest_frame(self.node, topic)
