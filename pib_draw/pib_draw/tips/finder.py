"""Drawing a mark with the pen in the hand, and looking at it."""

from collections.abc import Callable
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from pib_core.arrays import Array
from pib_core.camera import HEAD_CAMERA, OPTICAL_FRAME
from pib_core.errors import InputError, TimedOutError, UnavailableError, UnreachableError
from pib_core.joints import HOME, PARTS
from pib_core.ros.interfaces import PlanOptions
from pib_core.ros.messages import plan_from_msg, sketch_to_msg
from pib_core.trajectory import Trajectory, angles_at
from pib_draw.arm import Arm
from pib_draw.passes import Hover
from pib_draw.tips.marks import FARTHEST, LIFT, Mark, Seen, read_mark
from pib_ik.correction import Calibration, shifted

USUAL_DEPTH = 0.002  # m by which a pen is pressed on an arm that has no calibration


class NotFoundError(Exception):
    """The tip's offset could not be measured, for the reason given."""


class NoInkError(NotFoundError):
    """The camera has seen nothing new."""


class _Reference(NamedTuple):
    seen: Seen
    picture: Array
    offset: Array  # m in the palm, aside, for which that pen's drawing was corrected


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
        self._arm, self._client, self._plan, self._draw, self._move = (
            arm,
            arm.client,
            plan,
            draw,
            move,
        )
        self._hover = Hover(arm.model(), plan)
        self._reference: _Reference | None = None
        self._head: list[float] = []  # its commands while it looks at the margin
        self._blindness = ""
        self.taken = taken  # places in the margin, those that are kept for later pens included
        self._kept: list[int] = []
        self.dashes: list[list[float]] = []  # the places (m) of all that it has drawn

    @property
    def is_needed(self) -> bool:
        """Only on a physical pib and in the physics simulator can a tip be off its place."""
        return (
            self._client.motors().physical or self._client.service("executor/stand_by").is_ready()
        )

    @property
    def has_reference(self) -> bool:
        """Whether a pen has drawn the mark that later ones are measured against."""
        return self._reference is not None

    def find(self, known: Array, later_pens: int) -> Array:
        """Draw a mark, and return the tip's offset (m) in the palm. Raises NotFoundError.

        A first pen keeps the `known` offset aside, since the others only have to agree with it.
        """
        from pib_draw.tips import pictures  # A node that only draws should not carry OpenCV.

        axis, reference = np.array(self._hover.tool.axis), self._reference
        number, is_first = self._kept.pop(0) if self._kept else self.taken, reference is None
        mark = Mark(
            self._hover.paper, number, number + later_pens + 1 if is_first and later_pens else None
        )
        plan, depth = self._planned(mark)
        before = self._picture()
        self.taken = max(self.taken, (mark.end or number) + 1)
        self.dashes += mark.places.round(4).tolist()
        self._draw(shifted(plan, self._arm.model(), np.outer(mark.lengths(plan, depth), axis)))
        after = self._picture()
        if reference:
            around = np.vstack([reference.seen.dashes, reference.seen.end])
            before, after = (
                pictures.aligned(it, reference.picture, around) for it in (before, after)
            )
        else:
            before = pictures.aligned(before, after)
        if not len(spots := pictures.new_spots(before, after)):
            raise NoInkError("the head camera sees no ink from it")
        if (seen := read_mark(mark, spots)) is None:
            raise NotFoundError("the head camera cannot make out its mark")
        aside = known - (known @ axis) * axis
        if reference:
            aside = reference.offset + self._in_palm(seen.beside(reference.seen), plan)
            if np.linalg.norm(aside - reference.offset) > FARTHEST:
                raise NotFoundError(f"its mark is over {1000 * FARTHEST:g} mm off")
        elif mark.end is not None:
            self._reference = _Reference(seen, after, aside)
            self._kept = list(range(number + 1, mark.end))
        # Without a calibration, a plan only just touches the paper.
        return np.asarray(aside + (seen.excess - USUAL_DEPTH * (not depth)) * axis)

    def _planned(self, mark: Mark) -> tuple[Trajectory, float]:
        """Return the mark's plan, and how deep (m) that presses the pen."""
        hover = self._hover
        if self._blindness or not mark.fits_beside(self._plan):
            raise NotFoundError(self._blindness or "the sheet's far margin has no room for a mark")
        paper = "x".join(f"{1000 * side:.3f}" for side in hover.paper.size)
        options = PlanOptions(arm=hover.arm, grip="fist", paper=paper, true_size=True, lift=LIFT)
        try:
            goal = {"sketch": sketch_to_msg(mark.sketch()), "options": options}
            plan = plan_from_msg(self._client.run("plan_drawing", **goal).plan)
        except (InputError, UnreachableError):
            plan = None
        if not (plan and plan.drawing and plan.metadata["success_rate"] == 1) or (
            plan.metadata["warnings"] or plan.drawing.paper.center != hover.paper.center
        ):
            raise NotFoundError("the arm cannot draw a mark in the sheet's far margin")
        errors = Calibration.usable_for(self._client.profile().drawing_setup(hover.arm, "fist"))
        return plan, float(errors.depth) if errors else 0.0

    def _picture(self) -> Array:
        """The head moves only if it has to, as its play would shift the view."""
        from pib_core.ros.images import pixels_of
        from pib_draw.tips.pictures import margin_in
        from pib_sketch.raster import read_picture

        client, paper = self._client, self._hover.paper
        self._move({name: HOME[name] for name in self._plan.joint_names})
        joints = client.commanded_joints()
        is_set_up = client.unknown_joints().isdisjoint(PARTS["head"])
        if is_set_up and self._head != [joints[name] for name in PARTS["head"]]:
            client.look_at(paper.to_base([0, paper.size[1] / 2]))
            joints = client.commanded_joints()
            self._head = [joints[name] for name in PARTS["head"]]
        with suppress(InputError, UnavailableError, TimedOutError):
            if is_set_up:
                frame = read_picture(pixels_of(client.transport.latest_frame(HEAD_CAMERA)))
                return margin_in(frame, client.model().pose(OPTICAL_FRAME, joints), paper)
        self._blindness = (
            "the head camera gives no picture" if is_set_up else "the head is not set up"
        )
        raise NotFoundError(self._blindness)

    def _in_palm(self, shift: Array, plan: Trajectory) -> Array:
        """Return the part of a shift on the paper that is across the pen, in the palm."""
        tool = self._hover.tool
        turn = self._arm.model().pose(tool.link, angles_at(plan, 0.0))[:3, :3]
        offset = shift @ self._hover.paper.axes[:2] @ turn
        return np.asarray(offset - (offset @ tool.axis) * np.array(tool.axis))
