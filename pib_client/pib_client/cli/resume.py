"""pib resume"""

import argparse

from pib_client.cli import jobs
from pib_client.cli.connection import add_connection, connect
from pib_client.cli.running import join_running
from pib_core.claims import robot_executors


def add_arguments(parser: argparse.ArgumentParser) -> None:
    jobs.add_job_flags(parser)
    add_connection(parser)


def run(options: argparse.Namespace) -> None:
    from std_srvs.srv import Trigger

    from pib_core.errors import RobotError

    jobs.check_folder(options.out)
    running = options.attach is not None or (options.robot and robot_executors(options.robot))
    with (
        join_running(options) if running else connect(options, "executor", "ik", "draw") as session
    ):
        try:
            session.service(Trigger, "resume").call()
        except RobotError:  # No job is running, so take up the journal.
            result = jobs.run_job(session, options, resume=True)
        else:
            print("The drawing goes on.")
            return
    jobs.save_and_summarise(result, options.out)
