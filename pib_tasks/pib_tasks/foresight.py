"""Steps that are plainly out of reach, found by walking through a plan before anything moves."""

from collections.abc import Iterator, Sequence

from pib_core.objects import Objects, SceneObject
from pib_ik.grasping import sign_of
from pib_tasks.pddl import Fact, Step
from pib_tasks.setbacks import Setback, base_of
from pib_tasks.table import arm_of

ACROSS = 0.14  # m past pib's middle, beyond which its chest is in an arm's way


def foreseen(plan: Sequence[Step], objects: Objects) -> Iterator[Setback]:
    """Yield a setback for each step that has a hand reach too far across."""
    things = {name.lower(): each for name, each in objects.items()}
    # What each thing's tower stands on; None once pib has chosen its place.
    bases: dict[str, SceneObject | None] = {
        name: None if each.hidden or each.held_by else base_of(each, objects)
        for name, each in things.items()
    }
    for step in plan:
        match (step.name, *step.arguments):
            case ("pick" | "fetch-pen", hand, name, _):
                if bases[name] is base_of(things[name], objects) and _is_across(hand, things[name]):
                    cause = f"the {arm_of(hand)} hand cannot reach across to {things[name].name}"
                    yield Setback([("cannot-take", hand, name)], [things[name]], cause)
            case ("stack", hand, name, onto):
                if (base := bases[onto]) and _is_across(hand, base):
                    facts: list[Fact] = [("cannot-put", hand, each, onto) for each in things]
                    cause = f"the {arm_of(hand)} hand cannot reach across to {base.name}"
                    loose = [fact for fact in facts if not things[fact[2]].fixed]
                    yield Setback(loose, [base], cause, [base])
                bases[name] = base
            case ("place" | "move-aside" | "move-closer" | "return-pen", _, name, *_):
                bases[name] = None


def _is_across(hand: str, thing: SceneObject) -> bool:
    return bool(thing.center[1] * sign_of(arm_of(hand)) < -ACROSS)
