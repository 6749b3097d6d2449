"""pib stop"""

import argparse
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack

from pib_client.cli.running import add_running, running_domains

add_arguments = add_running


def run(options: argparse.Namespace) -> None:
    """With no robot named, stop all that can be found: in a hurry, nobody should have to choose."""
    from std_srvs.srv import Trigger

    from pib_client.session import Session

    domains = running_domains(options)
    with ExitStack() as stack:
        pool = ThreadPoolExecutor(len(domains))
        sessions = (stack.enter_context(Session.attach(options.attach or "", d)) for d in domains)
        calls = [pool.submit(session.service(Trigger, "stop").call) for session in sessions]
        pool.shutdown()
        for call in calls:
            call.result()
    print("Stopped: all joints hold until `pib release`.")
