"""From what a user says about the robot to the settings of a system."""

import os
import re
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from pib_bringup.nodes import SystemSettings
from pib_core.files import safe_name, user_folder
from pib_core.profile import Profile
from pib_core.ros.discovery import users_environment


def system_settings(given: Mapping[str, Any], may_create_profile: bool = False) -> SystemSettings:
    """An address means rosbridge and that robot's own profile, unless more is given."""
    defaults = {"backend": "rosbridge"} if given.get("robot") else {}
    settings = SystemSettings().changed({**defaults, **given})
    if settings.profile:
        path = os.path.abspath(os.path.expanduser(settings.profile))
        if os.path.exists(path) or not may_create_profile:
            Profile.load(settings.profile)  # Fail here, before any node starts.
        return replace(settings, profile=path)
    if settings.robot:
        return replace(settings, profile=default_profile(settings.robot))
    return settings


def default_profile(robot: str) -> str:
    """Return the path of the profile of the robot at this address."""
    host = safe_name(re.sub(r":\d.*$", "", robot))
    return str(user_folder("config") / f"{host}.json")


def discovery_default() -> dict[str, str]:
    """Stay on this machine unless the user's environment says otherwise."""
    key = "ROS_AUTOMATIC_DISCOVERY_RANGE"
    return {key: users_environment().get(key) or "LOCALHOST"}
