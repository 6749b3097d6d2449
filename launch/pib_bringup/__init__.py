"""The list of pib's nodes, and starting them with or without `ros2 launch`."""

from pib_bringup.local import LocalSystem
from pib_bringup.nodes import (
    NodeSpec,
    SystemSettings,
    check_namespace,
    default_profile,
    discovery_default,
    frame_prefix,
    nodes_for,
    system_settings,
)
from pib_bringup.processes import NodeProcesses, private_domain

__all__ = [
    "LocalSystem",
    "NodeProcesses",
    "NodeSpec",
    "SystemSettings",
    "check_namespace",
    "default_profile",
    "discovery_default",
    "frame_prefix",
    "nodes_for",
    "private_domain",
    "system_settings",
]
