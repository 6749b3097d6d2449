"""The robot's profile: what `pib setup` and `pib calibrate` have found so far."""

import math
import os
from collections.abc import Iterator, Mapping

from pib_client.doctor.findings import Finding, listed
from pib_core.errors import PibError
from pib_core.joints import MOTORS, PARTS, STOCK_START_POSE
from pib_core.model import pib_model
from pib_core.motors import Motors
from pib_core.profile import Profile
from pib_ik.scene import Scene
from pib_ik.start_pose import arms_parked_in_board


def check_profile(path: str, physical: bool, start_pose: Mapping[str, int]) -> Iterator[Finding]:
    """`start_pose` is the robot's own, in centidegrees, as far as it is known."""
    if not path:
        yield Finding("profile", "ok", "a simulated pib needs none; --robot HOST checks a real one")
        return
    if physical and not os.path.exists(path):
        yield Finding("profile", "problem", f"{path} does not exist; run `pib setup`")
        return
    try:
        profile = Profile.load(path)
    except PibError as error:
        yield Finding("profile", "problem", str(error))
        return
    setup = profile.drawing_setup()
    yield Finding("profile", "ok", f"{path}: pib draws with its {setup.arm} {setup.grip}")
    if not physical:
        return
    if unknown := [name for name in MOTORS if name not in profile.motors]:
        draws = set(unknown).isdisjoint(PARTS[f"{setup.arm}_arm"])
        text = f"the direction is unknown for {listed(unknown)}; run `pib setup`"
        yield Finding("profile", "note" if draws else "problem", text)
    if unscaled := [name for name, motor in profile.motors.items() if motor.scale == 1]:
        text = f"no scale is measured for {listed(unscaled)}; run `pib setup` and answer yes"
        yield Finding("profile", "note", text)
    if setup.calibration is None:
        yield Finding("profile", "note", "that arm is not calibrated; run `pib calibrate`")
    own = {name: math.radians(angle / 100) for name, angle in start_pose.items()}
    angles = Motors(True, STOCK_START_POSE | own).start_angles(profile)
    if arms_parked_in_board(Scene(pib_model(), angles, paper=setup.paper), angles):
        text = "pib's start pose is where the board belongs; take the board away before power-up"
        yield Finding("profile", "note", text)
