"""What to draw as the fields of a Draw goal, and what came of it."""

import os
import sys
from collections.abc import Callable, Mapping
from typing import Any

from std_srvs.srv import Trigger

from pib_client.goals import reach_goal, reporting
from pib_client.outcome import DrawResult
from pib_client.planning import split_settings, to_sketch
from pib_client.session import Session
from pib_client.tasks import Progress
from pib_core.errors import InputError, PibError, RobotError
from pib_core.files import read_bytes
from pib_core.ros.messages import (
    packed,
    plan_from_msg,
    sketch_from_msg,
    sketch_to_msg,
    strokes_from_msg,
)
from pib_core.ros.parameters import options_msg
from pib_ik.drawing.settings import PlanSettings
from pib_interfaces.action import Draw
from pib_interfaces.msg import JobStatus, PlanOptions, SketchOptions
from pib_interfaces.srv import GetInk
from pib_sketch.settings import SketchSettings


def option_fields(settings: Mapping[str, Any]) -> dict[str, Any]:
    for_sketch, for_plan = split_settings(settings)
    return {
        "sketch_options": options_msg(SketchOptions, SketchSettings, for_sketch),
        "plan_options": options_msg(PlanOptions, PlanSettings, for_plan),
    }


def file_fields(source: str | os.PathLike[str] | bytes) -> dict[str, Any]:
    """Send the content, since the nodes may run on another machine."""
    name, data = (
        ("", source) if isinstance(source, bytes) else (os.fspath(source), read_bytes(source))
    )
    if not data:
        raise InputError(f"{name or 'the data'} is empty; save or copy it again")
    return {"path": name.encode(errors="replace").decode(), "data": packed("B", memoryview(data))}


def text_fields(text: str) -> dict[str, Any]:
    if not text.strip():
        raise InputError("Nothing to draw: the text is empty")
    return {"text": text.encode(errors="replace").decode().replace("\0", "")}


def source_fields(session: Session, source: Any, settings: Mapping[str, Any]) -> dict[str, Any]:
    if isinstance(source, str | os.PathLike | bytes):
        return file_fields(source)
    return {"sketch": sketch_to_msg(to_sketch(source, session.profile(), settings))}


def run_job(
    session: Session,
    progress: Progress | None,
    change_pen: Callable[[str], object] | None,
    **fields: Any,
) -> Any:
    """Run a Draw goal. It waits for `change_pen` between colours, and for the board."""
    answered = None

    with reporting(progress, lambda status: status.plan_time / (status.duration or 1)) as report:

        def watch(feedback: Any) -> None:
            nonlocal answered
            status = feedback.status
            report(status)
            # A pause that someone has asked for has no message.
            waits = status.state in (JobStatus.CHANGING_PEN, JobStatus.PAUSED) and status.message
            if waits and (status.state, status.plan_time) != answered:
                answered = status.state, status.plan_time
                (change_pen or _ask_for_board)(status.message)
                session.service(Trigger, "resume").call()

        return reach_goal(session, Draw, "draw", watch, single_pen=change_pen is None, **fields)


def _ask_for_board(message: str) -> None:
    if not (sys.stdin and sys.stdin.isatty()):
        raise RobotError("the arm is up; put the board in and the pen in its hand, and draw again")
    input(f"pib: {message} with Enter. ")


def draw_result(session: Session, result: Any) -> DrawResult:
    try:
        ink = strokes_from_msg(session.service(GetInk, "executor/get_ink").call().ink)
    except PibError:
        ink = None  # Only a simulator knows where the ink went.
    sketch = sketch_from_msg(result.sketch) if any(result.sketch.size) else None
    return DrawResult(sketch, plan_from_msg(result.plan), ink, tuple(result.warnings))
