"""What to look for."""

from dataclasses import dataclass

from pib_core.camera import HEAD_CAMERA
from pib_core.errors import InputError
from pib_core.settings import Settings, setting

DETECTORS = ("faces", "objects", "markers", "taught")
MARKER_FAMILIES = ("4x4_50", "4x4_1000", "5x5_1000", "6x6_1000", "aruco_original", "apriltag_36h11")


@dataclass(frozen=True)
class VisionSettings(Settings):
    """A bad value raises InputError."""

    detectors: str = setting(",".join(DETECTORS), "What to look for, with commas between")
    min_confidence: float = setting(
        0.7, "Confidence under which nothing is reported", low=0.01, high=1.0
    )
    marker_family: str = setting("4x4_50", "The markers' dictionary", choices=MARKER_FAMILIES)
    marker_size: float = setting(
        0.04, "Side of a marker's black square, which gives its pose", unit="mm", low=0.001
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        detector_names(self.detectors)


@dataclass(frozen=True)
class WatchSettings(Settings):
    """What the node publishes while someone listens."""

    watched_camera: str = setting(HEAD_CAMERA, "The camera of the topic `detections`")
    watched_detectors: str = setting("faces,markers", "The detectors of that topic")
    frame_prefix: str = setting("", "Prefix of the markers' frame")

    def __post_init__(self) -> None:
        super().__post_init__()
        detector_names(self.watched_detectors)


def detector_names(text: str) -> list[str]:
    """Return the names in a list with commas, or raise InputError."""
    names = list(dict.fromkeys(name.strip().lower() for name in text.split(",")))
    for name in names:
        if name not in DETECTORS:
            raise InputError(f"there is no detector {name!r}; try {', '.join(DETECTORS)}")
    return names
