"""Blocking calls to services and actions, from any thread but the one that spins the node."""

import itertools
import time
from collections.abc import Callable
from contextlib import suppress
from queue import Empty, SimpleQueue
from typing import Any
from uuid import uuid4

from action_msgs.msg import GoalStatus
from rclpy.action import ActionClient
from rclpy.action.client import ClientGoalHandle
from rclpy.node import Node
from rclpy.task import Future
from unique_identifier_msgs.msg import UUID

from pib_core.errors import (
    CancelledError,
    RobotError,
    TimedOutError,
    UnavailableError,
    error_of_kind,
)

DISCOVERY_TIMEOUT = 10.0  # s
REPLY_TIMEOUT = 30.0  # s
ABSENCE_TIMEOUT = 0.5  # s
ARRIVAL_TIMEOUT = 1.0  # s; a cancel that overtakes its goal is ignored
POLL_PERIOD = 0.02  # s
POLLS_PER_CHECK = 10  # of the server, which costs far more than a poll


def checked(result: Any) -> Any:
    """Return a response or result, or raise the error that it reports."""
    if not getattr(result, "success", True):
        raise error_of_kind(getattr(result, "error", RobotError.kind), result.message)
    return result


class _Done:
    """Not a threading.Event, whose lock stays held if Ctrl-C comes at the wrong moment."""

    def __init__(self, future: Future) -> None:
        self._future = future
        self._wake_up: SimpleQueue[Future] = SimpleQueue()
        future.add_done_callback(self._wake_up.put)

    def wait(self, timeout: float) -> bool:
        if not self._future.done():
            with suppress(Empty):
                self._wake_up.get(timeout=timeout)
        return bool(self._future.done())


def _in_spinning_thread(node: Node, send: Callable[[], Any]) -> Any:
    """rclpy registers a request only after sending it, so a quick reply could be missed."""
    outcomes: SimpleQueue[Any] = SimpleQueue()

    def run() -> None:
        try:
            outcomes.put(send())
        except Exception as error:  # raised again in the calling thread
            outcomes.put(error)

    node.executor.create_task(run)
    try:
        outcome = outcomes.get(timeout=REPLY_TIMEOUT)
    except Empty:
        raise TimedOutError(f"the node {node.get_name()} is too busy to send") from None
    if isinstance(outcome, Exception):
        raise outcome
    return outcome


def _await_server(is_ready: Callable[[], bool], name: str, timeout: float) -> None:
    deadline = time.monotonic() + timeout
    while not is_ready():
        if time.monotonic() >= deadline:
            raise UnavailableError(
                f"no node offers {name}; check that pib's nodes are running, "
                "in this namespace and ROS_DOMAIN_ID"
            )
        time.sleep(POLL_PERIOD)


def _check_server(is_ready: Callable[[], bool], name: str, reply: _Done) -> None:
    """A live server looks absent for a moment when another of its name joins or is forgotten."""
    deadline = time.monotonic() + ABSENCE_TIMEOUT
    while True:
        is_overdue = time.monotonic() > deadline
        if is_ready() or reply.wait(POLL_PERIOD):
            return
        if is_overdue:
            raise UnavailableError(f"the node behind {name} has stopped; start it again")


def _await_reply(future: Future, is_ready: Callable[[], bool], name: str, timeout: float) -> Any:
    done, deadline = _Done(future), time.monotonic() + timeout
    while not done.wait(POLL_PERIOD):
        _check_server(is_ready, name, done)
        if time.monotonic() > deadline:
            raise TimedOutError(f"{name} did not answer within {timeout:g} s")
    return future.result()


class Service:
    """A service client that tells absence, timeout and refusal apart."""

    def __init__(self, node: Node, service_type: Any, name: str) -> None:
        self._client, self._type = node.create_client(service_type, name), service_type
        self.node, self.name = node, node.resolve_service_name(name)

    def is_ready(self) -> bool:
        """Whether a server is known at this moment."""
        return bool(self._client.service_is_ready())

    def wait(self, timeout: float = DISCOVERY_TIMEOUT) -> None:
        """Return when a server is known, or raise UnavailableError after `timeout` (s)."""
        _await_server(self.is_ready, self.name, timeout)

    def call(self, timeout: float = REPLY_TIMEOUT, **fields: Any) -> Any:
        """Send a request with these fields; return the response or raise its PibError."""
        self.wait(min(timeout, DISCOVERY_TIMEOUT))
        request = self._type.Request(**fields)
        future = _in_spinning_thread(self.node, lambda: self._client.call_async(request))
        try:
            return checked(_await_reply(future, self.is_ready, self.name, timeout))
        finally:
            self._client.remove_pending_request(future)


class RunningGoal:
    """A goal that its server has accepted."""

    def __init__(self, action: "Action", handle: Any) -> None:
        self._action, self._handle = action, handle
        self._future = _in_spinning_thread(action.node, handle.get_result_async)
        self._done = _Done(self._future)
        self._cancel_sent = False

    @property
    def done(self) -> bool:
        """Whether the result has arrived."""
        return bool(self._future.done())

    def cancel(self) -> None:
        """Ask the server to stop; the goal has ended only when `wait` returns."""
        if not self._cancel_sent and not self.done:
            self._cancel_sent = True
            _in_spinning_thread(self._action.node, self._handle.cancel_goal_async)

    def wait(self, cancel_when: Callable[[], bool] = lambda: False) -> Any:
        """Return the result however the goal ended. Raises only if its server goes away."""
        polls = itertools.count(1)
        while not self._done.wait(POLL_PERIOD):
            if cancel_when():
                self.cancel()
            if not next(polls) % POLLS_PER_CHECK:
                _check_server(self._action.is_ready, self._action.name, self._done)
        return self._future.result().result

    def result(self, cancel_when: Callable[[], bool] = lambda: False) -> Any:
        """Return the result of a goal that succeeds, or raise the reason why it did not.

        Ctrl-C or an error in `cancel_when` cancels the goal, and is passed on once it has ended.
        """
        try:
            result = self.wait(cancel_when)
        except UnavailableError:
            raise
        except BaseException:
            self.cancel()
            self.wait()
            raise
        checked(result)
        status = self._future.result().status
        if status == GoalStatus.STATUS_CANCELED:
            raise CancelledError("cancelled")
        if status != GoalStatus.STATUS_SUCCEEDED:
            raise RobotError(getattr(result, "error_string", "") or f"{self._action.name} failed")
        return result


class Action:
    """An action client that tells absence, rejection, abort and cancel apart."""

    def __init__(self, node: Node, action_type: Any, name: str) -> None:
        self._client, self._type = ActionClient(node, action_type, name), action_type
        self.node, self.name = node, node.resolve_service_name(name)

    def is_ready(self) -> bool:
        """Whether a server is known at this moment."""
        return bool(self._client.server_is_ready())

    def wait(self, timeout: float = DISCOVERY_TIMEOUT) -> None:
        """Return when a server is known, or raise UnavailableError after `timeout` (s)."""
        _await_server(self.is_ready, self.name, timeout)

    def start(self, on_feedback: Callable[[Any], None] | None = None, **fields: Any) -> RunningGoal:
        """Send a goal with these fields. `on_feedback` runs in the spinning thread."""
        self.wait()
        relay = on_feedback and (lambda message: on_feedback(message.feedback))
        goal, goal_id = self._type.Goal(**fields), UUID(uuid=list(uuid4().bytes))
        future = _in_spinning_thread(
            self.node, lambda: self._client.send_goal_async(goal, relay, goal_id)
        )
        try:
            handle = _await_reply(future, self.is_ready, self.name, REPLY_TIMEOUT)
        except (TimedOutError, KeyboardInterrupt):
            # The server runs the goal even if nobody hears that it was accepted.
            _Done(future).wait(ARRIVAL_TIMEOUT)
            unheard = ClientGoalHandle(self._client, goal_id, None)
            _in_spinning_thread(self.node, unheard.cancel_goal_async)
            raise
        if not handle.accepted:
            raise RobotError(f"{self.name} rejected the goal; its node's log says why")
        return RunningGoal(self, handle)
