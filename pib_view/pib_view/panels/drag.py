"""Dragging a hand: the ghost follows the handle, and the robot follows when it is let go."""

from functools import partial

import numpy as np
import viser

from pib_core.joints import ARMS
from pib_interfaces.msg import Target
from pib_view.latest_wins import LatestWins
from pib_view.panels.context import Context

HANDLE_SIZE = 0.13  # m
SLIP = 0.001  # m; less is a click, not a drag


class HandHandle:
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
        self._handle.visible = arm in ARMS and self._wanted.value and not context.obstacle
        self.is_held &= self._handle.visible
        if self._handle.visible and not (self.is_held or context.motions.busy):
            tool = context.feeds.profile.value.drawing_setup(arm).tool
            self._handle.position = tool.tip_in_base(context.feeds.angles.value)

    async def _on_drag(self, event: viser.TransformControlsEvent) -> None:
        """A coroutine, because viser keeps only those in order."""
        context, position = self._context, self._handle.position.copy()
        target = Target(mode=Target.POSE, part=self._part)
        place = target.pose.position
        place.x, place.y, place.z = position.tolist()
        if event.phase == "start":
            self.is_held, self._grabbed_at = True, position
        elif self.is_held and event.phase == "update":
            self._solving.submit(lambda overtaken: self._show_ghost(target))
        elif self.is_held:
            # viser also ends a drag when its browser goes away, which is no wish to move.
            present = event.client_id in context.server.get_clients()
            if present and np.linalg.norm(position - self._grabbed_at) > SLIP:
                self._solving.cancel()
                context.start_motion("Cannot reach there", partial(context.remote.move, target))
            self.is_held = False

    def _show_ghost(self, target: Target) -> None:
        context = self._context
        with context.notice.on_failure("Cannot reach there", clear_first=False):
            context.intent.target = context.remote.solve(target)
