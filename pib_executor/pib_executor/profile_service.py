"""The robot's profile, whose file the executor owns, and the description that follows from it."""

import math
import os
from xml.etree import ElementTree

from pib_core.errors import RobotError
from pib_core.files import reading, write_whole
from pib_core.limits import Limits
from pib_core.model import pib_model
from pib_core.profile import Profile
from pib_core.ros.host import Host
from pib_core.ros.interfaces import SetProfile, String
from pib_core.ros.messages import motors_to_msg
from pib_description import robot_description
from pib_executor.controller import Controller


class ProfileService:
    """Without a `path` the profile lives in memory; a file that is not there yet means defaults."""

    def __init__(self, host: Host, controller: Controller, path: str) -> None:
        self._controller, self._path = controller, path
        exists = os.path.exists(os.path.expanduser(path))
        self._model = controller.backend.model
        self.profile = (Profile.load(path) if exists else Profile()).for_model(self._model)
        controller.use_profile(self.profile)
        self.description = ""  # the URDF as last published
        self._described: tuple[str, Limits] | None = None
        # First, so that no node sees a real robot's profile and takes it for a simulator's.
        self._publish_motors = host.publisher("executor/motors")
        self._publish_description = host.publisher("robot_description")
        self._publish_profile = host.publisher("profile")
        self._publish_profile(String(data=self.profile.to_json()))
        host.serve("set_profile", self._set_profile)

    def publish_description_if_changed(self) -> None:
        """Publish the URDF and the motors after new limits or a new pen."""
        pen, is_ours = f"{self.profile.grip}_{self.profile.arm}", self._model is pib_model()
        facts = robot_description(pen) if is_ours else self._model.urdf, self._controller.limits
        if facts != self._described:
            self._described, self.description = facts, narrowed_description(*facts)
            self._publish_description(String(data=self.description))
            self._publish_motors(motors_to_msg(self._controller.backend.motors()))

    def _set_profile(self, request: SetProfile.Request, response: SetProfile.Response) -> None:
        profile = Profile.from_json(request.profile).for_model(self._model)
        with reading("the profile"):
            text = profile.to_json()
        motors_change = profile.motors != self.profile.motors
        if motors_change and self._controller.motions:
            raise RobotError(
                "motor signs, zeros and scales cannot change while the robot moves; wait"
            )
        if self._path:
            write_whole(self._path, text)
        self.profile = profile
        if motors_change:
            self._controller.use_profile(profile)
        self.publish_description_if_changed()
        self._publish_profile(String(data=text))
        response.message = f"saved as {self._path}" if self._path else "kept until the nodes stop"


def narrowed_description(urdf: str, limits: Limits) -> str:
    """Return the URDF with these limits, as far as they are finite."""
    robot = ElementTree.fromstring(urdf)
    elements = {joint.get("name"): joint.find("limit") for joint in robot.findall("joint")}
    values = {"lower": limits.lower, "upper": limits.upper, "velocity": limits.speed}
    for index, name in enumerate(limits.names):
        for key, row in values.items():
            if (element := elements[name]) is not None and math.isfinite(row[index]):
                element.set(key, repr(float(row[index])))
    return ElementTree.tostring(robot, encoding="unicode")
