"""Reaching a goal: plan, run a step, check what it did, and plan again if the world differs."""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field

from pib_core.errors import (
    STOPPED,
    CancelledError,
    InputError,
    PibError,
    RobotError,
    UnreachableError,
)
from pib_core.objects import Objects
from pib_core.ros.client import Client
from pib_tasks.looking import StartNodes
from pib_tasks.pddl import ImpossibleGoalError, Step
from pib_tasks.planning import TablePlanner, leads_to_goal
from pib_tasks.settings import TaskSettings
from pib_tasks.steps import OutOfReachError, TableSteps
from pib_tasks.table import OBSERVED, facts_of

MOST_PLANS = 40
MOST_MISHAPS = 4  # drops and misses, after which a person should look
OBSTACLES = ("blocked", "cannot-take", "cannot-pass", "cannot-put", "busy")  # predicates
REMEDIES = ("in-the-way", "awkward")  # They last as long as the plan that counts on them.

Actions = Mapping[str, Callable[..., object]]  # the PDDL of each, and what runs it


@dataclass
class Achievement:
    """The steps that were done, as `(name argument ...)`, and how often pib has planned."""

    steps: list[str] = field(default_factory=list)
    plans: int = 0
    warnings: list[str] = field(default_factory=list)


class Executive:
    """Runs one task. `achievement` has what was done, however the task ends."""

    def __init__(
        self,
        client: Client,
        settings: TaskSettings,
        start_nodes: StartNodes = lambda *nodes: None,
        actions: Actions | None = None,
    ) -> None:
        self._client, self._settings, self._start_nodes = client, settings, start_nodes
        self._actions, self.achievement = dict(actions or {}), Achievement()
        self._doubted_at = 0  # the steps that were done when the setbacks were last forgotten
        self.tell: Callable[[list[Step]], object] = lambda plan: None  # empty while planning
        self.is_cancelled: Callable[[], bool] = lambda: False
        client.connect("set_objects", "pick", "place")

    def plan(self, goal: str) -> list[Step]:
        """Return the plan for the scene as it is. Nothing moves."""
        objects = self._client.set_objects()
        planner = TablePlanner(goal, objects, self._client.profile(), self._actions)
        self.achievement.plans += 1
        return planner.plan(objects, self._settings.time_limit, self._check)

    def achieve(self, goal: str, speed: float = 0.0) -> None:
        """Reach the goal. On a cancel, or if it gives up, pib first puts down what it holds."""
        planner = TablePlanner(
            goal, self._client.set_objects(), self._client.profile(), self._actions
        )
        steps = TableSteps(self._client, self._start_nodes, planner.setbacks, speed)
        steps.is_cancelled, steps.warnings = self.is_cancelled, self.achievement.warnings
        try:
            self._pursue(planner, steps)
        except (CancelledError, KeyboardInterrupt, UnreachableError) as error:
            if isinstance(error, UnreachableError) and not self.achievement.steps:
                raise
            self._put_all_down(steps)
            raise

    def _pursue(self, planner: TablePlanner, steps: TableSteps) -> None:
        plan: list[Step] = []
        mishaps, objects = 0, self._client.set_objects()
        while not (problem := planner.problem(objects)).is_solved:
            self._check()
            if not leads_to_goal(problem, plan):
                plan = self._replan(planner, objects)
            self.tell(plan)
            try:
                self._run(plan, objects, planner, steps)
            except OutOfReachError:
                plan = []
            except (RobotError, InputError) as error:
                # A thing that has been dropped, moved or taken away is no reason to give up.
                changed = facts_of(self._client.set_objects()) != facts_of(objects)
                mishaps += 1
                if str(error) == STOPPED or not changed or mishaps > MOST_MISHAPS:
                    raise
            else:
                self.achievement.steps.append(str(plan[0]))
                done = problem.after(plan.pop(0)).facts
                planner.remembered = {f for f in done if f[0] not in (*OBSERVED, *OBSTACLES)}
            objects = self._client.set_objects()

    def _replan(self, planner: TablePlanner, objects: Objects) -> list[Step]:
        if self.achievement.plans >= MOST_PLANS:
            cause = planner.setbacks.last_cause or "things do not stay where they are put"
            raise UnreachableError(f"pib gives up after {MOST_PLANS} plans: {cause}")
        self.achievement.plans += 1
        self.tell([])
        planner.remembered = {fact for fact in planner.remembered if fact[0] not in REMEDIES}
        try:
            return planner.plan(objects, self._settings.time_limit, self._check)
        except ImpossibleGoalError:
            # What was out of reach among other neighbours may be within it now.
            if self._doubted_at == len(self.achievement.steps):
                raise
            self._doubted_at = len(self.achievement.steps)
            planner.setbacks.forget()
            return self._replan(planner, objects)

    def _run(
        self, plan: list[Step], objects: Objects, planner: TablePlanner, steps: TableSteps
    ) -> None:
        self._check()
        for pddl, run in self._actions.items():
            if plan[0].name in _action_names(pddl):
                texts = {name: text for name, (_, text) in planner.goal.literals.items()}
                texts |= {name.lower(): name for name in objects}
                run(*(texts.get(name, name) for name in plan[0].arguments))
                return
        steps.run(plan, objects, planner.goal)

    def _check(self) -> None:
        if self.is_cancelled():
            raise CancelledError("cancelled")

    def _put_all_down(self, steps: TableSteps) -> None:
        for held in (each for each in self._client.set_objects().values() if each.held_by):
            try:
                steps.put_down(held)
            except PibError as error:
                self.achievement.warnings.append(f"pib still holds {held.name}: {error}")


def _action_names(pddl: str) -> list[str]:
    return re.findall(r"\(\s*:action\s+([^\s()]+)", re.sub(r";.*", "", pddl.lower()))
