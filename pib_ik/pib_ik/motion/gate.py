"""The gate: everything that pib moves is checked here, and watched for as long as it runs."""

import threading
import time
from collections.abc import Callable, Collection, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from typing import Protocol

import numpy as np

from pib_core.arrays import Array
from pib_core.errors import STOPPED, CancelledError, RobotError, UnreachableError
from pib_core.model import RobotModel
from pib_core.motors import check_known
from pib_core.trajectory import Trajectory
from pib_ik.motion.checks import Checks, check_trajectory, hit_ahead, stay_apart
from pib_ik.motion.planner import SpeedLimits, plan_route
from pib_ik.motion.queues import POLL_PERIOD
from pib_ik.motion.target_solver import TargetSolution, TargetSolver
from pib_ik.motion.targets import limb_of, parts_of
from pib_ik.world.boxes import Box
from pib_ik.world.scene import Scene

TRAFFIC_POLL_PERIOD = REPORT_PERIOD = 0.1  # s


class Robot(Protocol):
    """What the gate needs of the robot and its surroundings."""

    def scene(self, fresh: bool = False) -> Scene:
        """Return the one shared scene; with `fresh`, that of the next joint state."""

    def boxes(self) -> Sequence[Box]:
        """Return the scene's boxes and those of the objects that stand in it, at once."""

    def is_stopped(self) -> bool:
        """Whether a stop holds."""

    def drawing(self) -> Trajectory | None:
        """Return the plan of the job that is at the paper. Other motions keep out of its way."""

    def check_not_drawing_with(self, joints: Collection[str]) -> None:
        """Raise RobotError rather than take a job's arm or fingers away in mid-stroke."""

    def follow(self, trajectory: Trajectory, cancel_when: Callable[[float], bool]) -> None:
        """Run a trajectory, asking `cancel_when` with the seconds that have run."""


@dataclass(eq=False)
class Request:
    """One goal on its way through the gate, and how far it has come, however it ends."""

    checks: Checks = field(default_factory=Checks)
    closest: bool = False  # whether to go as near as possible to a target that is out of reach
    cancelled: threading.Event = field(default_factory=threading.Event)
    report: Callable[[str, float], None] = lambda state, progress: None
    duration: float = 0.0  # s of motion
    arrival: tuple[TargetSolution, Array] | None = None  # the last target, and the joints by it

    def check_cancelled(self) -> None:
        """Raise CancelledError once the goal is cancelled."""
        if self.cancelled.is_set():
            raise CancelledError("cancelled")


class Gate:
    """Checks one motion at a time, and runs it beside the others as soon as they cannot meet.

    The caller must be first in the queue of every part that it moves. A refusal is an
    UnreachableError that names what is in the way, or a RobotError.
    """

    def __init__(self, robot: Robot) -> None:
        self.robot = robot
        self._checking = threading.Lock()
        self._running: dict[Trajectory, Checks] = {}

    def move(self, request: Request, solve: TargetSolver, limits: SpeedLimits) -> None:
        """Go where `solve` says, by a route around whatever is in the way."""

        def plan(scene: Scene) -> tuple[Scene, Trajectory]:
            solution = solve(replace(scene, pen_may_touch=False))
            self.robot.check_not_drawing_with(solution.names)
            request.arrival = solution, solution.positions
            if solution.problem and not request.closest:
                raise UnreachableError(solution.problem)
            route = _moving_part(plan_route(solution, limits, request.check_cancelled))
            if route.duration:
                check_trajectory(solution.scene, route, may_leave_boxes=True)
            return solution.scene, route

        with self._admitted(request, plan, fresh=True) as (scene, route):
            assert request.arrival is not None
            solution = request.arrival[0]
            try:
                self._follow(request, "moving", scene, route)
            except (CancelledError, UnreachableError, RobotError):
                request.arrival = solution, self.robot.scene(True).positions(solution.names)
                raise
        if solution.problem:
            raise UnreachableError(f"{solution.problem}; moved as near as possible")

    def play(self, request: Request, trajectory: Trajectory) -> None:
        """Run a trajectory as it is, from where the robot stands."""
        leads_in = trajectory.times[0] > 0  # The executor then goes straight to the first point.

        def plan(scene: Scene) -> tuple[Scene, Trajectory]:
            if not request.checks.pen_may_touch:
                self.robot.check_not_drawing_with(trajectory.joint_names)
            if not leads_in:
                scene = scene.moved(trajectory.joint_names, trajectory.positions[0])
            return self._checked(request.checks, scene, trajectory, True), trajectory

        with self._admitted(request, plan, fresh=leads_in) as (scene, _):
            self._follow(request, "playing", scene, trajectory)

    def check(self, checks: Checks, trajectory: Trajectory) -> None:
        """Raise what `play` would, were the robot at the first point. Nothing moves."""
        self._check_released()
        self._checked(checks, checks.applied(self.robot.scene()), trajectory, False)

    def _checked(self, checks: Checks, scene: Scene, trajectory: Trajectory, starts: bool) -> Scene:
        if not checks.boxes_only:
            check_known(trajectory.joint_names, scene.unknown)
        scene = checks.for_drawing(scene, trajectory)
        check_trajectory(scene, trajectory, starts, checks.boxes_only)
        return scene

    def _check_released(self) -> None:
        if self.robot.is_stopped():
            raise RobotError(STOPPED)

    @contextmanager
    def _admitted(
        self, request: Request, plan: Callable[[Scene], tuple[Scene, Trajectory]], fresh: bool
    ) -> Iterator[tuple[Scene, Trajectory]]:
        """Plan, and again after each change in the traffic, until the motion may start."""
        while True:
            request.report("planning", 0.0)
            self._check_released()
            while not self._checking.acquire(timeout=POLL_PERIOD):
                request.check_cancelled()
            try:
                # Read first: a motion that ends after this shows in the joint state that follows.
                running, drawing = dict(self._running), self.robot.drawing()
                scene = request.checks.applied(self.robot.scene(fresh))
                for other in running:
                    scene = scene.moved(other.joint_names, other.positions[-1])
                scene, trajectory = plan(scene)
                others = _traffic(scene.model, trajectory, running, drawing)
                if not others or stay_apart(scene, trajectory, others):
                    self._running[trajectory] = request.checks
                    break
            finally:
                self._checking.release()
            request.report("queued", 0.0)
            while running.keys() <= self._running.keys() and drawing is self.robot.drawing():
                request.cancelled.wait(TRAFFIC_POLL_PERIOD)
                request.check_cancelled()
        try:
            request.check_cancelled()
            yield scene, trajectory
        finally:
            del self._running[trajectory]

    def _follow(self, request: Request, state: str, scene: Scene, trajectory: Trajectory) -> None:
        """Run a checked trajectory, and halt it if a box is put in its way."""
        before, reported, boxes, hit = request.duration, 0.0, scene.obstacles, None

        def must_halt(elapsed: float) -> bool:
            nonlocal reported, boxes, hit
            request.duration = before + elapsed
            if time.monotonic() - reported > REPORT_PERIOD:
                reported = time.monotonic()
                request.report(state, min(elapsed / trajectory.duration, 1.0))
            if not hit and (present := list(self.robot.boxes())) != boxes:
                added, boxes = [box for box in present if box not in boxes], present
                hit = hit_ahead(scene, added, trajectory, elapsed)
            return request.cancelled.is_set() or hit is not None

        try:
            if trajectory.duration:
                self.robot.follow(trajectory, must_halt)
        except CancelledError:
            if not hit:
                raise
        if hit:
            raise UnreachableError(f"halted, since further on {hit}; clear the way and try again")
        request.duration = before + trajectory.duration


def _traffic(
    model: RobotModel,
    trajectory: Trajectory,
    running: dict[Trajectory, Checks],
    drawing: Trajectory | None,
) -> list[Trajectory]:
    """Return what a motion must keep apart from. A job counts with all of its plan."""
    free = [other for other, checks in running.items() if not checks.pen_may_touch]
    moved = {name for each in (trajectory, *free) for name in each.joint_names}
    if not drawing or not moved.isdisjoint(drawing.joint_names):
        return [*running]
    # A job's own hand opens only while its arm stands still, to change pens.
    own_hand = limb_of(model, drawing.joint_names)[1]
    return [*running] if parts_of(model, moved) == [own_hand] else [*free, drawing]


def _moving_part(route: Trajectory) -> Trajectory:
    """Leave out the joints that stand still; they may be outside their limits, or have no motor."""
    if not (columns := np.flatnonzero(np.ptp(route.positions, axis=0)).tolist()):
        return route
    names = [route.joint_names[column] for column in columns]
    return Trajectory(names, route.times, route.positions[:, columns], route.velocities[:, columns])
