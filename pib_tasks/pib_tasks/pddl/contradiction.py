"""Proves that a goal contradicts itself, as a ring of blocks does, where a search takes hours."""

from collections.abc import Callable, Iterable

from pib_tasks.pddl.grounded import GroundedTask


def is_contradictory(task: GroundedTask, check: Callable[[], None]) -> bool:
    """Return True if some of the goal's facts are not all true, and no step can complete them.

    Sets of facts are bit masks. Derived facts and the conditions of effects are taken to be
    as one wishes, so True is always a proof.
    """

    def mask(facts: Iterable[int]) -> int:
        return sum(1 << fact for fact in set(facts) if task.layers[fact] < 0)

    steps = [
        (
            [fact for fact in preconditions if task.layers[fact] < 0],
            mask(preconditions),
            mask(fact for _, fact in effects),
            mask(old for needs, fact in effects if not needs for old in task.siblings[fact]),
        )
        for _, preconditions, effects in task.operators
    ]
    initial = reached = mask(task.initial)
    # For each fact, those that may be true along with it: the h^2 reachability of pairs.
    partners = [initial if initial >> fact & 1 else 0 for fact in range(len(task.layers))]
    outcomes: dict[int, int] = {}  # For each usable step, the facts that may be true after it.
    has_grown = True
    while has_grown:
        has_grown = False
        for index, (preconditions, needed, added, replaced) in enumerate(steps):
            if index % 200 == 0:
                check()
            before = reached
            for fact in preconditions:
                before &= partners[fact]
            after = before & ~replaced | added
            if needed & ~before or outcomes.get(index) == after:
                continue
            outcomes[index], has_grown = after, True
            reached |= added
            for _, fact in task.operators[index].effects:
                new = after & ~partners[fact]
                partners[fact] |= new
                while new:
                    other = new.bit_length() - 1
                    partners[other] |= 1 << fact
                    new ^= 1 << other
    # Take away the facts that can come true last. If the rest can never be completed, it must
    # have been true from the start.
    wanted, previous = mask(task.goal), -1
    while wanted != previous:
        check()
        previous = wanted
        for index, after in outcomes.items():
            if not wanted & ~after:
                _, needed, added, _ = steps[index]
                wanted &= ~added | needed
    return bool(wanted & ~initial)
