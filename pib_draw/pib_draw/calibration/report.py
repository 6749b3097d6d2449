"""How far ink is from its lines, in figures and as a picture."""

import io
from collections.abc import Mapping, Sequence

import numpy as np
from PIL import Image, ImageDraw, ImageFont
from scipy.spatial import KDTree

from pib_core.arrays import Array
from pib_core.paper import Paper
from pib_core.render import as_seen, render_png
from pib_core.strokes import densify

LINE_SPACING = 1e-4  # m between the points that stand for a line
PANEL_PIXELS = 800
CAPTION_PIXELS = 48
SHOWN_WIDTH = 0.0007  # m

Strokes = Sequence[Array]


def rms_distance(points: Array, strokes: Strokes) -> float:
    """Return the root mean square distance (m) from (N, 2) points to the nearest stroke."""
    distances = KDTree(densify(strokes, LINE_SPACING)).query(points)[0]
    return float(np.sqrt(np.mean(distances**2)))


def comparison_png(paper: Paper, inks: Mapping[str, tuple[Strokes, Strokes]]) -> bytes:
    """Return a sheet for each caption, side by side, with its intended lines and its ink."""
    panels = []
    for lines, ink in inks.values():
        colors = ["#9fd0f5"] * len(lines) + ["#111c33"] * len(ink)
        strokes = as_seen([*lines, *ink], paper)
        png = render_png(strokes, paper.size, SHOWN_WIDTH, PANEL_PIXELS, colors)
        panels.append(Image.open(io.BytesIO(png)))
    width, height = panels[0].size
    page = Image.new("RGB", (width * len(panels), height + CAPTION_PIXELS), "white")
    pen, font = ImageDraw.Draw(page), ImageFont.load_default(CAPTION_PIXELS / 2)
    for index, (caption, panel) in enumerate(zip(inks, panels, strict=True)):
        left = index * width
        page.paste(panel, (left, CAPTION_PIXELS))
        pen.rectangle((left, CAPTION_PIXELS, left + width - 1, page.height - 1), outline="silver")
        pen.text((left + width / 2, CAPTION_PIXELS / 2), caption, "black", font, anchor="mm")
    file = io.BytesIO()
    page.save(file, "PNG")
    return file.getvalue()
