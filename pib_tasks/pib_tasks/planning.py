"""From a goal and the scene to a plan in the table domain."""

from collections.abc import Callable, Collection
from contextlib import suppress

from pib_core.files import read_bytes
from pib_core.objects import Objects
from pib_core.profile import Profile
from pib_ik.grasping import preferred_arms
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

    def problem(self, objects: Objects, guesses: Collection[Fact] = ()) -> Problem:
        """Return the problem for a scene. Raises InputError for a goal that makes no sense."""
        literals = {name: kind for name, (kind, _) in self.goal.literals.items()}
        facts = facts_of(objects) | self.remembered | self.setbacks.facts(objects) | set(guesses)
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
        """Return a plan, if possible one in which each thing is taken by its better hand."""
        hands, known = hand_names(objects), self.setbacks.facts(objects)
        doubted = {name for fact in known if fact[0].startswith("cannot") for name in fact[2:3]}
        guesses = [
            ("cannot-take", hands[preferred_arms(self._profile, each)[-1]], name.lower())
            for name, each in objects.items()
            if not each.fixed and not each.held_by and name.lower() not in doubted
        ]
        with suppress(ImpossibleGoalError):
            plan = find_plan(self.problem(objects, guesses), time_limit, check_cancelled)
            if all(step.name != "hand-over" for step in plan):
                return plan
        try:
            return find_plan(self.problem(objects), time_limit, check_cancelled)
        except ImpossibleGoalError:
            if not known:
                raise
            cause = self.setbacks.last_cause
            raise ImpossibleGoalError(f"the goal is impossible for pib's arms: {cause}") from None
