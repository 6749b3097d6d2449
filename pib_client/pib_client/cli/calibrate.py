"""pib calibrate"""

import argparse
from functools import partial
from pathlib import Path
from typing import Any

from pib_client.cli.calibration_terminal import TerminalUser
from pib_client.cli.connection import (
    add_connection,
    add_settings,
    connect,
    given_settings,
    is_attaching,
    load_profile,
)
from pib_client.cli.jobs import check_folder
from pib_client.cli.terminal import clock_time, warn
from pib_core.errors import InputError
from pib_core.files import write_whole
from pib_core.plan_settings import PlanSettings
from pib_draw.calibration import Answer, Prompt, ScriptedUser, sheet_pdf
from pib_draw.settings import CalibrationSettings

SHEET_NAME, PICTURE_NAME = "calibration-sheet.pdf", "calibration.png"
SETUP_FLAGS = ("arm", "grip", "paper")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--quick", action="store_true", help="Only find the paper again, after it has moved"
    )
    parser.add_argument(
        "--auto", action="store_true", help="Put a script in the user's place (with --sim physics)"
    )
    parser.add_argument("--sheet-only", action="store_true", help="Only write the sheet to print")
    parser.add_argument(
        "--out",
        type=Path,
        metavar="DIR",
        help=f"Folder for {SHEET_NAME} and {PICTURE_NAME} (default: this one; with --auto, none)",
    )
    add_settings(parser, PlanSettings, "what is calibrated", only=SETUP_FLAGS)
    add_settings(parser, CalibrationSettings, "pen")
    add_connection(parser)


def run(options: argparse.Namespace) -> None:
    fields = given_settings(options, CalibrationSettings)
    CalibrationSettings().changed(fields)
    fields |= {name: getattr(options, name) or "" for name in SETUP_FLAGS}
    folder = options.out or (None if options.auto else Path())
    if options.sheet_only:
        _write_sheet(options, (folder or Path()) / SHEET_NAME, fields)
        return
    _check_robot(options)
    if folder:
        check_folder(str(folder))
    result = _calibrate(options, folder, fields)
    print(f"Calibrated: {result.message}.")
    print(
        f"It took {result.touches} touches, {result.photos} photos "
        f"and {clock_time(result.robot_time)} of robot time."
    )
    if folder and len(result.picture):
        write_whole(folder / PICTURE_NAME, bytes(result.picture))
        print(f"Before and after: {folder / PICTURE_NAME}")


def _write_sheet(options: argparse.Namespace, path: Path, fields: dict[str, Any]) -> None:
    setup = load_profile(options).drawing_setup(*(fields[name] for name in SETUP_FLAGS))
    write_whole(path, sheet_pdf(setup.paper.size))
    print(f"Print {path} at 100 %.")


def _check_robot(options: argparse.Namespace) -> None:
    if is_attaching(options):
        return
    if options.auto and (options.robot or options.sim != "physics"):
        raise InputError("--auto works only with --sim physics; a script cannot watch a real pen")
    if options.sim != "physics" and not options.robot and not options.backend:
        raise InputError("the ideal simulator needs no calibration; give --robot or --sim physics")
    if options.profile:
        try:
            check_folder(str(Path(options.profile).parent))
        except InputError:
            raise InputError(f"cannot write {options.profile}; choose another place") from None
    elif not options.robot:
        warn(["without --profile FILE, the result is not kept"])


def _calibrate(options: argparse.Namespace, folder: Path | None, fields: dict[str, Any]) -> Any:
    from pib_client.calibration import SimulatorObserver, calibrate

    with connect(options, "executor", "ik", "draw", may_create_profile=True) as session:
        user = ScriptedUser(SimulatorObserver(session)) if options.auto else TerminalUser()

        def ask(prompt: Prompt) -> Answer:
            if prompt.sheet_pdf and folder:
                write_whole(folder / SHEET_NAME, prompt.sheet_pdf)
                print(f"The sheet to print is {folder / SHEET_NAME}")
            return user.ask(prompt)

        return calibrate(session, ask, partial(print, flush=True), quick=options.quick, **fields)
