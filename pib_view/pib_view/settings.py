"""The settings of the browser view and of the classroom page."""

from dataclasses import dataclass

from pib_core.listening import EVERYWHERE, LOOPBACK
from pib_core.settings import Settings, setting


@dataclass(frozen=True)
class ViewSettings(Settings):
    """Fixed when the node starts."""

    view_host: str = setting(
        LOOPBACK,
        "Address on which the browser view listens; with 0.0.0.0, anyone on your network who has "
        "its link can drive the robot",
    )
    view_port: int = setting(
        8080, "Port of the browser view; if it is taken, the next free one", low=0, high=65535
    )


@dataclass(frozen=True)
class ViewNodeSettings(ViewSettings):
    """Those, and what the node shares with the executor."""

    robot: str = setting("", "Address of the physical pib, whose own meshes are shown")


@dataclass(frozen=True)
class ClassroomSettings(Settings):
    """Fixed when the page starts to be served."""

    classroom_host: str = setting(EVERYWHERE, "Address on which the classroom page listens")
    classroom_port: int = setting(
        8088, "Port of the classroom page; if it is taken, the next free one", low=0, high=65535
    )
    classroom_time: float = setting(
        180.0,
        "Longest time that a pupil's drawing may take; longer ones lose their least lines",
        unit="s",
        low=10.0,
    )
