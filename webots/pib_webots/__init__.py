"""The Webots world, PROTO and driver plugin of pib."""

from pib_webots.standalone import find_webots, running_webots

__all__ = ["find_webots", "running_webots"]
