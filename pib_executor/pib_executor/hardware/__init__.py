"""The backends that drive a physical pib. On the wire, angles are in centidegrees."""

from pib_executor.hardware.checks import STATUS_TOPICS, check_bricklets, check_rosbridge
from pib_executor.hardware.wiring import Wiring

__all__ = ["STATUS_TOPICS", "Wiring", "check_bricklets", "check_rosbridge"]
