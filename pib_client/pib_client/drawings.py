"""What to draw as the fields of a Draw goal, and what came of it."""

import os
import sys
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

import pib_vision
from pib_client.outcome import DrawResult
from pib_client.planning import profile_with_paper, sketch_settings_of, split_settings, to_sketch
from pib_client.session import Session
from pib_client.tasks import Progress, is_cancelled, reporting
from pib_core import pen_colours
from pib_core.arrays import Array
from pib_core.errors import CancelledError, InputError, PibError, RobotError
from pib_core.files import read_bytes
from pib_core.joints import ARMS
from pib_core.pen_rack import MOST_SLOTS
from pib_core.pib_only import check_pib
from pib_core.plan_settings import PlanSettings, setup_for
from pib_core.rack_scene import pens_for, racks_in, stocked_rack
from pib_core.resting import LEVEL
from pib_core.ros.interfaces import JobStatus, PlanOptions, SketchOptions
from pib_core.ros.messages import (
    packed_bytes,
    plan_from_msg,
    sendable,
    sketch_from_msg,
    sketch_to_msg,
)
from pib_core.ros.options import options_msg, with_options
from pib_core.ros.state import CONNECTION_TIME, JOB_AT_REST
from pib_ik.drawing import profile_for
from pib_sketch import SketchSettings, text_to_sketch

SKETCHED_HERE = {"page", "font"}  # Requests have no field for these, and a font's file is here.
PHOTO_SUFFIXES = (".jpg", ".jpeg", ".heic", ".avif", ".webp")
SOURCE_FIELDS = {"text", "camera_topic", "path", "data"}
NEAR_MARK = 0.008  # m


def option_fields(settings: Mapping[str, Any]) -> dict[str, Any]:
    """Return a goal's two options for settings in SI units, or raise InputError."""
    for_sketch, for_plan = split_settings(settings)
    for_sketch = {name: for_sketch[name] for name in for_sketch.keys() - SKETCHED_HERE}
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
    return {"path": sendable(name), "data": packed_bytes(data)}


def text_fields(text: str) -> dict[str, Any]:
    """Return a goal's field for a text, or raise InputError if it is blank."""
    if not text.strip():
        raise InputError("Nothing to draw: the text is empty")
    return {"text": sendable(text)}


def is_sketched_here(source: Any, settings: Mapping[str, Any], is_private: bool) -> bool:
    """Whether no node can sketch this, or a private one would download models for it unseen."""
    is_photo = (
        isinstance(source, str | os.PathLike) and Path(source).suffix.lower() in PHOTO_SUFFIXES
    )
    may_download = is_private and is_photo and not pib_vision.has_models("portraits")
    return may_download or not SKETCHED_HERE.isdisjoint(settings)


def source_fields(
    session: Session, source: Any, text: str | None, settings: Mapping[str, Any]
) -> tuple[dict[str, Any], Sequence[str]]:
    """Return a goal's fields for a text or else any source, and warnings if it is sketched here."""
    if not is_sketched_here(source, settings, session.is_private):
        if text is not None:
            return text_fields(text), ()
        if isinstance(source, str | os.PathLike | bytes):
            return file_fields(source), ()
    profile = profile_with_paper(session.model(), session.profile(), settings)
    if text is None:
        sketch = to_sketch(source, profile, settings)
    else:
        sketch = text_to_sketch(text, **sketch_settings_of(profile, settings))
    return {"sketch": sketch_to_msg(sketch)}, sketch.warnings


def rack_colours(colours: str | Sequence[str]) -> list[str]:
    """Return the colours in a list or between commas, or raise InputError. None is no mistake."""
    names = colours.split(",") if isinstance(colours, str) else colours
    names = [name.strip() for name in names if name.strip()]
    if wrong := [name for name in names if not pen_colours.css_colour(name) or "." in name]:
        raise InputError(
            f"{wrong[0]!r} is not a colour; give the rack's pens as in red,green,#1f5fbf"
        )
    if len(names) > MOST_SLOTS:
        raise InputError(f"the rack takes {MOST_SLOTS} pens at most, not {len(names)}")
    return names


def has_pens(session: Session) -> bool:
    """Whether the scene has sleeved pens, which a job fetches by itself."""
    objects = session.set_objects()
    return any(pens_for(objects, arm) for arm in ARMS)


def sketched(session: Session, fields: Mapping[str, Any]) -> tuple[dict[str, Any], list[str]]:
    """Return a goal's fields with a sketch in the place of its source, and its warnings."""
    source = {key: fields[key] for key in fields.keys() & SOURCE_FIELDS}
    if not source:
        return dict(fields), []
    answer = session.sketch(source, fields["sketch_options"], fields["plan_options"], profile_for)
    rest = {key: fields[key] for key in fields.keys() - SOURCE_FIELDS}
    return rest | {"sketch": answer.sketch}, list(answer.warnings)


def stock_rack(
    session: Session, fields: Mapping[str, Any], colours: str | Sequence[str] = ()
) -> tuple[dict[str, Any], list[str]]:
    """Put a rack in the scene unless it has one, with these colours or else the picture's.

    Returns what `sketched` does.
    """
    check_pib(session.model(), "the pen rack")
    colours = rack_colours(colours)
    setup = setup_for(
        session.profile(), with_options(session.plan_settings(), fields["plan_options"])
    )
    if setup.grip != "fist" or setup.paper.axes[2, 2] < LEVEL:
        raise InputError(
            "the rack is for a pen in the fist, over a table; leave out one of the two"
        )
    goal, warnings = sketched(session, fields)
    if not racks_in(objects := session.set_objects()):
        sketch = sketch_from_msg(goal["sketch"])
        used = [sketch.pens[index] for index in dict.fromkeys(sketch.stroke_pens)] or ["black"]
        used = used[:1] if goal.get("single_pen") else used
        if not colours and len(used) > MOST_SLOTS:
            warnings.append(f"{len(used)} colours share the rack's {MOST_SLOTS} pens")
        colours = colours or pen_colours.fewest(used, MOST_SLOTS)
        objects = session.set_objects(stocked_rack(colours, setup.paper, setup.arm))
    if not pens_for(objects, setup.arm):
        raise InputError(
            "the scene's rack has no pens; put some in it, or take it out of the scene"
        )
    return goal, warnings


class _MarkedResult(DrawResult):
    """The marks in the margin are on the sheet, but no error of the drawing."""

    def report(self) -> dict[str, Any]:
        marks = np.array(self.plan.metadata["marks"])
        ink = self.ink and [
            line
            for line in self.ink
            if np.linalg.norm(line[:, None] - marks, axis=2).min(axis=1).max() > NEAR_MARK
        ]
        return DrawResult(self.sketch, self.plan, ink, self.warnings).report()


def run_job(session: Session, watch: Callable[[JobStatus], object], **fields: Any) -> DrawResult:
    """Run a Draw goal with these fields; `watch` gets each status and may use the session."""
    if speaks := fields.get("speak"):
        with suppress(PibError):  # A drawing goes ahead without sound, and its result says why.
            session.require("audio")
    result = session.run("draw", lambda feedback: watch(feedback.status), **fields)
    if speaks and session.is_private and session.action("play_audio").is_ready():
        with suppress(
            PibError
        ):  # Queue behind the last words, so that closing cannot cut them off.
            session.run("play_audio", samples=[0] * 160, sample_rate=16000)
    sketch = sketch_from_msg(result.sketch) if any(result.sketch.size) else None
    plan = plan_from_msg(result.plan)
    kind = _MarkedResult if plan.metadata.get("marks") else DrawResult
    return kind(sketch, plan, _ink(session), tuple(result.warnings))


def await_job(session: Session, progress: Progress | None) -> DrawResult:
    """Return when the running job, or else the last one, has ended. Nothing is cancelled."""
    statuses = session.topic("job_status")
    with reporting(progress, _share_drawn) as report:
        status = statuses.get(CONNECTION_TIME)
        while status.state not in JOB_AT_REST:
            if is_cancelled():
                raise CancelledError("the waiting is cancelled; the drawing goes on")
            report(status)
            count = statuses.fetch()
            if (status := statuses.get()).state not in JOB_AT_REST:
                status = statuses.after(count, CONNECTION_TIME)  # A running job repeats it.
        if status.state != JobStatus.DONE:
            kind = CancelledError if status.state == JobStatus.CANCELLED else RobotError
            raise kind(status.message or "pib has not drawn since its nodes started")
    plan = plan_from_msg(session.topic("job_plan").get(CONNECTION_TIME))
    return DrawResult(None, plan, _ink(session))


def _share_drawn(status: JobStatus) -> float:
    return float(status.plan_time / (status.duration or 1))


def _ink(session: Session) -> list[Array] | None:
    try:
        return session.ink()[0]
    except PibError:
        return None  # Only a simulator knows where the ink went.


def run_attended_job(
    session: Session,
    progress: Progress | None,
    change_pen: Callable[[str], object] | None,
    rack: bool | str | Sequence[str] = False,
    **fields: Any,
) -> DrawResult:
    """Run a job that waits for the board, and between colours for `change_pen` or fetches pens.

    `rack` is True, or the colours for `stock_rack`.
    """
    answered, warnings = None, list[str]()
    if rack:
        fields, warnings = stock_rack(session, fields, () if rack is True else rack)
    single_pen = change_pen is None and not has_pens(session)
    with reporting(progress, _share_drawn) as report:

        def watch(status: JobStatus) -> None:
            nonlocal answered
            report(status)
            # A pause that someone has asked for has no message.
            waits = status.state in (JobStatus.CHANGING_PEN, JobStatus.PAUSED) and status.message
            if waits and (status.state, status.plan_time) != answered:
                answered = status.state, status.plan_time
                (change_pen or _ask_for_board)(status.message)
                session.resume()

        result = run_job(session, watch, single_pen=single_pen, **fields)
    return replace(result, warnings=(*warnings, *result.warnings))


def _ask_for_board(message: str) -> None:
    if not (sys.stdin and sys.stdin.isatty()):
        raise RobotError("the arm is up; put the board in and the pen in its hand, and draw again")
    input(f"pib: {message} with Enter. ")
