"""Following a drawing job on the terminal, for draw, resume and run."""

import argparse
import os
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from pib_client.cli.connection import is_attaching, same_robot_flags
from pib_client.cli.keyboard import has_keyboard
from pib_client.cli.preflight import warn_with_preview
from pib_client.cli.terminal import ProgressLine, clock_time, listening, warn
from pib_core.errors import InputError

if TYPE_CHECKING:
    from pib_client.outcome import DrawResult
    from pib_client.session import Session

KEYS = "Keys: space stops at once, p pauses, Enter resumes, - and + change the speed."
SPEED_STEP = 0.2


def add_job_flags(parser: argparse.ArgumentParser) -> None:
    """Add --out and --speak."""
    parser.add_argument(
        "--out", default="pib-out", metavar="DIR", help="Folder for the results (default: pib-out)"
    )
    parser.add_argument(
        "--speak", action="store_true", help="Announce the drawing, pen changes and the end"
    )


def check_folder(folder: str) -> None:
    """Fail before the drawing, not after it."""
    path = Path(folder).expanduser().absolute()
    existing = next(place for place in (path, *path.parents) if os.path.exists(place))
    if not existing.is_dir() or not os.access(existing, os.W_OK):
        raise InputError(f"cannot write to {folder}; give --out a folder that you may write to")


def is_private_simulator(options: argparse.Namespace) -> bool:
    """Whether the flags name neither a physical robot nor running nodes."""
    return not (is_attaching(options) or options.robot or options.controller)


def has_one_pen(session: "Session", options: argparse.Namespace) -> bool:
    """Whether neither a person nor the robot itself could change pens."""
    from pib_client import drawings

    has_scene = getattr(options, "scene", None)
    return is_private_simulator(options) and not (has_scene and drawings.has_pens(session))


def run_job(session: "Session", options: argparse.Namespace, **fields: Any) -> "DrawResult":
    """Run a Draw goal with these fields, with a line of progress and the keys that control it."""
    from pib_client import drawings

    speed, line = 1.0, ProgressLine()

    def watch(status: Any) -> None:
        nonlocal speed
        speed = status.speed
        line.show(*_describe(status, same_robot_flags(options)))

    keys = {
        " ": session.stop,
        "p": session.pause,
        "\n": session.resume,
        "-": lambda: session.set_speed(max(speed - SPEED_STEP, SPEED_STEP)),
        "+": lambda: session.set_speed(min(speed + SPEED_STEP, 1.0)),
    }
    session.connect("stop", "pause", "resume", "executor/set_speed")
    with listening(keys, KEYS), line:
        return drawings.run_job(session, watch, speak=options.speak, **fields)


def save_and_summarise(result: "DrawResult", folder: str, warned: Sequence[str] = ()) -> None:
    """Write a job's files, and print its figures and the warnings not yet `warned` of."""
    report = result.save(folder)
    saved = Path(folder, "report.json" if result.ink is None else "ink.png")
    warn_with_preview((text for text in result.warnings if text not in warned), lambda: saved)
    print(
        f"Drew {report['strokes']} strokes, {report['line_length_mm'] / 1000:.2f} m of line. "
        f"The robot takes {clock_time(report['drawing_time_s'])}."
    )
    if "error_rms_mm" in report:
        print(
            f"Ink error: {report['error_rms_mm']:.2f} mm RMS, {report['error_max_mm']:.2f} mm at "
            f"worst; {report['inked_percent']:g} % of the lines have ink within 1 mm."
        )
    elif result.ink is not None:
        warn(["the pen never touched the sheet; run `pib calibrate`"])
    print(f"Saved {saved}")


def _describe(status: Any, flags: str) -> tuple[str, str]:
    stage = status.state.replace("_", " ").capitalize()
    if status.state == status.DRAWING:
        pace = f" at {status.speed:.0%} speed" if status.speed < 0.995 else ""
        return (
            stage,
            f"{status.plan_time / status.duration:.0%}, {clock_time(status.time_left)} left{pace}",
        )
    if status.state in (status.PAUSED, status.CHANGING_PEN):
        how = "press Enter" if has_keyboard() else f"run `pib resume{flags}`"
        return stage + ":", f"{status.message} ({how})" if status.message else f"{how} to go on"
    return stage, "" if status.state in (status.FAILED, status.DONE) else status.message
