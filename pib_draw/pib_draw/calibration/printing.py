"""The calibration sheet as a page to print."""

import io

import numpy as np
from numpy.typing import ArrayLike, NDArray
from PIL import Image, ImageDraw, ImageFont

from pib_core.camera import marker_image
from pib_draw.calibration.layout import Layout

RESOLUTION = 12_000  # pixels per metre, about 300 to the inch
INCH = 0.0254  # m
RING_RADIUS = 0.002  # m
CROSS_RADIUS = 0.006  # m
LINE_WIDTH = 0.00025  # m
SCALE_BAR = 0.1  # m
CAPTION_INSET = 0.008  # m from the edge


class Page:
    """A layout in black and white, with its captions and a scale bar."""

    def __init__(self, layout: Layout) -> None:
        self._size = layout.size
        self._image = Image.new("1", self._pixel(layout.size * (0.5, -0.5)), 1)
        self._pen = ImageDraw.Draw(self._image)
        for number, place in enumerate(layout.crosses, 1):
            self._cross(place, number)
        side = round(layout.marker_size * RESOLUTION)
        for marker_id in range(len(layout.markers)):
            marker = Image.fromarray(marker_image(marker_id))
            corner = self._pixel(layout.marker_corners(marker_id)[0])
            self._image.paste(marker.resize((side, side), Image.Resampling.NEAREST), corner)
        self._captions()

    def pdf(self) -> bytes:
        """Return the page at true size, for a printer."""
        return self._saved("PDF", resolution=RESOLUTION * INCH, title="pib calibration sheet")

    def png(self) -> bytes:
        """Return the page for a simulator's board."""
        return self._saved("PNG")

    def printed(self) -> NDArray[np.bool_]:
        """Return the rows of pixels, true where they are black."""
        return ~np.asarray(self._image)

    def _saved(self, file_format: str, **options: float | str) -> bytes:
        file = io.BytesIO()
        self._image.save(file, file_format, **options)
        return file.getvalue()

    def _pixel(self, place: ArrayLike) -> tuple[int, int]:
        x, y = (np.multiply(place, (1, -1)) + self._size / 2) * RESOLUTION
        return round(x), round(y)

    def _line(self, middle: ArrayLike, half: ArrayLike) -> None:
        ends = [self._pixel(np.subtract(middle, half)), self._pixel(np.add(middle, half))]
        self._pen.line(ends, 0, round(LINE_WIDTH * RESOLUTION))

    def _text(self, place: ArrayLike, text: str, height: float) -> None:
        font = ImageFont.load_default(height * RESOLUTION)
        self._pen.text(self._pixel(place), text, 0, font, anchor="mm")

    def _cross(self, place: ArrayLike, number: int) -> None:
        self._line(place, (CROSS_RADIUS, 0))
        self._line(place, (0, CROSS_RADIUS))
        box = [self._pixel(np.add(place, (side, -side))) for side in (-RING_RADIUS, RING_RADIUS)]
        self._pen.ellipse(box, outline=0, width=round(LINE_WIDTH * RESOLUTION))
        self._text(np.add(place, CROSS_RADIUS * 0.8), str(number), 0.005)

    def _captions(self) -> None:
        edge = self._size[1] / 2 - CAPTION_INSET
        self._line((0, edge - 0.0015), (SCALE_BAR / 2, 0))
        for side in (-1, 1):
            self._line((side * SCALE_BAR / 2, edge - 0.0005), (0, 0.002))
        scale = f"Print at 100 %: this bar must be {SCALE_BAR * 1000:g} mm long"
        self._text((0, edge + 0.0007), scale, 0.003)
        self._text((0, -edge), "This edge towards pib; on an easel, at the bottom", 0.0035)
