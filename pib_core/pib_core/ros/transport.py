"""What the client needs of a way to reach pib: DDS, a rosbridge URL, or this very process."""

import itertools
import time
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from contextlib import suppress
from queue import Empty, SimpleQueue
from typing import Any, NamedTuple

from pib_core.errors import CancelledError, RobotError, UnavailableError, error_of_kind
from pib_core.ros.interfaces import GoalStatus

DISCOVERY_TIMEOUT = 10.0  # s
LONGEST_DISCOVERY = 120.0  # s, however much is still being discovered
REPLY_TIMEOUT = 30.0  # s
POLL_PERIOD = 0.02  # s
TOPIC_POLL_PERIOD = 0.005  # s
SLOWEST_POLL = 0.1  # s
POLL_SHARE = 0.05  # of the time waited so far, by which a poll may be late
POLLS_PER_CHECK = 10  # of the server, which costs far more than a poll

Listener = Callable[[Any], None]


def checked(result: Any) -> Any:
    """Return a response or result, or raise the error that it reports."""
    if not getattr(result, "success", True):
        raise error_of_kind(getattr(result, "error", RobotError.kind), result.message)
    return result


def polls(timeout: float, period: float, names_known: Callable[[], int]) -> Iterator[None]:
    """Yield at once, and then ever more slowly until `timeout` (s) has passed.

    A wait that is meant for discovery goes on while that brings new names, since thirty clients
    that join a fleet at once can take longer to learn its thousands.
    """
    start, known, is_patient = time.monotonic(), None, timeout >= DISCOVERY_TIMEOUT
    while True:
        yield
        waited = time.monotonic() - start
        if is_patient and known is None and waited >= timeout - DISCOVERY_TIMEOUT / 2:
            known = names_known()
        if waited >= timeout:
            if known is None or waited > LONGEST_DISCOVERY or (now := names_known()) <= known:
                return
            known, timeout = now, waited + DISCOVERY_TIMEOUT
        time.sleep(min(max(period, POLL_SHARE * waited), SLOWEST_POLL))


class Done:
    """Not a threading.Event, whose lock stays held if Ctrl-C comes at the wrong moment."""

    def __init__(self, future: Any) -> None:
        self._future = future
        self._wake_up: SimpleQueue[Any] = SimpleQueue()
        future.add_done_callback(self._wake_up.put)

    def wait(self, timeout: float) -> bool:
        """Return whether the future, rclpy's or Python's, is done within `timeout` (s)."""
        if not self._future.done():
            with suppress(Empty):
                self._wake_up.get(timeout=timeout)
        return bool(self._future.done())


class Ending(NamedTuple):
    """How a goal has ended: a GoalStatus, and the action's result."""

    status: int
    result: Any


class RunningGoal:
    """A goal whose `future` gets an Ending. `check` raises if its server has gone."""

    def __init__(
        self,
        name: str,
        future: Any,
        cancel: Callable[[], object],
        check: Callable[[Done], None] = lambda done: None,
        poll_period: float = POLL_PERIOD,
    ) -> None:
        self._name, self._future, self._cancel, self._check = name, future, cancel, check
        self._done, self._cancel_sent, self._poll_period = Done(future), False, poll_period

    @property
    def done(self) -> bool:
        """Whether the result has arrived."""
        return bool(self._future.done())

    @property
    def status(self) -> int:
        """The GoalStatus of a goal that is done."""
        return int(self._future.result().status)

    def cancel(self) -> None:
        """Ask the server to stop; the goal has ended only when `wait` returns."""
        if not self._cancel_sent and not self.done:
            self._cancel_sent = True
            self._cancel()

    def wait(self, cancel_when: Callable[[], bool] = lambda: False) -> Any:
        """Return the result however the goal ended. Raises only if there is none."""
        count = itertools.count(1)
        while not self._done.wait(self._poll_period):
            if cancel_when():
                self.cancel()
            if not next(count) % POLLS_PER_CHECK:
                self._check(self._done)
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
        if self.status == GoalStatus.STATUS_CANCELED:
            raise CancelledError("cancelled")
        if self.status != GoalStatus.STATUS_SUCCEEDED:
            raise RobotError(getattr(result, "error_string", "") or f"{self._name} failed")
        return result


class _Endpoint:
    def _names_known(self) -> int:
        """Return how many names discovery has brought so far, where there is such a thing."""
        return 0


class Server(_Endpoint, ABC):
    """The other end of a service or an action."""

    def __init__(self, interface: Any, name: str) -> None:
        self.type, self.name = interface, name

    @abstractmethod
    def is_ready(self) -> bool:
        """Whether a server is known at this moment."""

    def wait(self, timeout: float = DISCOVERY_TIMEOUT) -> None:
        """Return when a server is known, or raise UnavailableError after `timeout` (s)."""
        for _ in polls(timeout, POLL_PERIOD, self._names_known):
            if self.is_ready():
                return
        raise UnavailableError(
            f"no node offers {self.name}; check that pib's nodes are running, "
            "in this namespace and ROS_DOMAIN_ID"
        )


class Service(Server):
    """A service's client that tells absence, timeout and refusal apart."""

    @abstractmethod
    def send(self, request: Any, timeout: float) -> Any:
        """Return the response, whatever it says, or raise why there is none."""

    def call(self, timeout: float = REPLY_TIMEOUT, **fields: Any) -> Any:
        """Send a request with these fields; return the response or raise its PibError."""
        return checked(self.send(self.type.Request(**fields), timeout))


class Action(Server):
    """An action's client that tells absence, rejection, abort and cancel apart."""

    @abstractmethod
    def send(self, goal: Any, on_feedback: Listener | None) -> RunningGoal:
        """Send a goal. `on_feedback` runs in the transport's thread, so it must be quick."""

    def start(self, on_feedback: Listener | None = None, **fields: Any) -> RunningGoal:
        """Send a goal with these fields."""
        return self.send(self.type.Goal(**fields), on_feedback)


class Topic(_Endpoint, ABC):
    """The newest message of a topic."""

    name: str

    @property
    @abstractmethod
    def has_publisher(self) -> bool:
        """Whether a publisher is known at this moment."""

    @abstractmethod
    def fetch(self) -> int:
        """Fetch what has arrived, and return how many messages have been fetched in all."""

    @abstractmethod
    def _newest(self) -> Any:
        """Return the last message that was fetched."""

    @property
    def has_message(self) -> bool:
        """Whether any message has arrived yet."""
        return self.fetch() > 0

    def get(self, timeout: float = 5.0, fresh: bool = False) -> Any:
        """Return the newest message, or with `fresh` the next, or raise UnavailableError."""
        return self.after(self.fetch() if fresh else 0, timeout)

    def after(self, count: int, timeout: float, check: Callable[[], None] = lambda: None) -> Any:
        """Return the newest message once more than `count` are fetched. `check` may raise."""
        for _ in polls(timeout, TOPIC_POLL_PERIOD, self._names_known):
            if self.fetch() > count:
                return self._newest()
            check()
        raise UnavailableError(
            f"nothing is published on {self.name}; "
            "check that the nodes are running and the robot is connected"
        )


class Transport(ABC):
    """Makes the endpoints for the names in `pib_core.ros.names`."""

    namespace = "/"
    clock_may_pause = False  # as a simulated one does
    is_immediate = False  # whether no message can still be on its way
    poll_period = POLL_PERIOD  # s between looks at a running goal's feedback and cancelling

    @abstractmethod
    def service(self, name: str) -> Service:
        """Return a new client of a service."""

    @abstractmethod
    def action(self, name: str) -> Action:
        """Return a new client of an action."""

    @abstractmethod
    def topic(self, name: str, lossy: bool = False) -> Topic:
        """Return a new subscription. For a `lossy` one, the publisher need not resend anything."""

    @abstractmethod
    def listen(self, name: str, listener: Listener) -> None:
        """Have a quick function called with each message of a topic."""

    def latest_frame(self, topic: str) -> Any:
        """Return a camera's next Image or CompressedImage."""
        raise UnavailableError("a camera needs pib's ROS nodes; reach them with --url")
