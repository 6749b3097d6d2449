"""The Move tab: joints by slider or by formula, and the hand by dragging."""

import math
from collections.abc import Callable, Mapping
from functools import partial

import viser

from pib_core.errors import CancelledError, UnreachableError
from pib_core.joints import HOME, PARTS
from pib_core.trajectory import Trajectory
from pib_interfaces.msg import Target
from pib_view.formula import Formula
from pib_view.formula_motion import MAX_DURATION, RAMP, formula_motion, poses_to_check
from pib_view.panels.cards import Card
from pib_view.panels.context import Context, set_value
from pib_view.panels.drag import HandHandle
from pib_view.remote import joint_target

PART_LABELS = {part.replace("_", " ").capitalize(): part for part in PARTS}
SLIDER_PAUSE = 0.25  # s for which a slider must rest before the robot follows it
EXAMPLE = {"turn_head_motor": "0.3*sin(t)"}


class MovePanel:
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
        blocked = bool(context.obstacle)
        self._hand.update(self._chosen_part())
        if not (context.motions.busy or self._hand.is_held):
            self._wanted, context.intent.target = {}, {}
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
        context.start_motion("Cannot move there", partial(context.remote.move, home))
        self._wanted = context.intent.target = {joint: HOME[joint] for joint in PARTS[part]}

    def _move_joints(self, angles: Mapping[str, float], delay: float = 0.0) -> None:
        context, wanted = self._context, {**self._wanted, **angles}
        move = partial(context.remote.move, joint_target(wanted))
        context.start_motion("Cannot move there", move, delay)
        self._wanted = context.intent.target = wanted

    def _play_formulas(self) -> None:
        context = self._context
        texts = {joint: self._formulas[joint].value for joint in PARTS[self._chosen_part()]}
        formulas = {joint: Formula(text) for joint, text in texts.items() if text.strip()}
        motion = formula_motion(context.feeds.model.value, formulas, self._seconds.value)
        start = dict(zip(motion.joint_names, motion.positions[0].tolist(), strict=True))

        def play(overtaken: Callable[[], bool]) -> None:
            self._check_collisions(motion, overtaken)
            self._wanted, context.intent.target = {}, start
            context.remote.move(joint_target(start), overtaken)
            context.intent.target = {}
            context.check_free()
            if not overtaken():
                context.remote.follow(motion, overtaken)

        context.start_motion("Cannot play this", play)

    def _check_collisions(self, motion: Trajectory, overtaken: Callable[[], bool]) -> None:
        for time, pose in poses_to_check(motion):
            if overtaken():
                raise CancelledError("cancelled")
            try:
                self._context.remote.solve(joint_target(pose))
            except UnreachableError as error:
                raise UnreachableError(f"at t = {time:.1f} s, {error}") from None


def _label_of(joint: str) -> str:
    words = [word for word in joint.split("_") if word not in ("left", "right", "motor", "stretch")]
    return " ".join(words).capitalize()
