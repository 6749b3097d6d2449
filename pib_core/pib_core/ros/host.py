"""What a server needs of the place where it runs: a ROS node, or a process without ROS.

A handler is a plain function that fills in its result or raises a PibError.
"""

import copy
import threading
import traceback
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor, wait
from typing import Any, Protocol, TypeVar

from pib_core.errors import CancelledError, PibError
from pib_core.ros.options import Defaults
from pib_core.ros.transport import Listener, Transport
from pib_core.settings import SomeSettings

CANCEL_POLL = 0.02  # s

Result = TypeVar("Result")
ServiceHandler = Callable[[Any, Any], None]  # gets the request and the response
GoalHandler = Callable[["Goal"], None]


class Goal:
    """An accepted goal, as its handler sees it. What is put in `result` is sent however it ends."""

    def __init__(self, request: Any, result: Any, feedback: Listener) -> None:
        self.request, self.result = request, result
        self.feedback = feedback  # may be called from any thread
        self.cancelled = threading.Event()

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


class ActionServer:
    """Runs `handler` for each goal in a thread of its own.

    `on_accept` runs first, in order of arrival: the place to join a queue.
    """

    def __init__(self, handler: GoalHandler, on_accept: GoalHandler | None) -> None:
        self._handler, self._on_accept = handler, on_accept or (lambda goal: None)
        self._goals: dict[object, Goal] = {}

    @property
    def busy(self) -> bool:
        """Whether a goal is running."""
        return bool(self._goals)

    def cancel_all(self) -> None:
        """Tell every handler to end; this does not wait for them."""
        for goal in list(self._goals.values()):
            goal.cancelled.set()


class Timer(Protocol):
    """Calls a function again and again, by a steady clock."""

    def cancel(self) -> None:
        """Pause until `reset`."""

    def reset(self) -> None:
        """Begin a new period."""


class Host(Protocol):
    """Names are those of `pib_core.ros.names`. `transport` reaches the other servers."""

    transport: Transport

    def settings(self, kind: type[SomeSettings], read_only: bool = False) -> Defaults[SomeSettings]:
        """Declare settings, and return them as the user has set them."""

    def serve(self, name: str, handler: ServiceHandler, may_wait: bool = False) -> None:
        """Offer a service. Only a handler that `may_wait` can call other servers."""

    def serve_action(
        self, name: str, handler: GoalHandler, on_accept: GoalHandler | None = None
    ) -> ActionServer:
        """Offer an action. Its goals are cancelled when the host ends."""

    def publisher(self, name: str) -> Listener:
        """Return the function that publishes on a topic."""

    def timer(self, period: float, callback: Callable[[], None]) -> Timer:
        """Return a running timer."""

    def log_news(self, text: str) -> None:
        """Tell whoever has started the host."""

    def log_error(self, text: str) -> None:
        """Note a fault that no caller is there to hear of."""


def run_handler(host: Host, handler: Callable[[], None], result: Any) -> PibError | None:
    """Run `handler`, record in the result how it has ended, and return its error."""
    failure = None
    try:
        handler()
    except PibError as error:
        failure = error
    except Exception as error:  # A server must outlive a request that meets a bug.
        host.log_error(traceback.format_exc())
        failure = PibError(f"internal error: {error!r}; please report it")
    if hasattr(result, "success"):
        result.success = failure is None
        if failure:
            result.message = str(failure).encode(errors="replace").decode()
        if failure and hasattr(result, "error"):
            result.error = failure.kind
    return failure
