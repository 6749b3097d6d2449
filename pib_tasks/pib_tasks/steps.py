"""The table domain's actions, each run through the gate or another node."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from pib_core.errors import PibError, UnavailableError, UnreachableError
from pib_core.files import read_bytes
from pib_core.joints import ARMS
from pib_core.objects import BOARD, Objects, SceneObject, object_named
from pib_core.resting import support_of
from pib_core.ros.client import Client
from pib_core.ros.interfaces import PlanOptions
from pib_core.ros.messages import packed_bytes, sendable
from pib_core.ros.transport import checked
from pib_ik.grasping import sign_of, spots_for, spread
from pib_tasks.goals import TableGoal
from pib_tasks.looking import StartNodes, look_for
from pib_tasks.pddl import Fact, Step
from pib_tasks.setbacks import Setback, Setbacks
from pib_tasks.table import arm_of, hand_names, on_paper

ELSEWHERE = 0.07  # m from a place that gave trouble
SPOTS_TRIED = 20


class OutOfReachError(UnreachableError):
    """A step has been refused, and what follows from that is among the setbacks."""


class TableSteps:
    """Runs the steps of one task."""

    def __init__(
        self, client: Client, start_nodes: StartNodes, setbacks: Setbacks, speed: float
    ) -> None:
        self._client, self._start_nodes, self._setbacks = client, start_nodes, setbacks
        self._speed, self._objects = speed, dict[str, SceneObject]()
        self._picked_from: dict[str, Any] = {}
        self.warnings: list[str] = []
        self.is_cancelled: Callable[[], bool] = lambda: False

    def run(self, plan: Sequence[Step], objects: Objects, goal: TableGoal) -> None:
        """Run a plan's first step; the next one decides the grasp. Raises OutOfReachError."""
        (step, *later), self._objects = plan, dict(objects)
        match (step.name, *step.arguments):
            case ("pick" | "fetch-pen", hand, name, _) | ("hand-over", _, hand, name):
                self._take(hand, name, _aim(hand, later))
            case ("place" | "stack" | "return-pen", hand, name, onto):
                self._put(hand, name, onto)
            case ("move-aside" | "move-closer", hand, name, *subject):
                # Aside is on the hand's own side, and closer is where both hands reach.
                side = 0.0 if not subject else sign_of(arm_of(hand))
                self._move(hand, name, side, off_paper=bool(goal.literals.keys() & subject))
            case ("look-for", name):
                look_for(self._client, self._start_nodes, self._thing(name), objects)
            case ("draw", hand, picture, _):
                self._draw(hand, goal.literals[picture][1])
            case ("say", words):
                self._say(goal.literals[words][1])

    def put_down(self, held: SceneObject) -> None:
        """Put a thing on the board or in its rack, whether or not the task is cancelled."""
        goal = self._client.action("place").start(object=held.name, speed=self._speed)
        checked(goal.wait())

    def _take(self, hand: str, name: str, onto: str) -> None:
        thing, order = self._thing(name), {"object": name, "arm": arm_of(hand)}
        if not thing.held_by:
            self._picked_from[name] = thing.center
        onto = "" if thing.kind == "pen" and onto == BOARD else onto
        result = self._call("pick", **order, onto=onto)
        if result.success:
            if not result.confirmed:
                self.warnings.append(result.message)
            return
        fact: Fact = "cannot-take", hand, name
        if onto and (alone := self._call("pick", **order, dry_run=True)).success:
            fact = "cannot-put", hand, name, onto
        elif thing.held_by:
            fact = "cannot-pass", hand_names(self._objects)[thing.held_by], name
        elif onto:
            result, onto = alone, ""
        if result.in_the_way and not thing.held_by and self._other_hand_takes(hand, name, onto):
            result.in_the_way = []
        raise self._refusal(result, fact, name, *filter(None, (name, onto)))

    def _other_hand_takes(self, hand: str, name: str, onto: str) -> bool:
        (other,) = set(ARMS) - {arm_of(hand)}
        order: dict[str, Any] = {"object": name, "arm": other, "onto": onto, "dry_run": True}
        return bool(self._client.action("pick").start(**order).wait(self.is_cancelled).success)

    def _put(self, hand: str, name: str, onto: str) -> None:
        if not (result := self._call("place", object=name, onto=onto)).success:
            raise self._refusal(result, ("cannot-put", hand, name, onto), onto, name, onto)

    def _move(self, hand: str, name: str, side: float, off_paper: bool) -> None:
        """Put a thing on the board, away from where it has been in the way or hard to reach."""
        held, board = self._thing(name), self._objects[BOARD]
        thing = held.in_base(self._client.model(), self._client.commanded_joints())
        bad = self._setbacks.bad_places[held.name]
        bad.append(self._picked_from.get(name, thing.center))
        spots = spots_for(thing, board, self._objects, None, side)
        spots = spots[np.linalg.norm((spots[:, None] - bad)[..., :2], axis=2).min(1) > ELSEWHERE]
        if off_paper:
            paper = self._client.profile().drawing_setup().paper
            spots = spots[~on_paper(paper, spots, float(np.linalg.norm(thing.size)))]
        for spot in spread(spots, SPOTS_TRIED):
            if self._call("place", object=name, onto=BOARD, at=spot[:2].tolist()).success:
                return
        if not off_paper and self._call("place", object=name, onto=BOARD).success:
            return
        where = "beside the paper" if off_paper else "on the board"
        cause = f"the {held.held_by} hand finds no room for {held.name} {where}"
        self._setbacks.add(Setback([("cannot-put", hand, name, BOARD)], [held], cause))
        raise OutOfReachError(cause)

    def _draw(self, hand: str, path: str) -> None:
        self._start_nodes("sketch", "draw")
        picture = {"path": sendable(path), "data": packed_bytes(read_bytes(path))}
        options = {"plan_options": PlanOptions(arm=arm_of(hand)), "single_pen": True}
        result = self._client.run("draw", None, self.is_cancelled, **picture, **options)
        self.warnings += result.warnings

    def _say(self, text: str) -> None:
        self._start_nodes("audio")
        try:
            self._client.run("speak", None, self.is_cancelled, text=sendable(text))
        except UnavailableError as error:
            if self._client.motors().physical:
                raise
            self.warnings.append(f"the simulated pib is silent: {error}")

    def _call(self, action: str, **order: Any) -> Any:
        """Return the result of a goal that has succeeded or is out of reach; raise all else."""
        goal = self._client.action(action).start(speed=self._speed, **order)
        try:
            result = goal.wait(self.is_cancelled)
        except BaseException as error:
            if not isinstance(error, PibError):
                goal.cancel()
                goal.wait()
            raise
        return result if result.error == UnreachableError.kind else checked(result)

    def _refusal(self, result: Any, fact: Fact, subject: str, *about: str) -> OutOfReachError:
        """Prefer moving what is in the way of `subject`; where that will not help, `fact` holds."""
        setbacks, cause, blocked = self._setbacks, result.message, self._thing(subject)
        in_the_way = [self._thing(name) for name in result.in_the_way]
        movable = filter(setbacks.may_move, in_the_way)
        lowest = min(movable, key=lambda each: each.top, default=None)
        facts: list[Fact] = [("blocked", subject)]
        facts += [("in-the-way", lowest.name.lower(), subject)] if lowest else []
        if lowest is None or subject == BOARD or setbacks.has(facts):
            setbacks.add_refusal(fact, list(map(self._thing, about)), self._objects, cause)
            return OutOfReachError(cause)
        below = support_of(lowest, self._objects)
        if below and not below.fixed and subject == about[0] and setbacks.may_move(blocked):
            # A tower in the way may be built again only when the thing has left its shadow.
            pair, hands = (lowest.name.lower(), below.name.lower()), hand_names(self._objects)
            waiting: list[Fact] = [("cannot-put", hand, *pair) for hand in hands.values()]
            setbacks.add(Setback(waiting, [blocked], cause, [blocked]))
        setbacks.add(Setback(facts, [lowest, blocked], cause))
        return OutOfReachError(cause)

    def _thing(self, name: str) -> SceneObject:
        return object_named(self._objects, name)


def _aim(hand: str, later: Sequence[Step]) -> str:
    """Return where this hand puts a thing next; empty if it keeps it."""
    for step in (step for step in later if step.arguments[:1] == (hand,)):
        if step.name in ("place", "stack", "return-pen"):
            return step.arguments[2]
        if step.name in ("move-aside", "move-closer", "hand-over"):
            return BOARD
    return ""
