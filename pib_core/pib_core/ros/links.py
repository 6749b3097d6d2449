"""Telling people and programs where a server can be reached."""

from collections.abc import Callable

from pib_core.ros.host import Host
from pib_core.ros.interfaces import String

CHECK_PERIOD = 5.0  # s; a robot starts before its network does


def announce(host: Host, topic: str, title: str, url: Callable[[], str]) -> None:
    """Publish and log a link, and again whenever the machine's address changes."""
    publish, told = host.publisher(topic), ""

    def tell() -> None:
        nonlocal told
        if (present := url()) != told:
            told = present
            publish(String(data=told))
            host.log_news(f"{title}: {told}")

    tell()
    host.timer(CHECK_PERIOD, tell)
