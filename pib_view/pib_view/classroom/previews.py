"""From a pupil's picture or text to its preview, in processes apart from the robot's.

No upload can then hold up a drawing, and one that hangs or crashes costs only its own preview.
"""

import os
import pickle
import signal
import subprocess
import sys
import threading
from contextlib import suppress
from dataclasses import asdict, dataclass, replace
from functools import lru_cache

import numpy as np

from pib_core.errors import PibError, UnreachableError
from pib_core.model import RobotModel, pib_model
from pib_core.plan_settings import PlanSettings, setup_for, sketch_settings_for
from pib_core.profile import Profile
from pib_core.render import as_seen, render_png, render_svg
from pib_core.ros import NODE_VARIABLES
from pib_core.sketch import Sketch

# The working folder leaves the path, or a user's own select.py there would be imported.
START = f"import sys; sys.path[:] = filter(None, sys.path); import {__name__} as it; it.main()"
TIMEOUT = 60.0  # s; a Raspberry Pi needs a tenth of that for a photo
NICENESS = 5  # On a busy machine, the executor goes first.
PIXELS, LINE_WIDTH = 720, 0.0008  # along the longer side; m
LINE = np.array([[0.2, 0.2], [0.8, 0.8]])  # m, to warm up with
OVERTIME = 1.5  # times the allowed time, from which what cannot be thinned out is refused

_parsed_model = lru_cache(maxsize=1)(RobotModel)  # The planner keeps its work for each model.


@dataclass(frozen=True)
class Order:
    """A file's content or a text, with the profile (as JSON) and settings that will draw it."""

    source: bytes | str
    profile: str
    settings: PlanSettings
    seconds: float  # that the drawing may take
    is_hurried: bool = False  # whether a first look will do for a picture
    urdf: str = ""  # of a robot other than pib


@dataclass(frozen=True)
class Preview:
    """A sketch, the sheet as it will look, and the time. `is_partial` if something was left out."""

    sketch: Sketch
    png: bytes
    seconds: float
    is_partial: bool = False


# A preview, the PNG of a first look, or the code of the reason why there is neither.
Outcome = Preview | bytes | str


def preview_of(order: Order) -> Outcome:
    """Return what comes of an order."""
    import pib_sketch
    from pib_ik import sketch_to_trajectory
    from pib_ik.drawing import profile_for
    from pib_view.classroom.first_look import first_look

    # Correcting for a real arm would take longer than all the rest.
    profile = replace(Profile.from_json(order.profile), calibrations={})
    model = _parsed_model(order.urdf) if order.urdf else pib_model()
    try:
        profile = profile_for(model, profile, order.settings)
    except PibError:
        return "out_of_reach"
    fitted = sketch_settings_for(profile, order.settings)
    if order.is_hurried and isinstance(order.source, bytes):
        with suppress(PibError):  # What is no picture is quick to sketch, or to refuse.
            return first_look(order.source, setup_for(profile, order.settings).paper.size)
    try:
        if isinstance(order.source, str):
            sketch = pib_sketch.text_to_sketch(order.source, **fitted)
        else:
            sketch = pib_sketch.file_to_sketch(order.source, time_budget=order.seconds, **fitted)
        plan = sketch_to_trajectory(sketch, profile, model=model, **asdict(order.settings))
    except UnreachableError:
        return "out_of_reach"
    except PibError as error:
        return "blank" if "Nothing to draw" in str(error) else "unreadable"
    if plan.duration > OVERTIME * order.seconds:
        return "too_long"
    assert plan.drawing is not None
    paper = plan.drawing.paper
    png = render_png(as_seen(plan.drawing.strokes, paper), paper.size, LINE_WIDTH, PIXELS)
    return Preview(sketch, png, plan.duration, bool(sketch.warnings))


class Worker:
    """A process that runs `preview_of` for one thread, and is started again when it has failed."""

    def __init__(self) -> None:
        self._process, self._is_closed = _start(), False

    def preview_of(self, order: Order) -> Outcome:
        """Return what the function of this name does."""
        if self._process.poll() is not None and not self._is_closed:
            self._process = _start()
        process = self._process
        assert process.stdin and process.stdout
        watchdog = threading.Timer(TIMEOUT, process.kill)
        watchdog.daemon = True
        watchdog.start()
        try:
            pickle.dump(order, process.stdin)
            process.stdin.flush()
            outcome: Outcome = pickle.load(process.stdout)
        except (OSError, EOFError, ValueError, pickle.PickleError):
            _end(process)
            return "unreadable"
        finally:
            watchdog.cancel()
        return outcome

    def close(self) -> None:
        """End the process, whatever it is doing."""
        self._is_closed = True
        _end(self._process)


def _start() -> "subprocess.Popen[bytes]":
    variables = {**os.environ, **NODE_VARIABLES}
    command, pipe = [sys.executable, "-c", START], subprocess.PIPE
    return subprocess.Popen(command, env=variables, stdin=pipe, stdout=pipe)


def _end(process: "subprocess.Popen[bytes]") -> None:
    process.kill()
    process.wait()
    for pipe in filter(None, (process.stdin, process.stdout)):
        with suppress(OSError):
            pipe.close()


def main() -> None:
    """Answer orders until the input ends."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Its owner ends it.
    if sys.platform != "win32":
        os.nice(NICENESS)
    answers = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # What a library prints must not get between the answers.
    # Load the libraries and solve the posture now, before a whole class is waiting.
    for source in (render_png([LINE], (1, 1), 0.02, 64), render_svg([LINE], (1, 1), 0.02).encode()):
        preview_of(Order(source, Profile().to_json(), PlanSettings(), TIMEOUT))
    with suppress(EOFError, BrokenPipeError):
        while True:
            pickle.dump(preview_of(pickle.load(sys.stdin.buffer)), answers)
            answers.flush()
