"""What the running nodes publish, in the form in which the page shows it."""

import threading
import time
from collections.abc import Callable
from typing import Any, Generic, TypeVar

from rclpy.node import Node
from rclpy.qos import QoSProfile, ReliabilityPolicy
from rclpy.serialization import deserialize_message
from sensor_msgs.msg import JointState
from std_msgs.msg import Bool, String

from pib_core.joints import HOME
from pib_core.model import RobotModel, pib_model
from pib_core.profile import Profile
from pib_core.ros.messages import plan_from_msg
from pib_core.ros.topics import LATCHED, Latest
from pib_interfaces.msg import JobStatus, Plan
from pib_view.ink import PlannedInk

Value = TypeVar("Value")

# The executor need not keep or resend anything for a viewer.
NEWEST_ONLY = QoSProfile(depth=1, reliability=ReliabilityPolicy.BEST_EFFORT)
SILENCE = 5.0  # s after which a node that should be publishing counts as gone
MAX_FORECAST = 0.3  # s for which the ink runs on between two statuses
AT_REST = (JobStatus.IDLE, JobStatus.DONE, JobStatus.CANCELLED, JobStatus.FAILED)


class Feed(Generic[Value]):
    """A topic's newest value. Each message is converted at most once, and only if asked for."""

    def __init__(
        self,
        node: Node,
        message_type: Any,
        topic: str,
        convert: Callable[[Any], Value],
        initial: Value,
    ) -> None:
        self._type, self._convert = message_type, convert
        self._data, self._arrived_at = b"", time.monotonic()
        self._converted, self._lock = (self._data, initial), threading.Lock()
        node.create_subscription(message_type, topic, self._keep, LATCHED, raw=True)

    def _keep(self, data: bytes) -> None:
        self._data, self._arrived_at = data, time.monotonic()

    @property
    def age(self) -> float:
        """Seconds since the last message."""
        return time.monotonic() - self._arrived_at

    @property
    def value(self) -> Value:
        with self._lock:
            if (data := self._data) != self._converted[0]:
                self._converted = data, self._convert(deserialize_message(data, self._type))
            return self._converted[1]


class AngleFeed:
    """A feed of the joints' angles, which are fetched on demand because they come so often."""

    def __init__(self, node: Node) -> None:
        self._states, self._lock = (
            Latest(node, JointState, "joint_states", NEWEST_ONLY),
            threading.Lock(),
        )
        self._count, self._angles, self._fetched_at = 0, HOME, time.monotonic()

    @property
    def age(self) -> float:
        self._fetch()
        return time.monotonic() - self._fetched_at

    @property
    def value(self) -> dict[str, float]:
        self._fetch()
        return self._angles

    def _fetch(self) -> None:
        with self._lock:
            if (count := self._states.fetch()) != self._count:
                state = self._states.get()
                self._angles = HOME | dict(zip(state.name, state.position, strict=False))
                self._count, self._fetched_at = count, time.monotonic()


class Feeds:
    """Until the nodes are heard, these describe an ideal pib at home."""

    def __init__(self, node: Node) -> None:
        self.model = Feed(
            node, String, "robot_description", lambda text: RobotModel(text.data), pib_model()
        )
        self.profile = Feed(
            node, String, "profile", lambda text: Profile.from_json(text.data), Profile()
        )
        self.angles = AngleFeed(node)
        self.stopped = Feed(node, Bool, "stopped", lambda flag: bool(flag.data), False)
        self.status = Feed(
            node, JobStatus, "job_status", lambda status: status, JobStatus(state=JobStatus.IDLE)
        )
        self.job_ink = Feed(node, Plan, "job_plan", _ink_of, None)

    @property
    def job_runs(self) -> bool:
        return self.status.value.state not in AT_REST and self.status.age < SILENCE

    def plan_time(self, ink: PlannedInk) -> float:
        """Return how far the job has come in this plan, smoothly between two statuses."""
        status = self.status.value
        if status.duration != ink.plan.duration:
            return 0.0  # Plan and status travel apart, so one may still be that of the last job.
        running = status.state == JobStatus.DRAWING
        return float(status.plan_time + running * status.speed * min(self.status.age, MAX_FORECAST))


def _ink_of(message: Plan) -> PlannedInk | None:
    return PlannedInk(plan_from_msg(message)) if len(message.pen_down) else None
