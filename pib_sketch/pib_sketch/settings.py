"""The settings of a sketch."""

from collections.abc import Sequence
from dataclasses import dataclass

from pib_core.plan_settings import MIN_DRAWING_SIZE
from pib_core.settings import Settings, setting

STYLES = ("auto", "lines", "scan", "solid", "photo", "portrait", "contour")


@dataclass(frozen=True)
class SketchSettings(Settings):
    """What to make of an input, and what the sketch must know of how it will be drawn.

    Values are in metres and seconds, or in pixels where said. A bad one raises InputError.
    """

    style: str = setting("auto", "How a picture becomes lines", choices=STYLES)
    fill: str = setting("hatch", "What solid shapes are filled with", choices=("hatch", "none"))
    pen_width: float = setting(
        0.0005, "Width of the pen's line, which spaces hatching", unit="mm", low=0.0001, high=0.01
    )
    time_budget: float = setting(
        0.0,
        "Drawing time to spend on the lines that matter most; 0 for no limit",
        unit="min",
        low=0.0,
        flag="minutes",
    )
    threshold: int = setting(
        128, "Contour style: grey level below which a pixel is ink", low=0, high=255
    )
    simplification: float = setting(
        2.0, "Contour style: how far a line may be straightened", unit="px", low=0.0
    )
    min_length: float = setting(
        10.0, "Contour style: length under which a contour is dropped", unit="px", low=0.0
    )
    drawing_width: float = setting(
        0.277, "Width of the paper between its margins", unit="mm", low=MIN_DRAWING_SIZE
    )
    drawing_height: float = setting(
        0.190, "Height of the paper between its margins", unit="mm", low=MIN_DRAWING_SIZE
    )
    keep_size: bool = setting(False, "The drawing keeps the size that its source states")
    pen_speed: float = setting(
        0.040, "Pen speed that the time budget reckons with", unit="mm/s", low=0.0001
    )
    page: int = setting(1, "The page of a PDF that is drawn", low=1)
    font: str = setting("", "The name or file of a font for text, in place of pib's single strokes")

    def scale_for(self, extent: Sequence[float]) -> float:
        """Return the metres per unit at which something that wide and high fills the paper."""
        return 1 / max(extent[0] / self.drawing_width, extent[1] / self.drawing_height)
