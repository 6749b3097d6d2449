"""The IK node's settings for general motion."""

from dataclasses import dataclass

from pib_core.settings import Settings, setting


@dataclass(frozen=True)
class MotionSettings(Settings):
    """In metres and seconds. A bad value raises InputError."""

    solver: str = setting("dls", "The IK solver for single poses", choices=("dls", "ikpy"))
    frame_prefix: str = setting("", "Prefix that the names of frames and links may carry")
    visual_threshold: float = setting(
        0.002,
        "How near the visual mode must see the hand",
        unit="mm",
        low=0.0001,
        high=0.1,
        flag="threshold",
    )
    visual_timeout: float = setting(
        30.0,
        "Time after which the visual mode stops correcting",
        unit="s",
        low=0.001,
        high=3600,
        flag="timeout",
    )
