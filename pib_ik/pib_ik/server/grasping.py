"""The `pick` and `place` actions."""

from collections.abc import Iterator
from contextlib import contextmanager

from pib_core.joints import PARTS
from pib_core.pib_only import check_pib
from pib_core.ros.host import Goal
from pib_ik.grasping.hands import Hands
from pib_ik.grasping.spots import BlockedError, Destination
from pib_ik.motion.gate import Request
from pib_ik.server.objects import ObjectServer
from pib_ik.server.queued import QueueServer

# The idle arm may have to make way, so a goal stands in its queues too.
LIMBS = [part for part in PARTS if part != "head"]


class GraspServer:
    """Serves `pick` and `place`."""

    def __init__(self, queues: QueueServer, objects: ObjectServer) -> None:
        self._queues, self._objects = queues, objects
        queues.serve_action("pick", self._pick)
        queues.serve_action("place", self._place)

    def _pick(self, goal: Goal, request: Request) -> None:
        order, result = goal.request, goal.result
        with self._hands(goal, request, "pick") as hands:
            try:
                hands.pick(order.object, order.near, order.arm, order.onto)
            finally:
                result.attempts = hands.outcome.attempts
        result.confirmed, who = hands.outcome.confirmed, f"the {result.arm} hand"
        if order.dry_run:
            result.message = f"{who} can take {result.object}; nothing has moved"
        elif result.confirmed:
            result.message = f"{who} holds {result.object}"
        else:
            result.message = (
                f"{who} has closed on {result.object}; whether it holds cannot be known, "
                "as this robot reports no finger currents"
            )

    def _place(self, goal: Goal, request: Request) -> None:
        order, result = goal.request, goal.result
        with self._hands(goal, request, "place") as hands:
            hands.place(order.object, order.arm, Destination(order.onto, order.at))
        result.at = hands.outcome.at.tolist()
        place = ", ".join(f"{1000 * value:.0f}" for value in hands.outcome.at)
        result.message = f"{result.object} stands at {place} mm"
        if order.dry_run:
            result.message = f"{result.object} can stand at {place} mm; nothing has moved"

    @contextmanager
    def _hands(self, goal: Goal, request: Request, verb: str) -> Iterator[Hands]:
        order, result, queues = goal.request, goal.result, self._queues
        check_pib(queues.gate.robot.scene().model, "picking and placing")
        limits = queues.limits(order.speed)
        queues.take_turn(goal, request, LIMBS, f"{verb} {order.object}".strip())
        with self._objects.in_use:
            hands = Hands(queues.gate, self._objects, request, limits, order.dry_run)
            try:
                yield hands
            except BlockedError as error:
                result.in_the_way = error.in_the_way
                raise
            finally:
                result.object, result.arm = hands.outcome.name, hands.outcome.arm
