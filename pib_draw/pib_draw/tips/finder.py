"""Drawing dashes with the pen in the hand, and looking at them."""

from collections.abc import Callable
from contextlib import suppress
from functools import cached_property
from typing import NamedTuple

import numpy as np

from pib_core.arrays import Array
from pib_core.camera import HEAD_CAMERA, OPTICAL_FRAME
from pib_core.errors import InputError, TimedOutError, UnavailableError, UnreachableError
from pib_core.joints import HOME, PARTS
from pib_core.paper import PAPER_SIZES
from pib_core.ros.interfaces import PlanOptions
from pib_core.ros.messages import plan_from_msg, sketch_to_msg
from pib_core.sketch import Sketch
from pib_core.trajectory import Trajectory, angles_at
from pib_draw.arm import Arm
from pib_draw.passes import Hover
from pib_draw.tips.marks import LADDERS, Dashes, Seen, by_dash, sketch_of
from pib_ik.correction import Calibration, shifted

USUAL_DEPTH = 0.002  # m by which a pen is pressed on an arm that has no calibration
LIFT = 0.014  # m between dashes, which clears a pen that is too long
FARTHEST = 0.01  # m that a tip can be from the first pen's, and the pen still be seated
BESIDE = (-0.135, -0.08)  # m from the sheet's centre, where the left hand hides no mark
UNREADABLE = "the head camera cannot make out the marks in the margin"


class NotFoundError(Exception):
    """The tip's offset could not be measured, for the reason given."""


class NoInkError(NotFoundError):
    """The camera has seen nothing new."""


class _Reference(NamedTuple):
    seen: Seen
    picture: Array
    offset: Array  # m in the palm, across the pen, for which that pen's drawing was corrected


class TipFinder:
    """Serves one job. `draw` puts a small plan on the paper, and `move` goes to some angles."""

    def __init__(
        self,
        arm: Arm,
        plan: Trajectory,
        taken: int,
        draw: Callable[[Trajectory], None],
        move: Callable[[dict[str, float]], None],
    ) -> None:
        self._arm, self._client, self._plan = arm, arm.client, plan
        self._draw, self._move, self._hover = draw, move, Hover(arm.model(), plan)
        self._axis = np.array(self._hover.tool.axis)
        self._reference: _Reference | None = None
        self._kept: list[int] = []  # places before the first pen's last dash
        self._head: list[float] = []  # its commands while it looks at the margin
        self._blindness = ""
        self.taken = taken  # places in the margin, the kept ones included
        self.dashes: list[list[float]] = []  # the middles (m) of all that it has drawn
        self.offset = np.zeros(3)  # m in the palm: the last tip's, as far as it was found

    @property
    def is_needed(self) -> bool:
        """Only on a physical pib and in the physics simulator can a tip be off its place."""
        client = self._client
        return client.motors().physical or client.service("executor/stand_by").is_ready()

    @property
    def has_reference(self) -> bool:
        """Whether a pen has drawn the mark that later ones are measured against."""
        return self._reference is not None

    def find(self, known: Array, later_pens: int) -> None:
        """Set `offset` for the pen in the hand, or raise NotFoundError.

        A first pen stays as far aside as is `known`, since the others only have to agree with it.
        """
        self.offset, paper, reference = known, self._hover.paper, self._reference
        number = self._kept.pop(0) if self._kept else self.taken
        end = number + later_pens + 1 if later_pens and not reference else None
        ladder, mark = Dashes.ladder(paper, number), Dashes.mark(paper, number, end)
        if self._blindness or not mark.fit_beside(self._plan):
            raise NotFoundError(self._blindness or "the sheet's far margin has no room for marks")
        ladder_plan, mark_plan = self._planned(ladder.sketch()), self._planned(mark.sketch())
        picture = self._look()
        self.taken = max(self.taken, (end or number) + 1)
        self.dashes += np.vstack([ladder.places, mark.places]).round(4).tolist()
        along, picture = self._find_length(ladder, ladder_plan, picture)
        aside = known - (known @ self._axis) * self._axis
        self.offset = aside + along
        if not (reference or later_pens):
            return
        spots, picture = self._new_ink(mark_plan, along, picture)
        if len(spots := mark.among(spots)) < len(mark.steps):
            raise NotFoundError(UNREADABLE)
        if reference:
            shift = self._across_pen(Seen(mark, spots).beside(reference.seen), mark_plan)
            if np.linalg.norm(shift) > FARTHEST:
                raise NotFoundError(f"a mark in the margin is over {1000 * FARTHEST:g} mm off")
            self.offset = reference.offset + shift + along
        else:
            self._reference = _Reference(Seen(mark, spots), picture, aside)
            self._kept = list(range(number + 1, number + later_pens + 1))

    def _find_length(self, ladder: Dashes, plan: Trajectory, picture: Array) -> tuple[Array, Array]:
        """Return the offset along the pen that gives plans their depth, and the last picture."""
        errors = Calibration.usable_for(
            self._client.profile().drawing_setup(self._hover.arm, "fist")
        )
        depth = float(errors.depth) if errors else 0.0  # Other plans only just touch the paper.
        for presses in LADDERS:
            offsets = np.outer(by_dash(plan, depth - presses), self._axis)
            spots, picture = self._new_ink(plan, offsets, picture)
            if len(spots):
                if not (count := len(ladder.among(spots))):
                    raise NotFoundError(UNREADABLE)
                excess = -presses[count - 1]  # Its last dash has only grazed the paper.
                return (excess - (0 if errors else USUAL_DEPTH)) * self._axis, picture
        raise NoInkError("the head camera sees no ink")

    def _new_ink(self, plan: Trajectory, offsets: Array, before: Array) -> tuple[Array, Array]:
        """Draw, and return the middles of the new ink and the picture that has them."""
        from pib_draw.tips.pictures import new_spots

        self._draw(shifted(plan, self._arm.model(), offsets))
        after = self._look()
        return new_spots(before, after), after

    def _planned(self, sketch: Sketch) -> Trajectory:
        arm, paper = self._hover.arm, self._hover.paper
        size = "x".join(f"{1000 * side * (sketch.true_size or 0):.3f}" for side in sketch.size)
        options = PlanOptions(
            arm=arm, grip="fist", paper=size, true_size=True, lift=LIFT, out_of_reach="refuse"
        )
        with suppress(InputError, UnreachableError):
            goal = {"sketch": sketch_to_msg(sketch), "options": options}
            plan = plan_from_msg(self._client.run("plan_drawing", **goal).plan)
            if plan.drawing and plan.drawing.paper.center == paper.center:
                return plan
        raise NotFoundError("the arm cannot draw in the sheet's far margin")

    @cached_property
    def _out_of_sight(self) -> dict[str, float]:
        """Angles (rad) that keep the pen upright if they can, since a swing may shift it."""
        place = np.multiply(BESIDE, (1 if self._hover.arm == "left" else -1, 1))
        try:
            dot = self._planned(sketch_of(place[None, None], PAPER_SIZES["A4"]))
        except NotFoundError:
            return {name: HOME[name] for name in self._plan.joint_names}
        return angles_at(Hover(self._arm.model(), dot).descent(0.0), 0.0)

    def _look(self) -> Array:
        """The head moves only if it has to, as its play would shift the view."""
        from pib_core.ros.images import pixels_of
        from pib_draw.tips.pictures import aligned, margin_in  # OpenCV is slow to import.
        from pib_sketch.raster import read_picture

        client, paper, head = self._client, self._hover.paper, PARTS["head"]
        if not client.unknown_joints().isdisjoint(head):
            raise NotFoundError("`pib setup` has not tried the head")
        self._move(self._out_of_sight)
        joints = client.commanded_joints()
        if self._head != [joints[name] for name in head]:
            client.look_at(paper.to_base([0, paper.size[1] / 2]))
            joints = client.commanded_joints()
            self._head = [joints[name] for name in head]
        try:
            frame = read_picture(pixels_of(client.transport.latest_frame(HEAD_CAMERA)))
        except (InputError, UnavailableError, TimedOutError):
            self._blindness = "the head camera gives no picture"
            raise NotFoundError(self._blindness) from None
        picture = margin_in(frame, client.model().pose(OPTICAL_FRAME, joints), paper)
        first = self._reference
        return aligned(picture, first.picture, first.seen.spots) if first else picture

    def _across_pen(self, shift: Array, plan: Trajectory) -> Array:
        """Return the part of a shift on the paper that is across the pen, in the palm."""
        turn = self._arm.model().pose(self._hover.tool.link, angles_at(plan, 0.0))[:3, :3]
        offset = shift @ self._hover.paper.axes[:2] @ turn
        return np.asarray(offset - (offset @ self._axis) * self._axis)
