"""Where an exposed arm's servers run: they call each other directly, and a node lets others in."""

import threading
import time
import traceback
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

from rclpy.context import Context
from rclpy.executors import SingleThreadedExecutor

from pib_core.ros.host import ActionServer, Goal, GoalHandler, ServiceHandler, Timer
from pib_core.ros.local import LocalHost, LocalTransport
from pib_core.ros.names import FOLLOW
from pib_core.ros.running import destroy
from pib_core.ros.serving import PibNode
from pib_core.ros.transport import REPLY_TIMEOUT, Listener

ARM_NODE = "executor"  # by which clients know its diagnostics
TICK = 0.1  # s, of which every timer's period is taken to be a multiple


@dataclass
class _SharedTimer:
    ticks: int
    callback: Callable[[], None]
    runs: bool = True

    def cancel(self) -> None:
        self.runs = False

    def reset(self) -> None:
        self.runs = True


class Commons:
    """What all exposed arms share.

    One thread runs their timers, so a job's heartbeat is never later than the watchdog that counts
    on it. Sketches take turns, and so do plans: each thread that computes makes the fleet's step
    wait longer for Python's lock, and thirty plans at once would all be done last.
    """

    def __init__(self, log_error: Callable[[str], None]) -> None:
        self.sketching, self.planning = threading.RLock(), threading.Lock()
        self._timers: list[_SharedTimer] = []
        self._log_error, self._closed = log_error, threading.Event()
        self._thread = threading.Thread(target=self._tick, name="timers", daemon=True)
        self._thread.start()

    def timer(self, period: float, callback: Callable[[], None]) -> Timer:
        """Return a running timer, whose period (s) is by the wall clock."""
        self._timers.append(timer := _SharedTimer(max(1, round(period / TICK)), callback))
        return timer

    def close(self) -> None:
        """End all timers."""
        self._closed.set()
        self._thread.join()

    def _tick(self) -> None:
        count, due = 0, time.monotonic()
        while not self._closed.wait(due - time.monotonic()):
            count, due = count + 1, max(due + TICK, time.monotonic() + TICK / 2)
            for timer in self._timers:
                if timer.runs and not count % timer.ticks:
                    try:
                        timer.callback()
                    except Exception:  # The other robots' timers must go on.
                        self._log_error(traceback.format_exc())


class Spinner:
    """Spins one node in a thread of its own, since rclpy pays for each entity at each wake-up."""

    def __init__(self, node: PibNode) -> None:
        self._node, self._closing = node, threading.Event()
        self._executor = SingleThreadedExecutor(context=node.context)
        self._executor.add_node(node)
        self._thread = threading.Thread(target=self._spin, name=node.get_namespace(), daemon=True)
        self._thread.start()

    def run(self, work: Callable[[], object]) -> None:
        """Have the spinning thread do something, soon."""
        self._executor.create_task(work)

    def close(self) -> None:
        """Stop spinning, and destroy the node."""
        self.run(self._closing.set)
        self._thread.join()
        self._executor.shutdown()
        destroy(self._node)

    def _spin(self) -> None:
        while not self._closing.is_set():
            try:
                self._executor.spin_once()
            except Exception:  # such as a reply to a client that has gone
                self._node.log_error(traceback.format_exc())


class ArmNode(PibNode):
    """Its `offers` make its services and actions, by their names; each is called at most once."""

    def __init__(self, namespace: str, context: Context) -> None:
        super().__init__(
            ARM_NODE,
            namespace=namespace,
            context=context,
            use_global_arguments=False,
            enable_rosout=False,
            start_parameter_services=False,
        )
        self.offers: dict[str, Callable[[], object]] = {}

    def before_reply(self, service: str) -> None:
        """Wait until each caller's reader is known.

        A new client's request can overtake that news. DDS would wait for it too, but with Python's
        lock held, which stops the whole fleet.
        """
        name, deadline = self.resolve_service_name(service), time.monotonic() + REPLY_TIMEOUT
        while time.monotonic() < deadline:
            callers = self.get_publishers_info_by_topic(f"rq{name}Request", no_mangle=True)
            readers = self.get_subscriptions_info_by_topic(f"rr{name}Reply", no_mangle=True)
            if len(readers) >= len(callers):
                return
            time.sleep(TICK)


class ArmTransport(LocalTransport):
    """Joins the servers of one arm."""

    clock_may_pause = True
    poll_period = TICK  # A drawing has three threads that poll, and an arm moves only so often.

    def __init__(self, node: PibNode) -> None:
        super().__init__()
        self.namespace, self._outside = node.get_namespace(), node.transport

    def latest_frame(self, topic: str) -> Any:
        return self._outside.latest_frame(topic)


class ExposedHost(LocalHost):
    """A `LocalHost` whose services, actions and topics `node` offers too."""

    def __init__(
        self,
        transport: ArmTransport,
        name: str,
        values: Mapping[str, Any],
        node: ArmNode,
        commons: Commons,
    ) -> None:
        self._node, self._commons = node, commons
        super().__init__(transport, name, values)
        if name == "sketch":
            self._turn = commons.sketching

    def serve(self, name: str, handler: ServiceHandler, may_wait: bool = False) -> None:
        def in_turn(request: Any, response: Any) -> None:
            with self._turn:
                handler(request, response)

        super().serve(name, handler, may_wait)
        if "/_action/" not in name:  # The node's actions bring their own.
            # Even a quick one waits for its turn, which must not hold up a stop.
            outer = handler if may_wait else in_turn
            self._node.offers[name] = lambda: self._node.serve(name, outer, may_wait=True)

    def serve_action(
        self, name: str, handler: GoalHandler, on_accept: GoalHandler | None = None
    ) -> ActionServer:
        if name == "plan_drawing":
            handler = _in_turns(handler, self._commons.planning)
        inner = super().serve_action(name, handler, on_accept)
        if name == FOLLOW:  # The executor offers that itself, with the standard's error codes.
            return inner
        servers = [inner]
        self._node.offers[name] = lambda: servers.append(
            self._node.serve_action(name, handler, on_accept)
        )
        return _Together(servers)

    def publisher(self, name: str) -> Listener:
        inner, outer = super().publisher(name), self._node.publisher(name)

        def publish(message: Any) -> None:
            inner(message)
            outer(message)

        return publish

    def timer(self, period: float, callback: Callable[[], None]) -> Timer:
        def in_turn() -> None:
            with self._turn:
                callback()

        return self._commons.timer(period, in_turn)

    def log_news(self, text: str) -> None:
        self._node.log_news(text)

    def log_error(self, text: str) -> None:
        self._node.log_error(text)


class _Together(ActionServer):
    """One action's goals, from this process and from others."""

    def __init__(self, servers: list[ActionServer]) -> None:
        self._servers = servers

    @property
    def busy(self) -> bool:
        return any(server.busy for server in self._servers)

    def cancel_all(self) -> None:
        for server in self._servers:
            server.cancel_all()


def _in_turns(handler: GoalHandler, turn: threading.Lock) -> GoalHandler:
    def handle(goal: Goal) -> None:
        while not turn.acquire(timeout=TICK):
            goal.check_cancelled()
        try:
            handler(goal)
        finally:
            turn.release()

    return handle
