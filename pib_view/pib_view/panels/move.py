"""The Move tab: joints by slider or by formula, and the hand by dragging."""

import math
import re
from collections.abc import Callable, Mapping, Sequence
from itertools import dropwhile
from typing import Any

import numpy as np
import viser

from pib_core.joints import ARMS
from pib_core.model import JointModel, RobotModel
from pib_core.ros.interfaces import Target
from pib_core.ros.messages import joint_target, position_msg
from pib_core.trajectory import angles_at
from pib_core.units import unit_of
from pib_view.formula import MAX_DURATION, RAMP, Formula, formula_motion
from pib_view.latest_wins import LatestWins
from pib_view.panels.cards import Card
from pib_view.panels.context import MOVE_SPEED, Context, set_value

SLIDER_PAUSE = 0.25  # s for which a slider must rest before the robot follows it
EXAMPLE = {"turn_head_motor": "0.3*sin(t)"}
HANDLE_SIZE = 0.16  # of the arm's length
SLIP = 0.001  # m; less is a click, not a drag


class MovePanel:
    """Shows the joints of one body part at a time."""

    def __init__(self, context: Context, model: RobotModel) -> None:
        self._context, self._model, anatomy = context, model, model.anatomy
        self._layout: tuple[tuple[str, ...], bool] | None = None
        self._wanted: dict[str, float] = {}  # rad or m, of the sliders that have been moved
        self._parts = {part.replace("_", " ").capitalize(): part for part in anatomy.parts}
        labels = {
            joint: label
            for part, joints in anatomy.parts.items()
            for joint, label in labels_of(part, joints).items()
        }
        first = next((label for label, part in self._parts.items() if part in anatomy.arms), None)
        slides = {joint for joint in labels if model.joints[joint].kind == "prismatic"}
        gui, handler = context.server.gui, context.notice.handler
        self._part = gui.add_dropdown("Part", tuple(self._parts), initial_value=first)
        self._hand = HandHandle(context, model)
        with gui.add_folder("Joints (degrees)"):
            self._sliders = {
                joint: self._add_slider(model.joints[joint], label + " (mm)" * (joint in slides))
                for joint, label in labels.items()
            }
            back = "Back home" if any(anatomy.home.values()) else "Back to zero"
            self._home = gui.add_button(back, color="gray", icon=viser.Icon.HOME)
            self._home.on_click(handler("Cannot move there", self._go_home))
        self._pose = gui.add_dropdown("Pose", ("",), visible=False)
        self._take = gui.add_button("Take the pose", color="gray", visible=False)
        self._take.on_click(handler("Cannot move there", self._take_pose))
        with gui.add_folder("Formulas of time", expand_by_default=False):
            hint = "Angles in radians at t seconds, such as 0.3*sin(t) or 20*deg*cos(2*t)."
            Card(gui, hint + " Joints that slide are in metres." * bool(slides))
            self._formulas = {
                joint: gui.add_text(label, EXAMPLE.get(joint, ""))
                for joint, label in labels.items()
            }
            self._seconds = gui.add_number("Seconds", 10.0, min=RAMP, max=MAX_DURATION, step=1.0)
            self._play = gui.add_button("Play", icon=viser.Icon.PLAYER_PLAY)
            self._play.on_click(handler("Cannot play this", self._play_formulas))
            self._end = gui.add_button("End the motion", color="gray", icon=viser.Icon.X)
            self._end.on_click(handler("Could not end it", context.motions.cancel))

    def update(self) -> None:
        context, shown = self._context, self._model.anatomy.parts[self._chosen_part()]
        angles, poses = context.feeds.angles.value, tuple(self._poses())
        blocked = bool(context.busy_reason)
        self._hand.update(self._chosen_part())
        if not (context.motions.busy or self._hand.is_held):
            self._wanted, context.overlays.target = {}, {}
        self._home.disabled = self._take.disabled = self._play.disabled = blocked
        self._pose.visible = self._take.visible = bool(poses)
        if poses and poses != self._pose.options:
            self._pose.options = poses
        self._end.visible = context.motions.busy
        is_new_layout, self._layout = self._layout != (shown, blocked), (shown, blocked)
        for joint, slider in self._sliders.items():
            if is_new_layout:
                slider.visible = self._formulas[joint].visible = joint in shown
                slider.disabled = blocked
            # Each new value costs every browser a redraw of the slider, which a job would feel.
            if joint in shown and joint not in self._wanted and not context.feeds.job_runs:
                limits, angle = self._model.joints[joint], angles.get(joint, 0.0)
                slider.min, slider.max, value = slider_scale(limits, angle)
                set_value(slider, value)

    def follow(self, model: RobotModel) -> None:
        """Take the limits of a model that has the same parts."""
        self._model = model

    def close(self) -> None:
        """Take away what the panel has in the scene."""
        self._hand.close()
        self._context.overlays.target = {}

    def _chosen_part(self) -> str:
        return self._parts[self._part.value]

    def _poses(self) -> dict[str, Mapping[str, float]]:
        return {**self._model.anatomy.poses, **self._context.feeds.profile.value.poses}

    def _add_slider(self, joint: JointModel, label: str) -> viser.GuiSliderHandle[int]:
        low, high, value = slider_scale(joint, 0.0)
        slider = self._context.server.gui.add_slider(
            label, low, high, 1, value, marks=(), hint=joint.name, visible=False
        )

        # viser calls a coroutine at once, so that `update` cannot take the new value back.
        async def follow(event: viser.GuiEvent[viser.GuiSliderHandle[int]]) -> None:
            if event.client is not None:
                wanted = {joint.name: slider.value * unit_of(joint)[1]}
                self._move_joints(self._model.clipped(wanted), SLIDER_PAUSE)

        slider.on_update(follow)
        return slider

    def _go_home(self) -> None:
        context, part, anatomy = self._context, self._chosen_part(), self._model.anatomy
        home = Target(mode=Target.HOME, part=part)  # not by name, so unknown joints stay
        context.start_move("Cannot move there", home)
        self._wanted = {joint: anatomy.home[joint] for joint in anatomy.parts[part]}
        context.overlays.target = self._wanted

    def _take_pose(self) -> None:
        self._wanted = {}
        self._move_joints(self._poses()[self._pose.value])

    def _move_joints(self, angles: Mapping[str, float], delay: float = 0.0) -> None:
        context, wanted = self._context, {**self._wanted, **angles}
        context.start_move("Cannot move there", joint_target(wanted), delay)
        self._wanted = context.overlays.target = wanted

    def _play_formulas(self) -> None:
        context, joints = self._context, self._model.anatomy.parts[self._chosen_part()]
        texts = {joint: self._formulas[joint].value for joint in joints}
        formulas = {joint: Formula(text) for joint, text in texts.items() if text.strip()}
        motion = formula_motion(formulas, self._seconds.value)

        def show_start(feedback: Any) -> None:
            context.overlays.target = angles_at(motion, 0.0) if feedback.state == "moving" else {}

        def play(superseded: Callable[[], bool]) -> None:
            self._wanted, options = {}, {"approach": True, "speed": MOVE_SPEED, "watch": show_start}
            context.client.run_trajectory(motion, cancel_when=superseded, **options)

        context.start_motion("Cannot play this", play)


def labels_of(part: str, joints: Sequence[str]) -> dict[str, str]:
    """Return a short label for each joint of a part, or its name if two would be alike."""
    sides = set(part.split("_")).intersection(ARMS)
    labels = {}
    for joint in joints:
        words = re.sub("_(joint|motor|stretch)$", "", joint).split("_")
        labels[joint] = " ".join(word for word in words if word not in sides).capitalize()
    distinct = len(set(labels.values()) - {""}) == len(joints)
    return labels if distinct else {joint: joint for joint in joints}


def slider_scale(joint: JointModel, value: float) -> tuple[int, int, int]:
    """Return a slider's ends and its place, in whole degrees or millimetres.

    An endless joint gets whole turns, as many as it takes to include its present value.
    """
    unit, lower, upper = unit_of(joint)[1], joint.lower, joint.upper
    if math.isinf(upper - lower):
        reach = math.pi * (2 * math.ceil(abs(value) / math.tau - 0.5 - 1e-6) + 1)
        lower, upper = max(lower, -reach), min(upper, reach)
    # A limit of 3.14159 counts as 180 degrees; what is sent is clipped to it.
    low = math.ceil(lower / unit - 0.01)
    high = max(math.floor(upper / unit + 0.01), low + 1)
    return low, high, min(max(round(value / unit), low), high)


class HandHandle:
    """Dragging a hand: the ghost follows the handle, and the robot follows when it is let go."""

    def __init__(self, context: Context, model: RobotModel) -> None:
        self.is_held = False
        self._context, self._model, self._solving, self._part = context, model, LatestWins(), ""
        self._grabbed_at = np.zeros(3)
        self._wanted = context.server.gui.add_checkbox(
            "Drag the hand", False, hint="Pull the arrows; the robot follows when you let go"
        )
        size = HANDLE_SIZE * _arm_length(model)
        self._handle = context.server.scene.add_transform_controls(
            "/hand_handle", size, disable_rotations=True, depth_test=False, visible=False
        )
        self._handle.on_update(self._on_drag)

    def update(self, part: str) -> None:
        context, model, side = self._context, self._model, part.removesuffix("_arm")
        is_arm = part in model.anatomy.arms
        self._part, self._wanted.visible = part, is_arm
        self._handle.visible = is_arm and self._wanted.value and not context.busy_reason
        self.is_held &= self._handle.visible
        if self._handle.visible and not (self.is_held or context.motions.busy):
            angles, arm = context.feeds.angles.value, model.anatomy.arms[part]
            tool = context.robot.tool(model, side if side in ARMS else "")
            if tool and (model.is_pib or tool.link == arm.tip):
                self._handle.position = tool.tip_in_base(angles, model)
            else:
                self._handle.position = (model.pose(arm.tip, angles) @ arm.pen)[:3, 3]

    def close(self) -> None:
        self._handle.remove()

    async def _on_drag(self, event: viser.TransformControlsEvent) -> None:
        """A coroutine, because viser keeps only those in order."""
        context, position = self._context, self._handle.position.copy()
        target = Target(mode=Target.POSE, part=self._part, pose=position_msg(position))
        if event.phase == "start":
            self.is_held, self._grabbed_at = True, position
        elif self.is_held and event.phase == "update":
            self._solving.submit(lambda superseded: self._show_ghost(target))
        elif self.is_held:
            # viser also ends a drag when its browser goes away, which is no wish to move.
            present = event.client_id in context.server.get_clients()
            if present and np.linalg.norm(position - self._grabbed_at) > SLIP:
                self._solving.cancel()
                context.start_move("Cannot reach there", target)
            self.is_held = False

    def _show_ghost(self, target: Target) -> None:
        context = self._context
        with context.notice.on_failure("Cannot reach there", clear_first=False):
            solved = context.client.solve(target)
            context.overlays.target = dict(zip(solved.joint_names, solved.positions, strict=True))


def _arm_length(model: RobotModel) -> float:
    """Return the length (m) of the longest arm, from its first joint to its pen."""
    lengths = [0.1]
    for arm in model.anatomy.arms.values():
        chain = dropwhile(lambda joint: joint.kind == "fixed", model.chain(arm.tip))
        steps = [*(joint.origin for joint in chain), arm.pen][1:]
        lengths.append(sum(math.hypot(*step[:3, 3]) for step in steps))
    return max(lengths)
