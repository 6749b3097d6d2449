"""pib draw and run"""

import argparse
from contextlib import ExitStack
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from pib_client.cli import jobs
from pib_client.cli.connection import (
    add_connection,
    add_settings,
    connect,
    given_settings,
    is_attaching,
)
from pib_client.cli.inputs import add_input, check_input
from pib_client.cli.keyboard import has_keyboard
from pib_client.cli.preflight import confirm_duration, planned_ahead
from pib_client.cli.terminal import ProgressLine, clock_time, stop_key, warn
from pib_client.trajectory_files import load_trajectory
from pib_core.plan_settings import PlanSettings
from pib_sketch.settings import SketchSettings
from pib_view.settings import ViewSettings

if TYPE_CHECKING:
    from pib_client.outcome import DrawResult
    from pib_client.session import Session


def _add_job_flags(parser: argparse.ArgumentParser) -> None:
    jobs.add_job_flags(parser)
    parser.add_argument(
        "--yes", action="store_true", help="Do not ask before a physical pib begins to draw"
    )


def add_draw(parser: argparse.ArgumentParser) -> None:
    add_input(parser)
    _add_job_flags(parser)
    parser.add_argument(
        "--single-pen", action="store_true", help="Draw all colours without a pen change"
    )
    parser.add_argument(
        "--rack",
        nargs="?",
        const="",
        metavar="COLOURS",
        help="Fetch pens from the rack: those between commas, or else one for each colour",
    )
    parser.add_argument("--view", action="store_true", help="Watch in a browser, in real time")
    add_settings(parser, PlanSettings, "plan")
    add_settings(parser, ViewSettings, "browser view")
    add_connection(parser)


def draw(options: argparse.Namespace) -> None:
    settings = given_settings(options, SketchSettings) | given_settings(options, PlanSettings)
    fields = _goal_fields(options, settings)
    jobs.check_folder(options.out)
    nodes = ("executor", "sketch", "ik", "draw")
    with ExitStack() as stack:
        session = stack.enter_context(connect(options, *nodes, real_time=options.view))
        if options.view:
            from pib_client.cli.view import started_view

            view = stack.enter_context(started_view(session, options))
            print(f"Watch at {view.url}", flush=True)
        result, warned = _run_goal(session, options, settings, fields)
        keep_view = options.view and has_keyboard()
        if not keep_view:
            stack.close()  # Free the nodes' memory before the pictures are made.
        jobs.save_and_summarise(result, options.out, warned)
        if keep_view:
            input("Enter closes the view. ")


def _goal_fields(options: argparse.Namespace, settings: dict[str, Any]) -> dict[str, Any]:
    """Return the goal, so that a mistake shows before any node is started."""
    from pib_client import drawings

    drawings.rack_colours(options.rack or "")
    check_input(options)
    fields = drawings.option_fields(settings)
    fields["single_pen"] = options.single_pen
    if options.camera is not None:
        return fields | {"camera_topic": options.camera}
    if drawings.is_sketched_here(options.input, settings, not is_attaching(options)):
        return fields
    if options.text is not None:
        return fields | drawings.text_fields(options.text)
    return fields | drawings.file_fields(options.input)


def _run_goal(
    session: "Session",
    options: argparse.Namespace,
    settings: dict[str, Any],
    fields: dict[str, Any],
) -> tuple["DrawResult", list[str]]:
    """Return the job's result, and those of its warnings that are printed already."""
    from pib_client import drawings

    warnings: list[str] = []
    if fields.keys().isdisjoint(("camera_topic", "text", "data")):
        source, own = drawings.source_fields(session, options.input, options.text, settings)
        fields, warnings = fields | source, list(own)
    if options.rack is None and jobs.has_one_pen(session, options):
        fields["single_pen"] = True
    if options.rack is None and not session.motors().physical:
        result = jobs.run_job(session, options, **fields)
        return replace(result, warnings=(*warnings, *result.warnings)), []
    sketch, plan = planned_ahead(session, options, fields, warnings)
    result = jobs.run_job(session, options, plan=plan, single_pen=fields["single_pen"])
    return replace(result, sketch=sketch, warnings=(*warnings, *result.warnings)), warnings


def add_run(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", metavar="FILE", help="A trajectory file, ours or pib3's")
    _add_job_flags(parser)
    add_connection(parser)


def run(options: argparse.Namespace) -> None:
    from pib_core.ros.messages import plan_to_msg

    trajectory = load_trajectory(options.file)
    if trajectory.drawing:
        jobs.check_folder(options.out)
        with connect(options, "executor", "ik", "draw") as session:
            if session.motors().physical:
                confirm_duration(trajectory.duration, options)
            plan, single_pen = plan_to_msg(trajectory), jobs.has_one_pen(session, options)
            result = jobs.run_job(session, options, plan=plan, single_pen=single_pen)
        jobs.save_and_summarise(result, options.out)
        return
    warn(trajectory.metadata.get("warnings", ()))
    with connect(options, "executor", "ik") as session, stop_key(session), ProgressLine() as line:
        session.run_trajectory(trajectory, approach=True, watch=line.show_motion)
    print(
        f"Played {len(trajectory.times)} points. The robot takes {clock_time(trajectory.duration)}."
    )
