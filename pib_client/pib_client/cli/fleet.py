"""pib fleet"""

import argparse
import math
from collections import Counter
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any

from pib_client.cli.connection import add_settings, given_settings
from pib_client.cli.terminal import ProgressLine, clock_time, warn
from pib_core.errors import InputError
from pib_core.files import write_json
from pib_core.throttle import Throttle
from pib_view.settings import ViewSettings

if TYPE_CHECKING:
    from pib_fleet import Fleet

PROGRESS_PERIOD = 0.25  # s of wall time
SHOWN = 5  # failures and collisions; the report has all


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", metavar="FILE", help="A scenario")
    parser.add_argument(
        "--out", default="pib-out", metavar="DIR", help="Folder for the results (default: pib-out)"
    )
    parser.add_argument("--view", action="store_true", help="Show the fleet in a browser")
    parser.add_argument(
        "--ros",
        action="store_true",
        help="Publish the fleet and /clock, even with no robot exposed",
    )
    add_settings(parser, ViewSettings, "browser view")


def run(options: argparse.Namespace) -> None:
    import pib_fleet

    ViewSettings().changed(for_view := given_settings(options, ViewSettings))
    fleet, out = pib_fleet.Fleet.load(options.file), Path(options.out).expanduser()
    _make_folder(out)
    with ExitStack() as stack:
        exposes = any(robot.exposed for robot in fleet.robots.values())
        if exposes or options.ros:
            stack.enter_context(pib_fleet.serving(fleet))
        if view := options.view and stack.enter_context(pib_fleet.viewing(fleet, **for_view)):
            print(f"Open {view.url}{'' if exposes else ' to start the run'}", flush=True)
        try:
            if fleet.duration == math.inf:
                with suppress(KeyboardInterrupt):
                    print("The fleet is up. Ctrl-C ends it.", flush=True)
                    _run(fleet)
                return
            _run(fleet)
        finally:  # What has been simulated is worth its report, however the run ends.
            _tell(_save(fleet, out), out)
        if view:
            with suppress(KeyboardInterrupt):
                print("The view stays until Ctrl-C.", flush=True)
                view.linger()


def _run(fleet: "Fleet") -> None:
    rate, duration = Throttle(PROGRESS_PERIOD), fleet.duration or math.inf

    def show(fleet: "Fleet") -> None:
        if rate.is_due():
            tenths = int(10 * fleet.time / duration)
            stage = f"simulating {10 * tenths}%" if duration < math.inf else "simulating"
            collisions = _count(len(fleet.collisions), "collision")
            line.show(stage, f"at {clock_time(fleet.time)}, {collisions}")

    with ProgressLine() as line:
        fleet.every(0, show)
        fleet.run()


def _make_folder(out: Path) -> None:
    """Fail before a long run, not after it."""
    try:
        out.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"cannot write to {out}: {error.strerror}; choose another --out") from None


def _save(fleet: "Fleet", out: Path) -> dict[str, Any]:
    from pib_client.outcome import save_ink

    write_json(out / "report.json", report := fleet.report())
    for name, robot in fleet.robots.items():
        if (sheet := robot.sheet()) and sheet[1]:
            save_ink(out / name, *sheet)
    return report


def _tell(report: dict[str, Any], out: Path) -> None:
    failures = [action for action in report["actions"] if action["status"] == "failed"]
    warn(f"{it['kind']} of {it['robot']} failed: {it['reason']}" for it in failures[:SHOWN])
    events = report["collision_events"][:SHOWN]
    warn(f"{event['a']} hit {event['b']} at {event['begin']:.2f} s" for event in events)
    statuses = ", ".join(f"{n} {status}" for status, n in (+Counter(report["statuses"])).items())
    print(
        f"{_count(len(report['poses']), 'robot')} ran for {clock_time(report['simulated_s'])}, "
        f"stepping at {report['times_real_time']:,.1f} times real time.\n"
        f"Actions: {statuses or 'none'}. Collisions: {report['collisions']}. "
        f"See {out / 'report.json'}"
    )


def _count(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'s' * (number != 1)}"
