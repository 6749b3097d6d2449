"""One robot of a fleet, and the actions that it can be given."""

import os
from collections.abc import Callable, Mapping, Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from pib_core.arrays import Array, finite_array
from pib_core.errors import InputError
from pib_core.files import PathLike
from pib_core.model import RobotModel
from pib_core.paper import Paper
from pib_fleet.base_work import STEERING_TIME, BaseWork
from pib_fleet.driving import turn_between
from pib_fleet.options import MAX_TIME, checked_place
from pib_fleet.queues import Action, Queues, Work

if TYPE_CHECKING:
    from pib_fleet.arm_work import ArmWork

Sheet = tuple[Paper, list[Array]]  # in the model's root link, and its ink (m from the centre)


class FleetRobot:
    """Each action joins the robot's queue, and runs as the fleet steps.

    What can be known to be wrong at once raises InputError; the rest makes the action fail.
    Places are in metres in the world, and headings in radians.
    """

    def __init__(self, base: BaseWork, queues: Queues) -> None:
        self._base, self._queues, self._world, self._index = base, queues, base.world, base.robot
        self.name = base.world.names[base.robot]
        self.model: RobotModel = base.build.model
        self._source, self.drive = base.build.source, base.options.drive
        self.exposed = base.options.expose
        self.sheet: Callable[[], Sheet | None] = _no_sheet  # gives what it has drawn last
        self._steering: Action | None = None

    def __repr__(self) -> str:
        return f"<FleetRobot {self.name}>"

    @property
    def pose(self) -> tuple[float, float, float]:
        """Its x, y and heading."""
        x, y, heading = self._world.states[self._index, :3].tolist()
        return x, y, turn_between(0.0, heading)

    @property
    def joints(self) -> dict[str, float]:
        """The value (rad or m) of each of its motors."""
        return self._world.joints_of(self._index)

    @property
    def carrying(self) -> str:
        """The name of its load, or nothing."""
        load = self._world.carried.get(self._index)
        return load[0].name if load else ""

    @property
    def is_idle(self) -> bool:
        """Whether its queue is empty."""
        return self._index not in self._queues.busy

    def go_to(self, x: float, y: float, heading: float | None = None) -> Action:
        """Drive to a place, and turn to the heading if one is given."""
        return self._go("go_to", x, y, heading)

    def go_by(self, x: float, y: float, turn: float | None = None) -> Action:
        """Drive so far along the world's axes from where it then is, and turn by so much."""
        return self._go("go_by", x, y, turn)

    def follow(self, path: Sequence[Sequence[float]]) -> Action:
        """Drive through these x and y."""
        self._check_drives("follow")
        points = finite_array(path, (None, 2), "the path")
        checked_place(np.abs(points).max(axis=0, initial=0.0), (2,), "the path")
        return self._add("follow", self._base.follow(points.tolist()))

    def wait(self, seconds: float) -> Action:
        """Do nothing for a time."""
        if not 0 <= finite_array(seconds, (), "the wait") <= MAX_TIME:
            raise InputError(f"a wait lasts from 0 to {MAX_TIME:,.0f} s, not {seconds:g}")
        return self._add("wait", self._base.wait(float(seconds)))

    def set_joints(self, values: Mapping[str, float] | str) -> Action:
        """Move joints to these values (rad or m), or to a named pose such as home."""
        from pib_fleet import arms

        arms.check_joints(self.model, values)
        target = values if isinstance(values, str) else dict(values)
        return self._add("joints", self._arm.move(lambda now: arms.plan_joints(now, target)))

    def move_tip(
        self, position: Sequence[float], orientation: Sequence[float] | None = None, arm: str = ""
    ) -> Action:
        """Bring an arm's tip to a place in the model's root link, and perhaps to a quaternion."""
        from pib_fleet import arms

        self._check_arm("tip", arm)
        place = finite_array(position, (3,), "the tip's place")
        turn = None if orientation is None else finite_array(orientation, (4,), "the orientation")
        return self._add("tip", self._arm.move(lambda now: arms.plan_tip(now, place, turn, arm)))

    def pick(self, name: str = "", arm: str = "") -> Action:
        """Take an object, by default the nearest: with an arm if it has one, else on its deck."""
        thing = self._world.things.loose_one(name) if name else None
        if not (self.model.anatomy.arms or arm):
            return self._add("pick", self._base.pick(thing))
        self._check_arm("pick", arm)
        return self._add("pick", self._arm.pick(thing, arm))

    def place(self, at: Sequence[float] = ()) -> Action:
        """Put the load on what is highest at an x and y, or its centre at an x, y and z.

        By default it goes as far ahead and aside as it was when it was picked.
        """
        place = tuple(checked_place(at, (0, 2, 3), "the place"))
        return self._add(
            "place", (self._arm if self.model.anatomy.arms else self._base).place(place)
        )

    def draw(self, image: PathLike | None = None, *, text: str | None = None) -> Action:
        """Draw a picture's file, or write a text."""
        from pib_fleet import arms

        if (image is None) == (text is None):
            raise InputError("give one thing to draw: an image or a text")
        self._check_arm("draw", "")
        sketch = arms.sketch_for(self.model, os.fspath(image or ""), text or "")
        return self._add("draw", self._arm.move(lambda now: arms.plan_draw(now, sketch)))

    def steer(self, forward: float, left: float, turn: float) -> None:
        """Drop the queue and take up this velocity (m/s, rad/s) for half a second, then brake."""
        self._check_drives("steer")
        wish = finite_array((forward, left, turn), (3,), "the velocity").tolist()
        self._base.wish = wish, self._world.time + STEERING_TIME
        if self._steering is None or self._steering.end is not None:
            self._queues.cancel(self._index)
            self._steering = self._add("steer", self._base.steer())

    def cancel(self) -> None:
        """Drop all its actions, and brake. If it gives way, it ends the way that it has booked."""
        self._queues.cancel(self._index)
        if not self._base.options.give_way:
            self._base.brake()

    def _mirror_joints(self, positions: Array) -> None:
        """For the node: an exposed robot's motors have these values at the next step's end."""
        self._world.play(self._index, np.asarray(positions)[None])

    @cached_property
    def _arm(self) -> "ArmWork":
        from pib_fleet.arm_work import ArmWork

        if self.exposed:
            raise InputError(f"{self.name} is exposed, so only ROS clients move its joints")
        self.sheet = (work := ArmWork(self._base)).sheet
        return work

    def _go(self, kind: str, x: float, y: float, heading: float | None) -> Action:
        self._check_drives(kind)
        x, y, turn = checked_place((x, y, heading or 0.0), (3,), kind)
        turned = None if heading is None else turn
        return self._add(kind, self._base.go(x, y, turned, is_relative=kind == "go_by"))

    def _add(self, kind: str, work: Work) -> Action:
        return self._queues.add(self._index, kind, work)

    def _check_drives(self, kind: str) -> None:
        if self.drive == "fixed":
            raise InputError(f"{kind} needs a robot that drives; give {self.name} base: trolley")

    def _check_arm(self, kind: str, arm: Any) -> None:
        if not (known := self.model.anatomy.arms):
            raise InputError(f"{kind} needs an arm, and {self.model.name} has none")
        if arm and arm not in known and f"{arm}_arm" not in known:
            raise InputError(f"{self.model.name} has no arm {arm!r}; try {', '.join(known)}")


def _no_sheet() -> None:
    return None
