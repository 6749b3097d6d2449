"""The page as a whole, and the threads that keep it up to date."""

import logging
import threading
import time
from collections.abc import Callable

from pib_core.ros.client import Client
from pib_core.ros.transport import Transport
from pib_view.feeds import Feeds, TrueInk
from pib_view.guarded import GuardedServer
from pib_view.latest_wins import LatestWins
from pib_view.panels.cards import Notice, style_panel
from pib_view.panels.context import Context
from pib_view.panels.job import JobPanel
from pib_view.panels.tabs import Tabs
from pib_view.scene.presenter import Overlays, ScenePresenter
from pib_view.scene.stage import Stage
from pib_view.settings import ViewSettings
from pib_view.shown import ShownRobot

FRAME_PERIOD, PANEL_PERIOD = 1 / 25, 0.1  # s


class View:
    """Does no work while no browser is connected."""

    def __init__(self, transport: Transport, settings: ViewSettings, robot: str = "") -> None:
        self.server, self.client = GuardedServer(settings), Client(transport)
        self._closed = threading.Event()
        # What the page has started ends with it, as the page is no longer there to stop it.
        self.client.cancel_when = self._closed.is_set
        self.client.connect("stop", "release", "move_to", "run_trajectory", "draw", "calibrate")
        server, feeds, overlays = self.server.viser, Feeds(self.client), Overlays()
        stage, true_ink = Stage(server), TrueInk(self.client, feeds)
        self._notice = Notice(server.gui)
        shown = ShownRobot(self.client, feeds, self._notice, robot)
        context = Context(server, feeds, shown, self.client, overlays, LatestWins(), self._notice)
        job, tabs = _lay_out(context, stage), Tabs(context, transport.namespace.strip("/"))
        presenter = ScenePresenter(stage, feeds, shown, true_ink, overlays)
        self._threads = [
            self._repeat(FRAME_PERIOD, presenter.update),
            self._repeat(PANEL_PERIOD, job.update, tabs.update),
            self._repeat(PANEL_PERIOD, shown.refresh, true_ink.refresh),
            self._repeat(PANEL_PERIOD, tabs.update_camera),
        ]

    def close(self) -> None:
        self._closed.set()
        for thread in self._threads:
            thread.join(PANEL_PERIOD)
        self.server.stop()

    def _repeat(self, period: float, *updates: Callable[[], None]) -> threading.Thread:
        def loop() -> None:
            rest = 0.0
            while not self._closed.wait(rest):
                started = time.monotonic()
                if self.server.viser.get_clients():
                    self._run(updates)
                spent = time.monotonic() - started
                rest = max(period - spent, min(spent, period))  # A slow machine gets fewer frames.

        thread = threading.Thread(target=loop, daemon=True)
        thread.start()
        return thread

    def _run(self, updates: tuple[Callable[[], None], ...]) -> None:
        for update in updates:
            try:
                update()
            except Exception as error:  # One bad message must not freeze the page for good.
                logging.exception("cannot update the page")
                self._notice.show("Cannot show everything", str(error), "error")
                self._closed.wait(1.0)


def _lay_out(context: Context, stage: Stage) -> JobPanel:
    """Build the controls that every robot has."""
    gui = context.server.gui
    style_panel(gui)
    job = JobPanel(context)
    cameras = {
        "Robot": stage.look_at_robot,
        "Pen": stage.look_at_pen,
        "Paper": stage.look_at_sheet,
    }
    look = gui.add_button_group("Look at", tuple(cameras))
    look.on_click(lambda event: cameras[look.value](event.client.camera) if event.client else None)
    return job
