"""The Move tab: joints by slider or by formula, and the hand by dragging."""

import math
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import viser

from pib_core.joints import ARMS, HOME, PARTS
from pib_core.ros.interfaces import Target
from pib_core.ros.messages import joint_target, position_msg
from pib_core.trajectory import angles_at
from pib_view.formula import MAX_DURATION, RAMP, Formula, formula_motion
from pib_view.latest_wins import LatestWins
from pib_view.panels.cards import Card
from pib_view.panels.context import MOVE_SPEED, Context, set_value

PART_LABELS = {part.replace("_", " ").capitalize(): part for part in PARTS}
SLIDER_PAUSE = 0.25  # s for which a slider must rest before the robot follows it
EXAMPLE = {"turn_head_motor": "0.3*sin(t)"}
HANDLE_SIZE = 0.13  # m
SLIP = 0.001  # m; less is a click, not a drag


class MovePanel:
    """Shows the joints of one body part at a time."""

    def __init__(self, context: Context) -> None:
        self._context = context
        self._layout: tuple[tuple[str, ...], bool] | None = None
        self._wanted: dict[str, float] = {}  # rad, of the sliders that have been moved
        gui, handler = context.server.gui, context.notice.handler
        self._part = gui.add_dropdown("Part", tuple(PART_LABELS), initial_value="Left arm")
        self._hand = HandHandle(context)
        with gui.add_folder("Joints (degrees)"):
            self._sliders = {joint: self._add_slider(joint) for joint in HOME}
            self._home = gui.add_button("Back to zero", color="gray", icon=viser.Icon.HOME)
            self._home.on_click(handler("Cannot move there", self._go_home))
        with gui.add_folder("Formulas of time", expand_by_default=False):
            Card(gui, "Angles in radians at t seconds, such as 0.3*sin(t) or 20*deg*cos(2*t).")
            self._formulas = {
                joint: gui.add_text(_label_of(joint), EXAMPLE.get(joint, "")) for joint in HOME
            }
            self._seconds = gui.add_number("Seconds", 10.0, min=RAMP, max=MAX_DURATION, step=1.0)
            self._play = gui.add_button("Play", icon=viser.Icon.PLAYER_PLAY)
            self._play.on_click(handler("Cannot play this", self._play_formulas))
            self._end = gui.add_button("End the motion", color="gray", icon=viser.Icon.X)
            self._end.on_click(handler("Could not end it", context.motions.cancel))

    def update(self) -> None:
        context, shown = self._context, PARTS[self._chosen_part()]
        joints, angles = context.feeds.model.value.joints, context.feeds.angles.value
        blocked = bool(context.busy_reason)
        self._hand.update(self._chosen_part())
        if not (context.motions.busy or self._hand.is_held):
            self._wanted, context.overlays.target = {}, {}
        self._home.disabled = self._play.disabled = blocked
        self._end.visible = context.motions.busy
        is_new_layout, self._layout = self._layout != (shown, blocked), (shown, blocked)
        for joint, slider in self._sliders.items():
            if is_new_layout:
                slider.visible = self._formulas[joint].visible = joint in shown
                slider.disabled = blocked
            # Each new value costs every browser a redraw of the slider, which a job would feel.
            if joint in shown and joint not in self._wanted and not context.feeds.job_runs:
                slider.min = math.ceil(math.degrees(joints[joint].lower) - 1e-6)
                slider.max = math.floor(math.degrees(joints[joint].upper) + 1e-6)
                set_value(slider, round(math.degrees(angles[joint])))

    def _chosen_part(self) -> str:
        return PART_LABELS[self._part.value]

    def _add_slider(self, joint: str) -> viser.GuiSliderHandle[int]:
        slider = self._context.server.gui.add_slider(
            _label_of(joint), -90, 90, 1, 0, marks=(), hint=joint, visible=False
        )

        # viser calls a coroutine at once, so that `update` cannot take the new value back.
        async def follow(event: viser.GuiEvent[viser.GuiSliderHandle[int]]) -> None:
            if event.client is not None:
                self._move_joints({joint: math.radians(slider.value)}, SLIDER_PAUSE)

        slider.on_update(follow)
        return slider

    def _go_home(self) -> None:
        context, part = self._context, self._chosen_part()
        home = Target(mode=Target.HOME, part=part)  # not by name, so unknown joints stay
        context.start_move("Cannot move there", home)
        self._wanted = context.overlays.target = {joint: HOME[joint] for joint in PARTS[part]}

    def _move_joints(self, angles: Mapping[str, float], delay: float = 0.0) -> None:
        context, wanted = self._context, {**self._wanted, **angles}
        context.start_move("Cannot move there", joint_target(wanted), delay)
        self._wanted = context.overlays.target = wanted

    def _play_formulas(self) -> None:
        context = self._context
        texts = {joint: self._formulas[joint].value for joint in PARTS[self._chosen_part()]}
        formulas = {joint: Formula(text) for joint, text in texts.items() if text.strip()}
        motion = formula_motion(formulas, self._seconds.value)

        def show_start(feedback: Any) -> None:
            context.overlays.target = angles_at(motion, 0.0) if feedback.state == "moving" else {}

        def play(superseded: Callable[[], bool]) -> None:
            self._wanted, options = {}, {"approach": True, "speed": MOVE_SPEED, "watch": show_start}
            context.client.run_trajectory(motion, cancel_when=superseded, **options)

        context.start_motion("Cannot play this", play)


def _label_of(joint: str) -> str:
    words = [word for word in joint.split("_") if word not in ("left", "right", "motor", "stretch")]
    return " ".join(words).capitalize()


class HandHandle:
    """Dragging a hand: the ghost follows the handle, and the robot follows when it is let go."""

    def __init__(self, context: Context) -> None:
        self.is_held = False
        self._context, self._solving, self._part = context, LatestWins(), ""
        self._grabbed_at = np.zeros(3)
        self._wanted = context.server.gui.add_checkbox(
            "Drag the hand", False, hint="Pull the arrows; pib follows when you let go"
        )
        self._handle = context.server.scene.add_transform_controls(
            "/hand_handle", HANDLE_SIZE, disable_rotations=True, depth_test=False, visible=False
        )
        self._handle.on_update(self._on_drag)

    def update(self, part: str) -> None:
        context, arm = self._context, part.removesuffix("_arm")
        self._part, self._wanted.visible = part, arm in ARMS
        self._handle.visible = arm in ARMS and self._wanted.value and not context.busy_reason
        self.is_held &= self._handle.visible
        if self._handle.visible and not (self.is_held or context.motions.busy):
            tool = context.feeds.profile.value.drawing_setup(arm).tool
            self._handle.position = tool.tip_in_base(context.feeds.angles.value)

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
