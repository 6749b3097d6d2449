"""This machine: Python, ROS 2, the extras, the sound devices and the robot's profile."""

import importlib.metadata
import importlib.util
import math
import os
import platform
from collections.abc import Iterator, Mapping

import pib_vision
from pib_bringup import SystemSettings
from pib_core.errors import PibError
from pib_core.findings import Finding, listed
from pib_core.joints import MOTORS, PARTS, STOCK_START_POSE
from pib_core.model import pib_model
from pib_core.motors import Motors
from pib_core.profile import Profile
from pib_core.ros.interfaces import HAS_ROS
from pib_ik.world import Scene, arms_parked_in_board

EXTRAS = {
    "speech": "piper",
    "physics": "mujoco",
    "view": "viser",
    "classroom": "waitress",
    "vision": "tflite",
    "tasks": "fast_downward",
}


def check_install() -> Iterator[Finding]:
    """Yield the findings; this starts a simulated executor for a moment."""
    try:
        release = f"pib-ros {importlib.metadata.version('pib-ros')}"
    except importlib.metadata.PackageNotFoundError:
        release = "pib-ros from source"
    system = f"{platform.system()} {platform.machine()}"
    yield Finding("install", "ok", f"{release}, Python {platform.python_version()}, {system}")
    yield _check_ros()
    for extra, module in EXTRAS.items():
        if importlib.util.find_spec(module) is None:
            cure = f"in the pib-ros folder, run: pip install '.[{extra}]'"
            yield Finding("install", "note", f"the {extra} extra is missing; {cure}")
    if not pib_vision.has_models():
        text = "some vision models are not downloaded yet; run `pib models --download-vision`"
        yield Finding("install", "note", text)
    yield from _check_sound()


def _check_ros() -> Finding:
    try:
        from pib_client.session import Session

        with Session.start(SystemSettings(), ["executor"]) as session:
            session.joints()
    except (ImportError, PibError) as error:
        cure = "source your ROS 2 workspace, or run ./pib from a checkout"
        return Finding("install", "problem", f"ROS 2 does not run here ({error}); {cure}")
    if not HAS_ROS:
        return Finding("install", "note", "no ROS 2 here: the simulator works, and so does --url")
    return Finding("install", "ok", "ROS 2 runs: a simulated pib starts and answers")


def _check_sound() -> Iterator[Finding]:
    from pib_audio import DEVICE_KINDS, device_names

    try:
        missing = [noun for kind, noun in DEVICE_KINDS.items() if not device_names(kind)]
    except PibError as error:
        yield Finding("audio", "note", str(error))
        return
    if missing:
        cure = "connect one, or use pib's with --robot"
        yield Finding("audio", "note", f"this machine has no {' and no '.join(missing)}; {cure}")
    else:
        yield Finding("audio", "ok", "this machine has a speaker and a microphone")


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
