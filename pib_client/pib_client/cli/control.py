"""pib stop, release, pause, resume and speed: the commands for a robot that is at work."""

import argparse
import shlex
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, suppress

from pib_client.cli import jobs
from pib_client.cli.connection import (
    add_connection,
    add_running,
    connect,
    is_attaching,
    join_running,
    not_driven,
    running_systems,
    same_robot_flags,
)
from pib_client.cli.terminal import warn
from pib_client.session import require_ros
from pib_core.address import same_robot
from pib_core.claims import robot_executors
from pib_core.errors import STOPPED, InputError, PibError, RobotError
from pib_core.stops import StopRecord, stopped_robots

add_stop = add_release = add_pause = add_running


def stop(options: argparse.Namespace) -> None:
    """With no robot named, stop all that can be found: in a hurry, nobody should have to choose."""
    if options.url is None:
        require_ros("a stop without --url")  # Noted on this disk, it would reach no robot.
    try:
        # First, so that an executor that starts meanwhile either reads it or is found below.
        if options.robot and not is_attaching(options):
            StopRecord(options.robot).write()
    except InputError:
        if not running_systems(options):
            raise
    if not (systems := running_systems(options)):
        warn([not_driven(options.robot)])
    with ExitStack() as stack, ThreadPoolExecutor() as pool:
        sessions = (stack.enter_context(join()) for join in systems)
        calls = [pool.submit(session.stop) for session in sessions]
    for call in calls:
        call.result()
    held = "all joints hold" if systems else "no command from here moves it"
    print(f"Stopped: {held} until `pib release{same_robot_flags(options)}`.")


def release(options: argparse.Namespace) -> None:
    """With no robot named, release the one that is stopped."""
    if not is_attaching(options) and not options.robot and (stopped := stopped_robots()):
        if len(same_robot(stopped[0], stopped)) < len(stopped):
            raise InputError(f"{' and '.join(stopped)} are stopped; name one with --robot")
        options.robot = stopped[0]
    if options.robot and not is_attaching(options):
        StopRecord(options.robot).remove()
    try:
        if running_systems(options):
            with join_running(options) as session:
                session.release()
    except PibError:
        if running_systems(options):  # If not, the stopped command has ended meanwhile.
            raise
    print(f"Released: {options.robot or 'pib'} may move again.")


def pause(options: argparse.Namespace) -> None:
    """Name the robot in the advice, since a bare `pib resume` starts a simulator."""
    flags = same_robot_flags(options)
    with join_running(options) as session:
        session.pause()
        if not flags and robot_executors():  # found by its claim
            flags = f" --robot {shlex.quote(session.diagnosis().hardware_id.split()[-1])}"
    print(f"Pausing. `pib resume{flags or ' --attach'}` goes on.")


def add_resume(parser: argparse.ArgumentParser) -> None:
    jobs.add_job_flags(parser)
    add_connection(parser)


def resume(options: argparse.Namespace) -> None:
    jobs.check_folder(options.out)
    running = is_attaching(options) or (options.robot and robot_executors(options.robot))
    with (
        join_running(options) if running else connect(options, "executor", "ik", "draw") as session
    ):
        if running and session.topic("stopped").get().data:  # A paused job would wake and fail.
            raise RobotError(STOPPED)
        with suppress(RobotError):  # If no job is running, take up the journal.
            session.resume()
            print("The drawing goes on.")
            return
        result = jobs.run_job(session, options, resume=True)
    jobs.save_and_summarise(result, options.out)


def add_speed(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("percent", type=float, metavar="PERCENT", help="Of the planned speed")
    add_running(parser)


def speed(options: argparse.Namespace) -> None:
    if not 0 < options.percent <= 100:
        raise InputError(
            f"the speed must be above 0 and at most 100 percent, not {options.percent:g}; "
            "to draw faster than planned, raise --pen-speed"
        )
    with join_running(options) as session:
        session.set_speed(options.percent / 100)
    print(f"pib moves at {options.percent:g} % of the planned speed.")
