"""The view's hook in the fleet's steps, which draws frames and holds the fleet while paused."""

import time

from pib_fleet.fleet import Fleet
from pib_fleet.view.controls import Controls
from pib_fleet.view.gauges import Gauges
from pib_fleet.view.hall import Hall
from pib_view import GuardedServer, style_panel

FRAME_PERIOD, LONGEST_REST = 1 / 25, 0.5  # s
REST = 6  # times what a frame took; sending it takes some of that too
POLL_PERIOD = 0.02  # s
ROBOTS_PER_SECOND = 120_000  # that a browser is sent; it cannot tell us when it falls behind


class FleetView:
    """Draws in the thread that steps, as only that may read the fleet, and only for a browser."""

    def __init__(self, fleet: Fleet, server: GuardedServer) -> None:
        self.url, self._fleet, self._server = server.url, fleet, server.viser
        style_panel(gui := server.viser.gui)
        is_exposed = any(robot.exposed for robot in fleet.robots.values())
        self.controls = Controls(gui, fleet.target_speed, is_locked=is_exposed)
        self._gauges, self._hall = Gauges(gui, fleet), Hall(server.viser, fleet)
        self._speed, self._waits, self._is_closed = fleet.target_speed, not is_exposed, False
        self._due = 0.0
        self._shown: tuple[int, str] | None = None  # the step and the state, if all of it is shown
        self._hall.show()  # Meshes load now, before any client counts on the fleet's pace.
        fleet.every(0, self._before_step)

    def linger(self) -> None:
        """Keep showing the end of the run, until KeyboardInterrupt."""
        self.controls.finish()
        while True:
            self._stand("Finished")

    def close(self) -> None:
        """Let the fleet step on without the view."""
        self._is_closed = True

    def _before_step(self, fleet: Fleet) -> None:
        if self._is_closed:
            return
        self._gauges.note_step()
        is_new_pace = False
        while self._waits or not self.controls.lets_pass():
            self._waits, is_new_pace = self._waits and not self._server.get_clients(), True
            if self._waits:
                time.sleep(POLL_PERIOD)
            elif self.controls.is_paused:
                self._stand("Paused")
        if (speed := self.controls.speed) != self._speed:
            fleet.target_speed, self._speed, is_new_pace = speed, speed, True
        if is_new_pace:
            fleet._due = time.monotonic()  # Or it would race to make up for the wait.
            self._gauges.restart_clock()
        if not self.controls.is_paused:
            self._show("Running")

    def _stand(self, state: str) -> None:
        self._show(state)
        time.sleep(POLL_PERIOD)

    def _show(self, state: str) -> None:
        began, now = time.monotonic(), (self._fleet._world.steps, state)
        if began < self._due or now == self._shown or not self._server.get_clients():
            return
        with self._server.atomic():
            self._shown = now if self._hall.show() else None
            self._gauges.show(state)
        spent = time.monotonic() - began
        period = max(FRAME_PERIOD, len(self._fleet.robots) / ROBOTS_PER_SECOND)
        self._due = began + max(period, spent + min(REST * spent, LONGEST_REST))
