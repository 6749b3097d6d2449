"""pib portrait"""

import argparse
import os
import sys
import time
import webbrowser
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

import pib_vision
from pib_client.cli import jobs
from pib_client.cli.connection import add_connection, add_settings, connect, given_settings
from pib_client.cli.keyboard import has_keyboard
from pib_client.cli.preflight import saved_preview
from pib_client.cli.terminal import stop_key, warn
from pib_client.planning import to_sketch
from pib_core.camera import HEAD_CAMERA
from pib_core.errors import CancelledError, PibError
from pib_core.joints import PARTS
from pib_core.plan_settings import PlanSettings
from pib_core.sketch import Sketch
from pib_sketch.settings import SketchSettings

if TYPE_CHECKING:
    from pib_client.session import Session

DEFAULT_MINUTES = 3.0
COUNTDOWN = ("Please look at me.", "Three", "Two", "One")
BEAT = 1.0  # s for each of those, at least


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--camera", default=HEAD_CAMERA, metavar="TOPIC", help="Another camera than the head's"
    )
    parser.add_argument(
        "--minutes", type=float, default=DEFAULT_MINUTES, dest="time_budget", metavar="MIN",
        help=f"Drawing time (default: {DEFAULT_MINUTES:g} min)",
    )  # fmt: skip
    parser.add_argument("--yes", action="store_true", help="Draw without asking about the preview")
    parser.add_argument("--quiet", action="store_true", help="Count down on the terminal only")
    jobs.add_job_flags(parser)
    add_settings(parser, SketchSettings, "sketch", only=("fill", "pen_width"))
    add_settings(parser, PlanSettings, "plan")
    add_connection(parser)


def run(options: argparse.Namespace) -> None:
    from pib_client import drawings
    from pib_core.ros.messages import sketch_to_msg

    settings = given_settings(options, SketchSettings) | given_settings(options, PlanSettings)
    fields = drawings.option_fields(settings)
    jobs.check_folder(options.out)
    with connect(options, "executor", "ik", "draw") as session:
        if session.may_have_camera:
            pib_vision.fetch_models("portraits")
        sketch = None
        while sketch is None:
            photo = _taken_photo(session, options)
            sketch = _approved(
                to_sketch(photo, session.profile(), {**settings, "style": "portrait"}), options
            )
        result = jobs.run_job(session, options, sketch=sketch_to_msg(sketch), **fields)
    jobs.save_and_summarise(result, options.out)


def _taken_photo(session: "Session", options: argparse.Namespace) -> bytes:
    """Find the sitter, count down, and return a JPEG, which stays in memory."""
    from pib_client.looking import face_sitter, look

    may_turn = options.camera == HEAD_CAMERA and session.unknown_joints().isdisjoint(PARTS["head"])
    if options.camera == HEAD_CAMERA and not may_turn:
        warn(["the head keeps still until `pib setup` has tried it; sit where pib looks"])
    print("Looking for the sitter", flush=True)
    with stop_key(session):
        face_sitter(session, options.camera, may_turn)
        for words in COUNTDOWN:
            print(words, flush=True)
            next_beat = time.monotonic() + BEAT
            options.quiet = options.quiet or not _said(session, words)
            time.sleep(max(0.0, next_beat - time.monotonic()))
        return look(session, options.camera, with_picture=True, detectors="faces")[1]


def _said(session: "Session", words: str) -> bool:
    from pib_client.sounds import speak

    try:
        session.require("audio")
        speak(session, words, None, {})
    except PibError as error:
        warn([f"pib counts in silence: {error}"])
        return False
    return True


def _approved(sketch: Sketch, options: argparse.Namespace) -> Sketch | None:
    """Show the preview. Return None for another try; no is a CancelledError."""
    path = saved_preview(_cropped(sketch), options.out)
    print(f"Preview: {path}", flush=True)
    if options.yes or not has_keyboard():
        return sketch
    if sys.platform != "linux" or os.environ.keys() & {"DISPLAY", "WAYLAND_DISPLAY"}:
        webbrowser.open(path.absolute().as_uri())
    try:
        answer = input("Enter draws it, a takes another photo, n ends. ").strip().lower()
    except EOFError:
        answer = "n"
    if answer in ("a", "again"):
        return None
    if answer not in ("", "y", "yes"):
        raise CancelledError("nothing is drawn")
    return sketch


def _cropped(sketch: Sketch) -> Sketch:
    """The sitter takes only a small part of the camera's frame."""
    points = np.concatenate(sketch.strokes)
    margin = 0.05 * np.ptp(points, axis=0).max()
    corner, size = points.min(axis=0) - margin, np.ptp(points, axis=0) + 2 * margin
    strokes = [(stroke - corner) / size.max() for stroke in sketch.strokes]
    return replace(sketch, size=(size / size.max()).tolist(), strokes=strokes)
