"""Helpers for nodes. Only this part of pib_core imports ROS."""

# Holds the id of the process that started a node; the node stops when that process is gone.
PARENT_VARIABLE = "PIB_PARENT_PID"
