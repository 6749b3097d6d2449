"""The tabs, which are those that the present robot has a use for."""

import viser

from pib_core.model import RobotModel
from pib_view.panels.calibrate import CalibratePanel
from pib_view.panels.context import Context
from pib_view.panels.draw import DrawPanel
from pib_view.panels.move import MovePanel
from pib_view.panels.see import SeePanel


class Tabs:
    """Built when the model is heard, and anew for another robot, but not for other limits."""

    def __init__(self, context: Context, namespace: str) -> None:
        self._context, self._namespace = context, namespace
        self._built_for: object = None
        self._group: viser.GuiTabGroupHandle | None = None
        self._draw: DrawPanel | None = None
        self._move: MovePanel | None = None
        self._calibrate: CalibratePanel | None = None
        self._see: SeePanel | None = None

    def update(self) -> None:
        if not (model := self._context.feeds.model.value):
            return
        tips = [arm.tip for arm in model.anatomy.arms.values()]
        if (robot := (model.name, model.anatomy.parts, tips)) != self._built_for:
            self._built_for = robot
            self._remove()
            self._build(model)
        if self._move:
            self._move.follow(model)
        for panel in (self._draw, self._move, self._calibrate):
            if panel:
                panel.update()

    def update_camera(self) -> None:
        """This waits for the vision node, so it needs a thread of its own."""
        if see := self._see:
            see.update()

    def _remove(self) -> None:
        for panel in (self._draw, self._move):
            if panel:
                panel.close()
        self._draw = self._move = self._calibrate = self._see = None
        self._context.overlays.cross = None
        if self._group:
            self._group.remove()

    def _build(self, model: RobotModel) -> None:
        context, gui = self._context, self._context.server.gui
        gui.set_panel_label(f"{model.name} {self._namespace}".strip())
        self._group = tabs = gui.add_tab_group()
        if model.anatomy.arms:
            with tabs.add_tab("Draw", viser.Icon.PENCIL):
                self._draw = DrawPanel(context, model)
        if model.anatomy.parts:
            with tabs.add_tab("Move", viser.Icon.ARROWS_MOVE):
                self._move = MovePanel(context, model)
        if model.is_pib:
            with tabs.add_tab("Calibrate", viser.Icon.TARGET):
                self._calibrate = CalibratePanel(context)
            with tabs.add_tab("See", viser.Icon.EYE):
                self._see = SeePanel(context)
