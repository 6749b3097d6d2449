"""The robot that the page shows. What takes long to work out follows when it is ready."""

import logging
import time
from collections.abc import Callable
from contextlib import suppress

from pib_core.errors import PibError
from pib_core.model import RobotModel
from pib_core.paper import Paper, Tool, default_tool
from pib_core.plan_settings import PlanSettings, setup_for
from pib_core.profile import Profile
from pib_core.ros.client import Client
from pib_view.feeds import Feeds
from pib_view.latest_wins import LatestWins
from pib_view.panels.cards import Notice, sentence
from pib_view.scene.skin import Skin, skin_of

JOB_POLL_PERIOD = 0.5  # s


class ShownRobot:
    """`look` is the model with its skin, or None until the first has been heard and read.

    `address` is that of a physical pib, which may have meshes of its own.
    """

    def __init__(self, client: Client, feeds: Feeds, notice: Notice, address: str) -> None:
        self.look: tuple[RobotModel, Skin] | None = None
        self._client, self._feeds, self._notice, self._address = client, feeds, notice, address
        self._fetching, self._siting = LatestWins(), LatestWins()
        self._had_faults = False
        self._served: Skin | None = None
        self._sited_for: tuple[RobotModel, Profile] | None = None
        self._sited: tuple[RobotModel, Paper] | None = None

    def tool(self, model: RobotModel, arm: str = "") -> Tool | None:
        """Return the pen of the left, the right or the usual arm, if the model has an arm."""
        profile = self._feeds.profile.value
        arm, grip = arm or profile.arm, profile.grip
        if not model.anatomy.arms:
            return None
        tool = profile.tools.get(f"{arm}_{grip}")
        return tool if tool and tool.link in model.links else default_tool(arm, grip, model)

    def paper(self, model: RobotModel) -> Paper | None:
        """Return the sheet on which the model draws, once one is known."""
        if model.is_pib:
            return self._feeds.profile.value.drawing_setup().paper
        sited = self._sited
        return sited[1] if sited and sited[0] is model else None

    def refresh(self) -> None:
        """Follow the model and the profile. This reads meshes, so it needs a thread of its own."""
        model, profile = self._feeds.model.value, self._feeds.profile.value
        if model is None:
            return
        if not self.look or self.look[0] is not model:
            skin = skin_of(model)
            self.look = model, skin
            if skin.faults:
                title = f"Simpler shapes stand in for {len(skin.faults)} of the robot's links"
                self._notice.show(title, sentence(skin.faults[0]), "warning")
            elif self._had_faults:
                self._notice.show()
            self._had_faults = bool(skin.faults)
            if model.is_pib and self._address and not self._served:
                self._fetching.submit(lambda superseded: self._fetch(model))
        if model.is_pib and self._served:
            self.look = model, self._served
        if not model.is_pib and model.anatomy.arms and self._sited_for != (model, profile):
            self._sited_for = model, profile
            self._siting.submit(lambda superseded: self._site(model, profile, superseded))

    def _site(self, model: RobotModel, profile: Profile, superseded: Callable[[], bool]) -> None:
        from pib_ik.drawing import profile_for

        settings = PlanSettings()
        with suppress(PibError):  # A robot is shown without a planner too.
            settings = self._client.plan_settings()
        with suppress(PibError):  # Why there is no sheet is told to whoever tries to draw.
            paper = setup_for(profile_for(model, profile, settings), settings).paper
            if not superseded():
                self._sited = model, paper

    def _fetch(self, model: RobotModel) -> None:
        from pib_view.scene.served import served_skin

        def wait_for_job() -> None:  # whose commands take the same network
            while self._feeds.job_runs:
                time.sleep(JOB_POLL_PERIOD)

        try:
            self._served = self._served or served_skin(self._address, model, wait_for_job)
        except Exception as error:  # An older pib has none, and a damaged file may raise anything.
            logging.debug("pib's own meshes are not shown: %r", error)
