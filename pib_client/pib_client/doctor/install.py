"""This machine: Python, ROS 2, the extras and the sound devices."""

import importlib.metadata
import importlib.util
import platform
from collections.abc import Iterator

from pib_bringup.nodes import SystemSettings
from pib_client.doctor.findings import Finding
from pib_core.errors import PibError

EXTRAS = {"speech": "piper", "physics": "mujoco", "view": "viser"}


def check_install() -> Iterator[Finding]:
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
    yield from _check_sound()


def _check_ros() -> Finding:
    try:
        from pib_client.session import Session

        with Session.start(SystemSettings(), ["executor"]) as session:
            session.joints()
    except (ImportError, PibError) as error:
        cure = "source your ROS 2 workspace, or run ./pib from a checkout"
        return Finding("install", "problem", f"ROS 2 does not run here ({error}); {cure}")
    return Finding("install", "ok", "ROS 2 runs: a simulated pib starts and answers")


def _check_sound() -> Iterator[Finding]:
    from pib_audio.local import NOUNS, device_names

    try:
        missing = [noun for kind, noun in NOUNS.items() if not device_names(kind)]
    except PibError as error:
        yield Finding("audio", "note", str(error))
        return
    if missing:
        cure = "connect one, or use pib's with --robot"
        yield Finding("audio", "note", f"this machine has no {' and no '.join(missing)}; {cure}")
    else:
        yield Finding("audio", "ok", "this machine has a speaker and a microphone")
