"""The photo as the parts of a portrait read it, and the lines that they have put down."""

from collections.abc import Iterable
from typing import TYPE_CHECKING

import cv2
import numpy as np

from pib_core.arrays import Array
from pib_sketch.draft import Line
from pib_sketch.raster.flow import Field
from pib_sketch.raster.pixels import Mask, blurred, mask_along, values_at
from pib_sketch.raster.portrait.curves import to_and_fro
from pib_sketch.raster.portrait.parts import CHEEKBONES, FOREHEAD, UNDER_EYES

if TYPE_CHECKING:
    from pib_vision import Face, Sitting

ESSENTIAL = 1000.0  # weight of a line that no portrait is without
BLACK_LEVEL = 10  # under which a camera's levels are noise


class Study:
    """Colours are logarithms, so a shadow or a fold counts the same on every complexion."""

    def __init__(self, sitting: "Sitting", pen: float) -> None:
        self.sitting, self.pen = sitting, pen  # px
        self.unit = min(face.eye_distance for face in sitting.faces)
        self.colours: Field = np.log(sitting.rgb + np.float32(BLACK_LEVEL))
        self.light: Field = cv2.cvtColor(self.colours, cv2.COLOR_RGB2GRAY)
        self.soft: Field = blurred(self.light, 1.2)
        self.soft_colours: Field = blurred(self.colours, 1.2)
        self.lines: list[Line] = []
        self.taken: Mask = np.zeros(self.light.shape, bool)

    def skin_level(self, face: "Face") -> float:
        """Return the light of this face's lit skin."""
        return float(
            np.percentile(
                values_at(self.soft, face.mesh[[*CHEEKBONES, *UNDER_EYES[:4], *FOREHEAD], :2]), 60
            )
        )

    def eyes(self, face: "Face") -> list[Mask]:
        """Return the pixels between the lids of each eye."""
        return [self.sitting.area(to_and_fro(face.lids(side))) for side in (0, 1)]

    def add(self, strokes: Iterable[Array], weight: float, berth: float = 0.0) -> None:
        """Put strokes down, and keep later ones that many pixels away from them."""
        strokes = list(strokes)
        self.lines += [Line(stroke, weight=weight) for stroke in strokes]
        if berth:
            self.taken |= mask_along(strokes, self.taken.shape, 2 * berth)
