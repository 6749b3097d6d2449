"""The fleet node, for `ros2 run`."""

import signal
import sys
from contextlib import suppress

from pib_core.errors import InputError, PibError
from pib_fleet.fleet import Fleet
from pib_fleet.ros.joining import fleet_node, served
from pib_fleet.settings import FleetSettings


def main() -> None:
    """Run the scenario until it ends, or the node is told to stop."""
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, signal.default_int_handler)
    try:
        with suppress(KeyboardInterrupt), fleet_node(sys.argv) as node:
            if not (scenario := node.settings(FleetSettings, read_only=True).current.scenario):
                raise InputError("name a fleet file, as in --ros-args -p scenario:=FILE")
            with served(fleet := Fleet.load(scenario), node):
                fleet.run()
    except PibError as error:
        sys.exit(f"pib: {error}")


if __name__ == "__main__":
    main()
