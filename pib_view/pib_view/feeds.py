"""What the running nodes publish, in the form in which the page shows it."""

import math
import threading
import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Generic, TypeVar

import numpy as np
import shapely

from pib_core.arrays import Array
from pib_core.errors import PibError
from pib_core.model import RobotModel
from pib_core.objects import Objects
from pib_core.paper import Paper
from pib_core.profile import Profile
from pib_core.ros.client import Client
from pib_core.ros.interfaces import JobStatus, JointState, Plan
from pib_core.ros.messages import plan_from_msg
from pib_core.ros.object_messages import objects_from_msg
from pib_core.ros.state import JOB_AT_REST
from pib_core.ros.transport import Topic
from pib_view.ink import DEFAULT_INK, Colors, PlannedInk, is_plan_for, segments_of

Value = TypeVar("Value")

SILENCE_TIMEOUT = 5.0  # s after which a node that should be publishing counts as gone
MAX_FORECAST = 0.3  # s for which the ink runs on between two statuses
# Each answer costs the executor time in proportion to the ink, so much ink is asked for rarely.
SHORTEST_PERIOD = 1.0  # s
POINTS_PER_SECOND = 2000
UNSEEN = 0.00005  # m by which a line may be straightened, a tenth of its width


class Feed(Generic[Value]):
    """A topic's newest value, converted only if asked for, and again when its `basis` changes."""

    def __init__(
        self,
        topic: Topic,
        convert: Callable[[Any], Value],
        initial: Value,
        basis: "Feed[Any] | None" = None,
    ) -> None:
        self._topic, self._convert, self._lock = topic, convert, threading.Lock()
        self._count, self._value, self._fetched_at = 0, initial, time.monotonic()
        self._basis = basis
        self._based_on: object = None

    @property
    def age(self) -> float:
        """Seconds since the last message was fetched."""
        self._fetch()
        return time.monotonic() - self._fetched_at

    @property
    def value(self) -> Value:
        """The last message, converted."""
        self._fetch()
        return self._value

    def _fetch(self) -> None:
        with self._lock:
            count, based_on = self._topic.fetch(), self._basis and self._basis.value
            if count != self._count:
                self._fetched_at = time.monotonic()
            if count and (count != self._count or based_on is not self._based_on):
                self._value = self._convert(self._topic.get())
                self._count, self._based_on = count, based_on


class Feeds:
    """Until the nodes are heard, there is no model, and nothing is going on."""

    def __init__(self, client: Client) -> None:
        topic, idle = client.topic, JobStatus(state=JobStatus.IDLE)
        self.model: Feed[RobotModel | None] = Feed(
            topic("robot_description"), lambda _: client.model(), None
        )
        self.profile = Feed(topic("profile"), lambda _: client.profile(), Profile())
        states = client.transport.topic("joint_states", lossy=True)
        self.angles: Feed[dict[str, float]] = Feed(states, self._angles_of, {}, self.model)
        self.stopped = Feed(topic("stopped"), lambda flag: bool(flag.data), False)
        self.status = Feed(topic("job_status"), lambda status: status, idle)
        self.job_ink = Feed(topic("job_plan"), self._ink_of, None, self.model)
        self.objects: Feed[Objects] = Feed(
            topic("objects"), lambda scene: objects_from_msg(scene.objects), {}
        )

    @property
    def job_runs(self) -> bool:
        """Whether a job is under way and its node is still heard."""
        return self.status.value.state not in JOB_AT_REST and self.status.age < SILENCE_TIMEOUT

    def plan_time(self, ink: PlannedInk) -> float:
        """Return how far the job has come in this plan, smoothly between two statuses."""
        status = self.status.value
        if status.duration != ink.plan.duration:
            return 0.0  # Plan and status travel apart, so one may still be that of the last job.
        running = status.state == JobStatus.DRAWING
        return float(status.plan_time + running * status.speed * min(self.status.age, MAX_FORECAST))

    def _angles_of(self, state: JointState) -> dict[str, float]:
        home = model.anatomy.home if (model := self.model.value) else {}
        return {**home, **dict(zip(state.name, state.position, strict=False))}

    def _ink_of(self, message: Plan) -> PlannedInk | None:
        if not (len(message.pen_down) and (model := self.model.value)):
            return None
        return (
            PlannedInk(plan, model) if is_plan_for(plan := plan_from_msg(message), model) else None
        )


@dataclass(frozen=True, eq=False)
class Snapshot:
    """The sheet as it was when the job with this `plan` had come to `plan_time`."""

    segments: Array
    colors: Colors
    paper: Paper
    plan: PlannedInk | None
    plan_time: float


class TrueInk:
    """`snapshot` is None where the backend does not know its ink, as a physical pib does not."""

    def __init__(self, client: Client, feeds: Feeds) -> None:
        self.snapshot: Snapshot | None = None
        self._feeds, self._client = feeds, client
        self._stage: Any = None
        self._angles: dict[str, float] = {}
        self._due = 0.0

    def refresh(self) -> None:
        """Ask again if the job has entered another state, or the arm has moved and it is time."""
        plan, angles = self._feeds.job_ink.value, self._feeds.angles.value
        stage = plan, self._feeds.status.value.state
        wanted = stage != self._stage or (angles != self._angles and time.monotonic() > self._due)
        if not (wanted and self._client.service("executor/get_ink").is_ready()):
            return
        self._stage, self._angles = stage, angles
        plan_time = self._feeds.plan_time(plan) if plan else 0.0
        try:
            strokes, paper = self._client.ink()
        except PibError:
            self.snapshot, self._due = None, math.inf
            return
        segments = segments_of([_thinned(stroke) for stroke in strokes])
        plain = np.full((len(segments), 3), DEFAULT_INK, np.uint8)
        colors = plan.colors_for(segments) if plan else plain
        self.snapshot = Snapshot(segments, colors, paper, plan, plan_time)
        self._due = time.monotonic() + max(
            SHORTEST_PERIOD, sum(map(len, strokes)) / POINTS_PER_SECOND
        )


def _thinned(stroke: Array) -> Array:
    """A simulator notes a point at every step, far more than it takes to show the line."""
    if len(stroke) < 3:
        return stroke
    line = shapely.simplify(shapely.linestrings(stroke), UNSEEN, preserve_topology=False)
    return stroke[:1] if line.is_empty else np.asarray(shapely.get_coordinates(line))
