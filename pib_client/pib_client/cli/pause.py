"""pib pause"""

import argparse

from pib_client.cli.running import add_running, join_running

add_arguments = add_running


def run(options: argparse.Namespace) -> None:
    from std_srvs.srv import Trigger

    with join_running(options) as session:
        session.service(Trigger, "pause").call()
    print("Pausing. `pib resume` goes on.")
