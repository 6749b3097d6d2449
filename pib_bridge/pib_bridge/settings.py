"""The bridge's parameters, which are also launch arguments."""

from dataclasses import dataclass

from pib_core.address import BRIDGE_PORT
from pib_core.listening import LOOPBACK
from pib_core.settings import Settings, setting


@dataclass(frozen=True)
class BridgeSettings(Settings):
    """Fixed when the node starts."""

    bridge_host: str = setting(
        LOOPBACK,
        "Address on which the bridge listens; with 0.0.0.0, anyone on your network who has its "
        "URL can drive the robot",
    )
    bridge_port: int = setting(
        BRIDGE_PORT, "Port of the bridge; if it is taken, the next free one", low=0, high=65535
    )
