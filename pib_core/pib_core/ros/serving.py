"""Services and actions whose handlers are plain functions that return a result or raise."""

import copy
import threading
import traceback
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor, wait
from typing import Any, TypeVar

from rclpy.action import ActionServer, CancelResponse
from rclpy.action.server import ServerGoalHandle
from rclpy.callback_groups import ReentrantCallbackGroup
from rclpy.node import Node
from rclpy.task import Future

from pib_core.errors import CancelledError, PibError

# Results hold whole plans and recordings; rclpy would keep each for 15 minutes.
RESULT_LIFETIME = 10  # s
CANCEL_POLL = 0.02  # s

Result = TypeVar("Result")


def run_handler(node: Node, handler: Callable[[], None], result: Any) -> None:
    """Run `handler` and record in the result's success, message and error fields how it ended."""
    try:
        handler()
        result.success = True
        return
    except PibError as error:
        failure = error
    except Exception as error:  # A node must outlive a request that meets a bug.
        node.get_logger().error(traceback.format_exc())
        failure = PibError(f"internal error in {node.get_name()}: {error!r}; please report it")
    result.success, result.message = False, str(failure).encode(errors="replace").decode()
    if hasattr(result, "error"):
        result.error = failure.kind


def serve(node: Node, service_type: Any, name: str, handler: Callable[[Any, Any], None]) -> None:
    """Offer a service. `handler(request, response)` fills the response or raises a PibError."""

    def respond(request: Any, response: Any) -> Any:
        run_handler(node, lambda: handler(request, response), response)
        return response

    node.create_service(service_type, name, respond)


def serve_in_threads(
    node: Node, service_type: Any, name: str, handler: Callable[[Any, Any], None]
) -> None:
    """Like `serve`, but each request gets a thread, so the node keeps spinning."""

    async def respond(request: Any, response: Any) -> Any:
        answered, executor = Future(), node.executor

        def answer() -> None:
            run_handler(node, lambda: handler(request, response), response)
            executor.create_task(answered.set_result, response)

        threading.Thread(target=answer, daemon=True).start()
        return await answered

    node.create_service(service_type, name, respond, callback_group=ReentrantCallbackGroup())


class Goal:
    """An accepted goal, as its handler sees it. What is put in `result` is sent however it ends."""

    def __init__(self, handle: ServerGoalHandle, result: Any) -> None:
        self.request = handle.request
        self.result = result
        self.cancelled = threading.Event()
        self._handle = handle

    def with_messages(self, request: Any, result: Any) -> "Goal":
        """Return the same goal for the handler of another action."""
        other = copy.copy(self)
        other.request, other.result = request, result
        return other

    def check_cancelled(self) -> None:
        """Raise CancelledError once the client or the node has cancelled the goal."""
        if self.cancelled.is_set():
            raise CancelledError("cancelled")

    def compute(self, work: Callable[[], Result]) -> Result:
        """Return what `work` returns, or raise on a cancel without waiting for it to notice.

        Only for work that changes nothing outside itself.
        """
        pool = ThreadPoolExecutor(1)
        outcome = pool.submit(work)
        pool.shutdown(wait=False)
        while not wait([outcome], CANCEL_POLL).done:
            self.check_cancelled()
        return outcome.result()

    def feedback(self, message: Any) -> None:
        """Publish feedback, from any thread."""
        self._handle.publish_feedback(message)


class ThreadedActionServer:
    """Runs `handler(goal)` in a thread per goal, so a single-threaded node still sees cancels.

    `on_accept(goal)` runs first, in the spinning thread and so in order of arrival: the place to
    join a queue.
    """

    def __init__(
        self,
        node: Node,
        action_type: Any,
        name: str,
        handler: Callable[[Goal], None],
        on_accept: Callable[[Goal], None] = lambda goal: None,
    ) -> None:
        self._node, self._type = node, action_type
        self._handler, self._on_accept = handler, on_accept
        self._goals: dict[bytes, Goal] = {}
        self._server = ActionServer(
            node,
            action_type,
            name,
            self._execute,
            callback_group=ReentrantCallbackGroup(),
            handle_accepted_callback=self._accept,
            cancel_callback=self._cancel,
            result_timeout=RESULT_LIFETIME,
        )

    @property
    def busy(self) -> bool:
        """Whether a goal is running."""
        return bool(self._goals)

    def cancel_all(self) -> None:
        """Tell every handler to end; this does not wait for them."""
        for goal in list(self._goals.values()):
            goal.cancelled.set()

    def _accept(self, handle: ServerGoalHandle) -> None:
        goal = Goal(handle, self._type.Result())
        self._goals[bytes(handle.goal_id.uuid)] = goal
        self._on_accept(goal)
        handle.execute()

    def _cancel(self, handle: ServerGoalHandle) -> CancelResponse:
        if goal := self._goals.get(bytes(handle.goal_id.uuid)):
            goal.cancelled.set()
        return CancelResponse.ACCEPT

    async def _execute(self, handle: ServerGoalHandle) -> Any:
        key, finished, executor = bytes(handle.goal_id.uuid), Future(), self._node.executor
        goal = self._goals[key]

        def work() -> None:
            run_handler(self._node, lambda: self._handler(goal), goal.result)
            executor.create_task(finished.set_result, None)

        threading.Thread(target=work, daemon=True).start()
        await finished
        if goal.result.success:
            handle.succeed()
        elif handle.is_cancel_requested:
            handle.canceled()
        else:
            handle.abort()
        del self._goals[key]
        return goal.result
