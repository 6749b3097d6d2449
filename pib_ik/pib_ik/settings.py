"""The IK node's settings for the scene and for general motion."""

from dataclasses import dataclass

from pib_core.settings import Settings, setting


@dataclass(frozen=True)
class SceneSettings(Settings):
    """Fixed when the node starts."""

    scene: str = setting("", "A scene file with the objects on the table")
    grip_current: float = setting(
        0.25, "Current above which a finger presses on something", unit="A", low=0.01, high=10
    )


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
