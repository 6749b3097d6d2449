"""The settings of the browser view."""

from dataclasses import dataclass

from pib_core.settings import Settings, setting


@dataclass(frozen=True)
class ViewSettings(Settings):
    """Fixed when the node starts."""

    view_host: str = setting(
        "127.0.0.1",
        "Address on which the browser view listens; with 0.0.0.0, anyone on your network can "
        "open it and drive the robot",
    )
    view_port: int = setting(
        8080, "Port of the browser view; if it is taken, the next free one", low=0, high=65535
    )
