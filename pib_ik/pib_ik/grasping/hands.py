"""Picking and placing through the gate: each step, the check of the grasp, and the next try."""

import itertools
import threading
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, field, replace
from typing import Protocol

import numpy as np

from pib_core.arrays import Array
from pib_core.errors import RobotError, UnreachableError
from pib_core.joints import PARTS
from pib_core.objects import BOARD, SceneObject, object_named
from pib_ik.grasping import choices
from pib_ik.grasping.fingers import pressing_motors
from pib_ik.grasping.planner import Handling, hand_contacts, limb, way_out_of_rack
from pib_ik.grasping.spots import BlockedError, Destination
from pib_ik.grasping.true_arms import true_model
from pib_ik.motion.gate import Gate, Request
from pib_ik.motion.planner import SpeedLimits, plan_route
from pib_ik.motion.target_solver import TargetSolution
from pib_ik.world.scene import Scene

ATTEMPTS = 3  # to close the hand on an object
HINDRANCES = 3  # after which a goal no longer plans again
GENTLE = 0.3  # of the speed limit, near an object


class Senses(Protocol):
    """What is believed of the objects, and how that is checked."""

    def believe(self, thing: SceneObject) -> None:
        """Note where pib itself has brought a thing."""

    def observe(self) -> None:
        """Correct the belief, as far as anything can tell."""

    def holds(self, held: SceneObject, motors: Sequence[str]) -> bool | None:
        """Whether these motors' fingers hold a thing; None if nothing can tell."""

    def empty_hand(self, arm: str) -> None:
        """Note that no pen is strapped to this hand."""


@dataclass
class Outcome:
    """How far a pick or place has come, however it ends."""

    name: str = ""
    arm: str = ""
    confirmed: bool = False
    attempts: int = 0
    at: Array = field(default_factory=lambda: np.zeros(3))


class _HinderedError(UnreachableError):
    """A motion that was planned cannot be made: something has moved, or there is no route."""


class Hands:
    """Serves one goal, which is first in the queues of both arms and hands."""

    def __init__(
        self, gate: Gate, senses: Senses, request: Request, limits: SpeedLimits, dry_run: bool
    ) -> None:
        self._gate, self._senses, self._request = gate, senses, request
        self._limits, self._dry_run, self.outcome = limits, dry_run, Outcome()
        scene, self._seeds = gate.robot.scene(), itertools.count()  # Each try is another way.
        self._model, self._planned_for = true_model(scene.model, scene.profile), scene.objects

    def pick(self, name: str, near: Sequence[float], arm: str, onto: str) -> None:
        """Take an object, from the other hand too. Raises RobotError if it never stays."""
        choices.check_arm(arm)
        self._senses.observe()
        thing = choices.meant_object(self._scene().objects, name, near)
        self.outcome.name, self.outcome.arm = thing.name, thing.held_by
        self._take(thing.name, arm, Destination(onto))

    def place(self, name: str, arm: str, to: Destination) -> None:
        """Put a held object down, by another grasp if need be. Raises RobotError if it has gone."""
        choices.check_arm(arm)
        held = choices.meant_load(self._scene().objects, name, arm)
        self.outcome.name, self.outcome.arm = held.name, held.held_by
        try:
            self._despite_hindrances(lambda: self._try_place(held.name, to))
        except BlockedError as refusal:
            if refusal.in_the_way or not to.is_stated or held.kind == "pen":
                raise
            self._regrasp(held, to, refusal)
            if not self._dry_run:
                self._despite_hindrances(lambda: self._try_place(held.name, to))

    def _take(self, name: str, arm: str, to: Destination) -> None:
        while not self._despite_hindrances(lambda: self._try_pick(name, arm, to)):
            if self.outcome.attempts >= ATTEMPTS:
                raise RobotError(
                    f"{name} did not stay in the hand in {ATTEMPTS} tries; "
                    "check where it stands, or run `pib calibrate`"
                )

    def _regrasp(self, held: SceneObject, to: Destination, refusal: BlockedError) -> None:
        """The wrist turns so little that a grasp may not suit a place that another one does."""
        scene, arm = self._scene(), held.held_by
        try:
            way = choices.choose_relay(scene, held, arm, to, self._request.check_cancelled)
        except UnreachableError:
            raise refusal from None
        self._put(way)
        self.outcome.at = to.spots(scene, held, 0.0)[0]
        if not self._dry_run:
            self._take(held.name, arm, to)

    def _try_place(self, name: str, to: Destination) -> bool:
        self._senses.observe()
        scene, check = self._scene(), self._request.check_cancelled
        if not (held := object_named(scene.objects, name)).held_by:
            raise RobotError(f"{name} is no longer in the hand; pick it again")
        if not pressing_motors(held, scene.positions(PARTS[f"{held.held_by}_hand"])):
            raise RobotError(
                f"the fingers are open, so they do not hold {name}; say where it stands"
            )
        self._put(choices.choose_place(scene, held, to, next(self._seeds), check))
        if not self._dry_run and object_named(self._scene(False).objects, name).held_by:
            raise RobotError(f"{name} has stuck in the hand; take it out, and say where it stands")
        return True

    def _despite_hindrances(self, attempt: Callable[[], bool]) -> bool:
        for _ in range(HINDRANCES):
            try:
                return attempt()
            except _HinderedError:
                continue
        return attempt()

    def _try_pick(self, name: str, arm: str, to: Destination) -> bool:
        scene, check = self._scene(), self._request.check_cancelled
        thing = object_named(scene.objects, name)
        if thing.held_by and arm in ("", thing.held_by):
            self.outcome.confirmed = bool(self._holds(thing))
            return True
        arms = choices.free_arms(scene, thing, arm)
        if thing.held_by:
            self.outcome.arm = arms[0]
            self._put(choices.choose_relay(scene, thing, arms[0], to, check))
            return self._dry_run or self._try_pick(name, arm, to)
        way = choices.choose_pick(scene, thing, arms, to, next(self._seeds), check)
        self.outcome.arm = way.arm
        self._approach(way, np.r_[way.empty_line[-1], way.opened])
        if self._dry_run:
            return True
        self._follow("approaching", way, way.empty_line[::-1])
        self.outcome.attempts += 1
        self._move_fingers("closing", way, way.closed)
        if (holds := self._holds(way.held)) is False:
            self._let_go(way)
            return False
        self._senses.believe(way.held)
        self._follow("lifting", way, way.loaded_line)
        if self._gate.robot.scene().objects.get(name) is not way.held:
            return False  # Someone has taken it.
        if holds and self._holds(way.held) is False:
            # A weak grip may have it still, so the hand opens only where the thing stood.
            self._follow("approaching", way, way.loaded_line[::-1])
            self._senses.believe(way.standing)
            self._let_go(way)
            return False
        self.outcome.confirmed = bool(holds)
        return True

    def _put(self, way: Handling) -> None:
        self.outcome.at = way.standing.center
        if not self._dry_run and (out := way_out_of_rack(self._scene(False), way.held)):
            self._follow("lifting", out, out.loaded_line)
        self._approach(way, np.r_[way.loaded_line[-1], way.closed])
        if self._dry_run:
            return
        self._senses.observe()
        self._check_unmoved()
        self._follow("approaching", way, way.loaded_line[::-1])
        self._check_unmoved()
        self._senses.believe(way.standing)
        self._let_go(way)

    def _let_go(self, way: Handling) -> None:
        self._move_fingers("opening", way, way.opened)
        self._follow("retreating", way, way.empty_line)
        self._senses.observe()

    def _approach(self, way: Handling, angles: Array) -> None:
        """Go to the far end of a line. A dry run only looks for the route."""
        scene, other = self._scene(fresh=False), choices.other_arm(way.arm)
        away = PARTS[f"{other}_arm"] * choices.crowds(scene, way.arm, way.standing.center)
        if self._dry_run:
            scene = choices.for_arm(scene, way.arm).moved(away, np.zeros(len(away)))
            plan_route(
                _route_to(scene, limb(way.arm), angles), self._limits, self._request.check_cancelled
            )
            return
        self._senses.empty_hand(way.arm)
        if away:
            self._move("approaching", way, away, np.zeros(len(away)))
        self._move("approaching", way, limb(way.arm), angles)
        self._check_unmoved()

    def _follow(self, state: str, way: Handling, line: Array) -> None:
        contacts = [*way.contacts, (f"palm_{way.arm}", way.held.name)]
        self._move(state, replace(way, contacts=contacts), PARTS[f"{way.arm}_arm"], line)

    def _move_fingers(self, state: str, way: Handling, angles: Array) -> None:
        hand = PARTS[f"{way.arm}_hand"]
        self._move(state, way, hand, np.array([self._scene(False).positions(hand), angles]), True)

    def _move(
        self, state: str, way: Handling, names: Sequence[str], path: Array, grips: bool = False
    ) -> None:
        """Take a route to some angles, or follow a line of them.

        Fingers that grip or let go are not cancelled halfway, where their hold is in doubt.
        """
        is_line, outer = path.ndim > 1, self._request

        def solve(scene: Scene) -> TargetSolution:
            scene = choices.for_arm(replace(scene, model=self._model), way.arm)
            if not is_line:
                return _route_to(scene, names, path)
            contacts = hand_contacts(scene, way.arm, way.held.name) if grips else way.contacts
            scene = replace(scene, contacts=contacts)
            return TargetSolution(scene, tuple(names), path[-1], _no_errors, line=path)

        def report(_: str, progress: float) -> None:
            outer.report(state, progress)

        cancelled = threading.Event() if grips else outer.cancelled
        request = Request(cancelled=cancelled, report=report, duration=outer.duration)
        fraction = min(self._limits.fraction, GENTLE if is_line else 1.0)
        try:
            self._gate.move(request, solve, replace(self._limits, fraction=fraction))
        except UnreachableError as error:
            raise _HinderedError(str(error)) from None
        finally:
            outer.duration = request.duration

    def _scene(self, fresh: bool = True) -> Scene:
        scene = self._gate.robot.scene(fresh)
        if fresh:
            self._request.report("planning", 0.0)
            self._planned_for = scene.objects
        return replace(scene, model=self._model)

    def _holds(self, held: SceneObject) -> bool | None:
        angles = self._scene(False).positions(PARTS[f"{held.held_by}_hand"])
        return self._senses.holds(held, pressing_motors(held, angles))

    def _check_unmoved(self) -> None:
        objects = self._gate.robot.scene().objects
        for name, thing in self._planned_for.items():
            if name != BOARD and objects.get(name) is not thing:
                raise _HinderedError(f"{name} keeps being moved; leave it alone and try again")


def _route_to(scene: Scene, names: Sequence[str], angles: Array) -> TargetSolution:
    """Fingers go straight to their angles, on whatever detour the arm takes."""
    ends = np.sort([scene.positions(names), angles], axis=0).T.tolist()
    fingers = {name: (low, high) for name, (low, high) in zip(names[6:], ends[6:], strict=True)}
    scene = replace(scene, model=scene.model.narrowed(fingers) if fingers else scene.model)
    return TargetSolution(scene, tuple(names), angles, _no_errors)


def _no_errors(_: Collection[float]) -> tuple[float, float]:
    return 0.0, 0.0
