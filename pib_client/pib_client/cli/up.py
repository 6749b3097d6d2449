"""pib up"""

import argparse
import os
import time

from pib_bringup import NodeProcesses, SystemSettings, discovery_default, nodes_for, system_settings
from pib_client.cli.connection import add_settings, given_settings
from pib_client.session import require_ros


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_settings(parser, SystemSettings, "launch arguments", without=("rviz",))


def run(options: argparse.Namespace) -> None:
    require_ros("`pib up`")
    from pib_client.ros_session import RosSession

    settings = system_settings(given_settings(options, SystemSettings), may_create_profile=True)
    nodes = nodes_for(settings)
    processes = NodeProcesses(
        nodes, settings.namespace, settings.params_file, discovery_default(), quiet=False
    )
    try:
        with RosSession.attach(settings.namespace) as session:
            while session.missing_nodes(node.name for node in nodes):
                processes.check()
                time.sleep(0.05)
        print(
            f"pib is up in namespace /{settings.namespace.strip('/')} and ROS domain "
            f"{os.environ.get('ROS_DOMAIN_ID') or 0}. Ctrl-C stops it.",
            flush=True,
        )
        while True:
            processes.check()
            time.sleep(0.2)
    except KeyboardInterrupt:
        pass
    finally:
        processes.stop()
