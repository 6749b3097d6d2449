"""A robot for the gate that only notes what it is told to do."""

from collections.abc import Callable, Collection, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace

from pib_core.arrays import Array
from pib_core.errors import UnreachableError
from pib_core.plan_settings import PlanSettings
from pib_core.trajectory import Trajectory
from pib_fleet.arms.stages import Stage
from pib_ik.motion import Checks, Gate, Request, SpeedLimits, Target, TargetSolution, solve_target
from pib_ik.world import Box, Scene

LIMITS = SpeedLimits(PlanSettings.joint_speed, PlanSettings.joint_acceleration)
GENTLE = replace(LIMITS, fraction=0.3)  # near an object

Contacts = Collection[tuple[str, str]]


class Rehearsal:
    """Collects the `stages` that the gate lets through, and has the scene after them in `now`."""

    def __init__(self, scene: Scene) -> None:
        self.now, self._start, self._gate = scene, scene.joints, Gate(self)
        self.stages: list[Stage] = []

    def reach(self, target: Target) -> None:
        """Go to a target, around whatever is in the way."""
        self._gate.move(Request(), lambda scene: solve_target(scene, target), LIMITS)

    def go(self, values: Mapping[str, float]) -> None:
        """Go to these joint values, if any."""
        if values:
            self.reach(_joints_target(values))

    def glide(self, names: Sequence[str], line: Array, contacts: Contacts = ()) -> None:
        """Follow (N, M) values of some joints, slowly. The `contacts` may touch meanwhile."""

        def solve(scene: Scene) -> TargetSolution:
            scene = replace(scene, contacts=contacts)
            return TargetSolution(scene, tuple(names), line[-1], lambda _: (0.0, 0.0), line=line)

        self._gate.move(Request(), solve, GENTLE)

    def draw(self, plan: Trajectory) -> None:
        """Run a drawing from its first point."""
        self._gate.play(Request(Checks(pen_may_touch=True)), plan)

    def go_back(self, names: Collection[str]) -> None:
        """Bring joints as near to where they started as is free, which may be where they are."""
        if values := {name: self._start[name] for name in names}:
            target = _joints_target(values)
            with suppress(UnreachableError):  # With `closest`, this is raised after the motion.
                self._gate.move(Request(closest=True), lambda s: solve_target(s, target), LIMITS)

    def scene(self, fresh: bool = False) -> Scene:
        return self.now

    def boxes(self) -> Sequence[Box]:
        return self.now.obstacles

    def is_stopped(self) -> bool:
        return False

    def drawing(self) -> Trajectory | None:
        return None

    def check_not_drawing_with(self, joints: Collection[str]) -> None:
        """One motion follows another, so none takes an arm from a drawing."""

    def follow(self, trajectory: Trajectory, cancel_when: Callable[[float], bool]) -> None:
        self.stages.append(trajectory)
        self.now = self.now.moved(trajectory.joint_names, trajectory.positions[-1])


def _joints_target(values: Mapping[str, float]) -> Target:
    return Target("joints", joint_names=tuple(values), positions=tuple(values.values()))
