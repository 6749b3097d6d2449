"""The view, served by a node or in a process without ROS."""

from pib_core.ros.host import Host
from pib_core.ros.links import announce
from pib_view import open_view
from pib_view.settings import ViewNodeSettings


class ViewServer:
    """Tells its link on `view/url`."""

    def __init__(self, host: Host) -> None:
        settings = host.settings(ViewNodeSettings, read_only=True).current
        self.view = open_view(host.transport, settings, settings.robot)
        self.close = self.view.close
        announce(host, "view/url", "Open in a browser", lambda: self.view.server.url)
