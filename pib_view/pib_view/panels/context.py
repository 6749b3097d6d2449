"""What all panels work with."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import viser

from pib_core.errors import RobotError
from pib_core.ros.client import Client
from pib_core.ros.interfaces import Target
from pib_view.feeds import Feeds
from pib_view.latest_wins import LatestWins, Task
from pib_view.panels.cards import Notice
from pib_view.scene.presenter import Overlays
from pib_view.shown import ShownRobot

DEFAULT = "default"
MOVE_SPEED = 0.5  # of the joints' limit, since a slider or a drag may be a slip of the hand


@dataclass
class Context:
    """One for the page, shared by all browsers."""

    server: viser.ViserServer
    feeds: Feeds
    robot: ShownRobot
    client: Client
    overlays: Overlays
    motions: LatestWins  # those that sliders, formulas and dragging ask for
    notice: Notice
    calibrating: bool = False

    @property
    def busy_reason(self) -> str:
        """Why the robot cannot be given something new to do; empty if it can."""
        if self.feeds.stopped.value:
            return "the robot is stopped; press Release first"
        if self.feeds.job_runs:
            return "the robot is drawing; wait for the end, or cancel the drawing"
        if self.calibrating:
            return "a calibration is running; finish or cancel it"
        return ""

    def check_free(self) -> None:
        """Raise RobotError with the `busy_reason`, if there is one."""
        if busy_reason := self.busy_reason:
            raise RobotError(busy_reason)

    def start_motion(self, failure: str, motion: Task, delay: float = 0.0) -> None:
        """Run a motion in place of the last. `failure` heads the reason if it is refused."""

        def run(superseded: Callable[[], bool]) -> None:
            with self.notice.on_failure(failure):
                self.check_free()
                motion(superseded)

        self.motions.submit(run, delay)

    def start_move(self, failure: str, target: Target, delay: float = 0.0) -> None:
        """Go to a target, as `start_motion` does."""

        def move(superseded: Callable[[], bool]) -> None:
            self.client.move(target, speed=MOVE_SPEED, cancel_when=superseded)

        self.start_motion(failure, move, delay)


def chosen(menu: viser.GuiDropdownHandle[str]) -> str:
    """Return a menu's value for a request, in which an empty text means the default."""
    return "" if menu.value == DEFAULT else menu.value


def set_value(control: Any, value: object) -> None:
    """Set a control's value only if it differs, since viser would send it to all browsers anew."""
    if control.value != value:
        control.value = value
