"""Fetching a drawing's pens from the rack, and putting them back."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from pib_core import pen_colours
from pib_core.errors import InputError, RobotError
from pib_core.objects import Objects, SceneObject, held_by
from pib_core.pen import lift_motion
from pib_core.pen_rack import fingers_for, sleeve_tool
from pib_core.rack_scene import pens_for, pens_in, racks_in
from pib_core.resting import is_over
from pib_core.ros.client import Checks
from pib_draw.arm import Arm
from pib_draw.passes import Hover

STILL_CLOSED = np.radians(20)  # by which fingers may be off the grip, and be taken to hold
RACK_GAP = 0.008  # m from a rack up to a tip that has left it
PLAIN_FIELDS = ("name", "kind", "held_by", "fixed", "color")

Notes = Sequence[Mapping[str, Any]]  # racks and pens, as a journal holds them


class Pens:
    """The scene says what the hand holds, and is asked each time, as others may change it."""

    def __init__(
        self, arm: Arm, hover: Hover, is_cancelled: Callable[[], bool], warnings: list[str]
    ) -> None:
        self._arm, self._client, self._hover = arm, arm.client, hover
        self._is_cancelled, self._warnings = is_cancelled, warnings
        self._objects: Objects = {}
        self.is_grasp_sure = True  # false if no sensor has confirmed the last one

    def find(self, notes: Notes) -> bool:
        """Say whether there are pens to draw with. A scene that has lost them gets the `notes`."""
        self._objects, arm = self._client.set_objects(), self._hover.arm
        if notes and not any(each.kind in ("pen", "rack") for each in self._objects.values()):
            self._objects = self._client.set_objects(self._restored(notes))
        return bool(pens_for(self._objects, arm))

    @property
    def in_hand(self) -> str:
        """The name of the pen that the hand held when the scene was last asked."""
        held = held_by(self._objects, self._hover.arm)
        return held.name if held and held.kind == "pen" else ""

    def notes(self) -> Notes:
        """Return the racks and pens as they were last heard of."""
        return [
            {"size": each.size.tolist(), "pose": each.pose.tolist()}
            | {name: getattr(each, name) for name in PLAIN_FIELDS}
            for each in (*racks_in(self._objects), *pens_for(self._objects, self._hover.arm))
        ]

    def choose(self, colours: Sequence[str]) -> list[str]:
        """Return the nearest pen for each colour; for none, the one in the hand or the first."""
        pens, chosen = pens_for(self._objects, self._hover.arm), []
        for colour in colours:
            offs = [pen_colours.difference(colour, _colour_of(pen)) for pen in pens]
            chosen.append(pens[int(np.argmin(offs))].name)
            if min(offs) > pen_colours.FAR_OFF:
                self._warnings.append(f"there is no pen like {colour}, so {chosen[-1]} draws it")
        if self.in_hand and set(chosen) - {self.in_hand}:
            self._rack_with_room()
        return chosen or [pens[0].name]

    def holds(self, name: str) -> bool:
        """Whether the hand still holds that pen."""
        self._objects = self._client.set_objects()
        return self.in_hand == name

    def fetch(self, name: str) -> None:
        """Put back what the hand holds, and take that pen. Raises unless it is then held."""
        self.put_back()
        picked = self._run("pick", object=name)
        if self.in_hand != name:
            raise RobotError(f"{name} has slipped from the hand; stand it in the rack and resume")
        self.is_grasp_sure = picked.confirmed

    def put_back(self) -> None:
        """Stand the pen that the hand holds, if any, in a rack."""
        self._objects = self._client.set_objects()
        if self.in_hand:
            self._run("place", onto=self._rack_with_room().name)

    def leave_slot(self) -> None:
        """A stop may have left the held pen in its socket, out of which the way is straight up."""
        model, joints, hover = self._arm.model(), self._client.commanded_joints(), self._hover
        tip = hover.tool.tip_in_base(joints, model)
        for rack in racks_in(self._objects) if self.in_hand else ():
            if is_over(tip, rack) and tip[2] < rack.top:
                rise = lift_motion(
                    model, joints, hover.tool, hover.paper, rack.top + RACK_GAP - tip[2]
                )
                # With the board, the gate would take the nib to sink deeper into the rack's box.
                self._arm.follow(rise, 0.0, checks=Checks.NO_BOARD)

    def _run(self, action: str, **goal: str) -> Any:
        try:
            return self._client.run(action, None, self._is_cancelled, arm=self._hover.arm, **goal)
        finally:
            self._objects = self._client.set_objects()

    def _rack_with_room(self) -> SceneObject:
        for rack in racks_in(self._objects):
            if len(pens_in(rack, self._objects)) < len(rack.slots):
                return rack
        raise InputError(f"no slot is free for {self.in_hand}; take a pen out of the rack")

    def _restored(self, notes: Notes) -> list[SceneObject]:
        """If the fingers have opened since, the user has stood their pen in the free slot."""
        objects = {note["name"]: SceneObject(**note) for note in notes}
        arm, joints = self._hover.arm, self._client.commanded_joints()
        grip = fingers_for(sleeve_tool(arm), "fist")
        is_open = any(abs(joints[name] - angle) > STILL_CLOSED for name, angle in grip.items())
        if is_open and (held := held_by(objects, arm)):
            del objects[held.name]
            for rack in racks_in(objects):
                for slot in sorted(set(range(len(rack.slots))) - pens_in(rack, objects).keys()):
                    loose = replace(held, held_by="", pose=np.eye(4)).at(rack.slots[slot])
                    objects.setdefault(held.name, loose)
        return list(objects.values())


def _colour_of(pen: SceneObject) -> str:
    return pen.color or pen.name.replace("_", " ")
