"""The ideal simulator's objects, which stand still until a hand closes on them."""

from collections.abc import Collection, Mapping
from dataclasses import replace

import numpy as np

from pib_core.arrays import Array
from pib_core.joints import ARMS, HANDS, MOTORS, PARTS
from pib_core.model import pib_model
from pib_core.objects import BOARD, Objects, SceneObject, held_by
from pib_core.paper import Paper
from pib_core.resting import settled
from pib_sim.arrivals import Change
from pib_sim.hand import Hand

FINGER_INDICES = np.array([MOTORS.index(name) for name in HANDS])
STILL = 1e-6  # rad; a smaller step is a rounding error
REACH = 0.2  # m from a palm to its fingertips


class AttachedObjects:
    """Nothing is pushed, slips or tumbles."""

    def __init__(self) -> None:
        self.objects: dict[str, SceneObject] = {}
        self._change = Change()

    def put(self, objects: Objects, remove: Collection[str] | None, paper: Paper) -> None:
        """See `Simulator.set_objects`."""
        self._change = self._change.then(self.objects, objects, remove, paper)
        self.objects = dict(self._change.objects)
        if self.objects and self._change.moved:
            self._settle()

    def follow(self, before: Array, commands: Array) -> None:
        """Take or let go, as the fingers have moved from one command to the next."""
        if (commands == before)[FINGER_INDICES].all():
            return
        angles = dict(zip(MOTORS, commands.tolist(), strict=True))
        turns = dict(zip(MOTORS, (commands - before).tolist(), strict=True))
        for arm, other in (ARMS, ARMS[::-1]):
            own = [turns[name] for name in PARTS[f"{arm}_hand"]]
            if thing := held_by(self.objects, arm):
                if min(own) < -STILL and not Hand(arm, angles).keeps(thing):
                    self.objects[thing.name] = loose = thing.in_base(pib_model(), angles)
                    if not held_by(self.objects, other):
                        self._take(other, angles, [loose])
                    self._settle()
            elif max(own) > STILL:
                self._take(arm, angles, [each for each in self.objects.values() if not each.fixed])

    def _take(self, arm: str, angles: Mapping[str, float], things: list[SceneObject]) -> None:
        model = pib_model()
        to_palm = np.linalg.inv(model.pose(f"palm_{arm}", angles))
        things = [
            replace(each, pose=to_palm @ each.in_base(model, angles).pose, held_by=arm)
            for each in things
        ]
        near = [t for t in things if np.linalg.norm(t.center) < REACH + np.linalg.norm(t.size) / 2]
        if near and (taken := next(filter(Hand(arm, angles).takes, near), None)):
            self.objects[taken.name] = taken
            self._settle()

    def _settle(self) -> None:
        self.objects = settled(self.objects, self.objects[BOARD].top)
