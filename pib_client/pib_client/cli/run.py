"""pib run"""

import argparse

from pib_client.cli import jobs
from pib_client.cli.connection import add_connection, connect
from pib_client.cli.keys import listening
from pib_client.cli.terminal import ProgressLine, clock_time, warn
from pib_client.trajectory_files import load_trajectory


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", metavar="FILE", help="A trajectory file, ours or pib3's")
    jobs.add_job_flags(parser)
    add_connection(parser)


def run(options: argparse.Namespace) -> None:
    from std_srvs.srv import Trigger

    from pib_client.motions import check_playable, play_trajectory
    from pib_core.ros.messages import plan_to_msg

    trajectory = load_trajectory(options.file)
    if trajectory.drawing:
        jobs.check_folder(options.out)
        with connect(options, "executor", "ik", "draw") as session:
            check_playable(session, trajectory)
            plan, single_pen = plan_to_msg(trajectory), jobs.is_private_simulator(options)
            result = jobs.run_job(session, options, plan=plan, single_pen=single_pen)
        jobs.save_and_summarise(result, options.out)
        return
    warn(trajectory.metadata.get("warnings", ()))
    with connect(options, "executor", "ik") as session:
        keys = {" ": session.service(Trigger, "stop").call}
        with listening(keys, "Space stops at once."), ProgressLine() as line:
            play_trajectory(session, trajectory, lambda done: line.show("Playing", f"{done:.0%}"))
    print(
        f"Played {len(trajectory.times)} points. The robot takes {clock_time(trajectory.duration)}."
    )
