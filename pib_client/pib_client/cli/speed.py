"""pib speed"""

import argparse

from pib_client.cli.running import add_running, join_running
from pib_core.errors import InputError


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("percent", type=float, metavar="PERCENT", help="Of the planned speed")
    add_running(parser)


def run(options: argparse.Namespace) -> None:
    from pib_interfaces.srv import SetSpeed

    if not 0 < options.percent <= 100:
        raise InputError(
            f"the speed must be above 0 and at most 100 percent, not {options.percent:g}; "
            "to draw faster than planned, raise --pen-speed"
        )
    with join_running(options) as session:
        session.service(SetSpeed, "executor/set_speed").call(speed=options.percent / 100)
    print(f"pib moves at {options.percent:g} % of the planned speed.")
