"""From a goal and the scene to a plan in the table domain."""

from collections.abc import Callable, Collection
from contextlib import suppress

from pib_core.files import read_bytes
from pib_core.objects import Objects
from pib_core.profile import Profile
from pib_ik.grasping import preferred_arms
from pib_tasks.foresight import foreseen
from pib_tasks.goals import TableGoal
from pib_tasks.pddl import Domain, Fact, ImpossibleGoalError, Problem, Step, find_plan
from pib_tasks.setbacks import Setbacks
from pib_tasks.table import facts_of, hand_names, table_domain, things_on_paper, types_of


class TablePlanner:
    """Plans for one goal, from the scene and from what the steps so far have taught."""

    def __init__(
        self, goal: str, objects: Objects, profile: Profile, actions: Collection[str] = ()
    ) -> None:
        self.domain: Domain = table_domain().with_actions(*actions) if actions else table_domain()
        self.goal, self._profile = TableGoal.parse(goal, types_of(objects)), profile
        self.setbacks = Setbacks()
        self.remembered: set[Fact] = set()  # what steps have done that no one can see
        for kind, text in self.goal.literals.values():
            if kind == "picture":
                read_bytes(text)  # A missing file shows before anything moves.

    def problem(self, objects: Objects, wishes: Collection[Fact] = ()) -> Problem:
        """Return the problem for a scene. Raises InputError for a goal that makes no sense."""
        literals = {name: kind for name, (kind, _) in self.goal.literals.items()}
        facts = facts_of(objects) | self.remembered | self.setbacks.facts(objects) | set(wishes)
        facts.add(("draws", hand_names(objects)[self._profile.arm]))
        if in_the_way := things_on_paper(self._profile.drawing_setup().paper, objects):
            for name in (name for name, kind in literals.items() if kind == "picture"):
                facts |= {("blocked", name), ("in-the-way", in_the_way[0].name.lower(), name)}
        return Problem(self.domain, types_of(objects) | literals, facts, self.goal.pddl)

    def plan(
        self,
        objects: Objects,
        time_limit: float,
        check_cancelled: Callable[[], None] = lambda: None,
    ) -> list[Step]:
        """Return a plan in which no hand plainly reaches too far."""
        while True:
            plan = self._search(objects, time_limit, check_cancelled)
            news = [each for each in foreseen(plan, objects) if not self.setbacks.has(each.facts)]
            if not news:
                return plan
            for setback in news:
                self.setbacks.add(setback)

    def _search(
        self, objects: Objects, time_limit: float, check_cancelled: Callable[[], None]
    ) -> list[Step]:
        """Return a plan; if possible with one thing in the air at a time, in its better hand."""
        known, in_turn = self.setbacks.facts(objects), list[Fact]([("one-at-a-time",)])
        in_turn += [("busy",)] * any(each.held_by for each in objects.values())
        for wishes in (in_turn + self._worse_hands(objects, known), in_turn, []):
            with suppress(ImpossibleGoalError):
                return find_plan(self.problem(objects, wishes), time_limit, check_cancelled)
        if known:
            raise ImpossibleGoalError(f"the goal is impossible for pib: {self.setbacks.last_cause}")
        raise ImpossibleGoalError("the goal is impossible: no sequence of actions reaches it")

    def _worse_hands(self, objects: Objects, known: Collection[Fact]) -> list[Fact]:
        """Rule out the worse hand for each thing, unless the better has had trouble with it."""
        hands, troubles = hand_names(objects), {f[1:3] for f in known if f[0].startswith("cannot")}
        facts: list[Fact] = []
        for name, each in objects.items():
            better, worse = (hands[arm] for arm in preferred_arms(self._profile, each))
            if not each.fixed and not each.held_by and (better, name.lower()) not in troubles:
                facts.append(("cannot-take", worse, name.lower()))
        return facts


def leads_to_goal(problem: Problem, plan: list[Step]) -> bool:
    """Whether the rest of a plan still works in the world as it is."""
    for step in plan:
        if not problem.allows(step):
            return False
        problem = problem.after(step)
    return problem.is_solved
