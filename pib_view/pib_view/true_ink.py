"""The ink that a simulator's pen has really left."""

import math
import time
from dataclasses import dataclass
from typing import Any

import numpy as np
import shapely
from rclpy.node import Node

from pib_core.arrays import Array
from pib_core.errors import PibError
from pib_core.paper import Paper
from pib_core.ros.calling import Service
from pib_core.ros.messages import paper_from_msg, strokes_from_msg
from pib_interfaces.srv import GetInk
from pib_view.feeds import Feeds
from pib_view.ink import DEFAULT_INK, Colors, PlannedInk, segments_of

# Each answer costs the executor time in proportion to the ink, so much ink is asked for rarely.
SHORTEST_PERIOD = 1.0  # s
POINTS_PER_SECOND = 2000
UNSEEN = 0.00005  # m by which a line may be straightened, a tenth of its width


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

    def __init__(self, node: Node, feeds: Feeds) -> None:
        self.snapshot: Snapshot | None = None
        self._feeds, self._service = feeds, Service(node, GetInk, "executor/get_ink")
        self._stage: Any = None
        self._angles: dict[str, float] = {}
        self._due = 0.0

    def refresh(self) -> None:
        """Ask again if the job has entered another state, or the arm has moved and it is time."""
        plan, angles = self._feeds.job_ink.value, self._feeds.angles.value
        stage = plan, self._feeds.status.value.state
        wanted = stage != self._stage or (angles != self._angles and time.monotonic() > self._due)
        if not (wanted and self._service.is_ready()):
            return
        self._stage, self._angles = stage, angles
        plan_time = self._feeds.plan_time(plan) if plan else 0.0
        try:
            answer = self._service.call()
        except PibError:
            self.snapshot, self._due = None, math.inf
            return
        segments = segments_of([_thinned(stroke) for stroke in strokes_from_msg(answer.ink)])
        plain = np.full((len(segments), 3), DEFAULT_INK, np.uint8)
        colors = plan.colors_for(segments) if plan else plain
        self.snapshot = Snapshot(segments, colors, paper_from_msg(answer.paper), plan, plan_time)
        self._due = time.monotonic() + max(
            SHORTEST_PERIOD, sum(answer.ink.lengths) / POINTS_PER_SECOND
        )


def _thinned(stroke: Array) -> Array:
    """A simulator notes a point at every step, far more than it takes to show the line."""
    if len(stroke) < 3:
        return stroke
    line = shapely.simplify(shapely.linestrings(stroke), UNSEEN, preserve_topology=False)
    return stroke[:1] if line.is_empty else np.asarray(shapely.get_coordinates(line))
