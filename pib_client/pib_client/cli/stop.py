"""pib stop"""

import argparse
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack

from pib_client.cli.running import add_running, running_systems

add_arguments = add_running


def run(options: argparse.Namespace) -> None:
    """With no robot named, stop all that can be found: in a hurry, nobody should have to choose."""
    from std_srvs.srv import Trigger

    from pib_client.session import Session

    systems = running_systems(options)
    with ExitStack() as stack:
        pool = ThreadPoolExecutor(len(systems))
        sessions = (stack.enter_context(Session.attach(*system)) for system in systems)
        calls = [pool.submit(session.service(Trigger, "stop").call) for session in sessions]
        pool.shutdown()
        for call in calls:
            call.result()
    print("Stopped: all joints hold until `pib release`.")
