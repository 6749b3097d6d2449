"""pib doctor"""

import argparse
import os
from collections.abc import Iterator

from pib_bringup import SystemSettings, default_profile
from pib_client.cli.connection import add_settings
from pib_core.address import Address
from pib_core.errors import InputError, UnavailableError
from pib_core.files import write_whole
from pib_core.findings import Finding, anonymous_report
from pib_executor.settings import HARDWARE_BACKENDS


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "-o", "--output", metavar="FILE", help="Save the report, without addresses or keys"
    )
    add_settings(parser, SystemSettings, "which robot", only=("robot", "backend", "profile"))


def run(options: argparse.Namespace) -> None:
    robot, backend = options.robot or "", options.backend or "rosbridge"
    if options.backend and not (robot and backend in HARDWARE_BACKENDS):
        raise InputError(f"--backend takes {' or '.join(HARDWARE_BACKENDS)} here, with --robot")
    host = Address.parse(robot, 1).host if robot else ""
    profile = os.path.expanduser(options.profile or (default_profile(robot) if robot else ""))
    findings = []
    for finding in _check(robot, backend, profile):
        print(finding, flush=True)
        findings.append(finding)
    if options.output:
        write_whole(options.output, anonymous_report(findings, host, profile))
        print(f"Saved {options.output}")
    if topics := dict.fromkeys(f.topic for f in findings if f.level == "problem"):
        raise UnavailableError(f"not ready ({', '.join(topics)}); each problem above has its cure")


def _check(robot: str, backend: str, profile: str) -> Iterator[Finding]:
    from pib_client.doctor.install import check_install, check_profile
    from pib_client.doctor.robot import check_robot

    yield from check_install()
    wiring = (yield from check_robot(robot, backend)) if robot else None
    yield from check_profile(profile, bool(robot), wiring.start_pose if wiring else {})
