"""pib webots"""

import argparse
import sys
import time
from collections.abc import Callable
from contextlib import suppress
from typing import TYPE_CHECKING

import numpy as np

from pib_bringup import SystemSettings, discovery_default, frame_prefix
from pib_client.session import require_ros
from pib_core.camera import HEAD_CAMERA
from pib_core.errors import RobotError, UnavailableError

if TYPE_CHECKING:
    from pib_client.ros_session import RosSession

WORD = "pib"
MARGIN = 0.085  # m, which leaves the word 40 mm high on A4
MAX_ERROR = 0.5  # mm
MIN_INKED = 99.0  # percent
START_TIMEOUT = 90.0  # s
BEEP_RATE, BEEP_PITCH, BEEP_TIME = 16000, 660, 0.4  # Hz, Hz, s


def add_arguments(parser: argparse.ArgumentParser) -> None:
    purpose = "Check nothing, but keep Webots open for `pib up --backend webots`"
    parser.add_argument("--attach", nargs="?", const="", metavar="NAMESPACE", help=purpose)


def run(options: argparse.Namespace) -> None:
    require_ros("Webots")
    from pib_client.ros_session import RosSession
    from pib_webots import find_webots, running_webots

    home, settings = find_webots(), SystemSettings(backend="webots", namespace=options.attach or "")
    if options.attach is not None:
        names = settings.namespace, frame_prefix(settings)
        with (
            suppress(KeyboardInterrupt),
            running_webots(home, *names, discovery_default()) as alive,
        ):
            print("Webots is starting. Ctrl-C closes it.", flush=True)
            while True:
                alive()
                time.sleep(0.2)
        return
    with (
        RosSession.start(settings, ("executor", "sketch", "ik", "draw", "audio")) as session,
        running_webots(home, "", "", session.variables) as alive,
    ):
        print(f"joints: {_await_joints(session, alive)}", flush=True)
        # The camera comes last, as rendering its frames slows Webots down.
        for name, check in (("speaker", _beep), ("drawing", _draw), ("camera", _look)):
            print(f"{name}: {check(session)}", flush=True)
        print(f'Check by eye that the sheet shows "{WORD}", upright as pib sees it.')
        if sys.stdin.isatty():
            with suppress(EOFError):
                input("Enter closes Webots. ")


def _await_joints(session: "RosSession", alive: Callable[[], None]) -> str:
    deadline = time.monotonic() + START_TIMEOUT
    while time.monotonic() < deadline:
        alive()
        with suppress(UnavailableError):
            return f"Webots measures all {len(session.joints(timeout=0.5))}"
    raise UnavailableError("Webots sends no joint states; see its console, and that it is running")


def _look(session: "RosSession") -> str:
    frame = session.transport.latest_frame(HEAD_CAMERA)
    if not np.ptp(np.frombuffer(frame.data, np.uint8)):
        raise RobotError("the camera's frames are blank; check Webots' OpenGL warnings")
    return f"frames of {frame.width} x {frame.height} arrive"


def _beep(session: "RosSession") -> str:
    from pib_client import sounds

    times = np.arange(0, BEEP_TIME, 1 / BEEP_RATE)
    sounds.play(session, 0.3 * np.sin(2 * np.pi * BEEP_PITCH * times), BEEP_RATE, None, {})
    return "a beep was sent; you should have heard it"


def _draw(session: "RosSession") -> str:
    from pib_client import drawings

    fields = drawings.option_fields({"margin": MARGIN}) | drawings.text_fields(WORD)
    report = drawings.run_attended_job(session, None, None, **fields).report()
    error, inked = report.get("error_max_mm", np.inf), report.get("inked_percent", 0.0)
    summary = f"the measured pen covered {inked:g} % of the lines, at most {error:g} mm off"
    if error > MAX_ERROR or inked < MIN_INKED:
        raise RobotError(f"{summary}; see Webots' console for warnings, and please report it")
    return summary
