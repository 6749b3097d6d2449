"""From a path to a timed trajectory, within limits on speed and acceleration."""

from pib_ik.timing.waypoints import retime, smooth_trajectory

__all__ = ["retime", "smooth_trajectory"]
