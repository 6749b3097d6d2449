"""Strokes as PNG and SVG pictures."""

import io
from collections.abc import Sequence
from xml.sax.saxutils import quoteattr

import numpy as np

from pib_core.arrays import Array
from pib_core.paper import Paper

PEN_WIDTH = 0.0005  # m, of a fine felt pen
OVERSAMPLING = 3


def render_png(
    strokes: Sequence[Array],
    size: Sequence[float],
    width: float,
    pixels: int = 1485,
    colors: Sequence[str] = (),
) -> bytes:
    """Draw strokes (from the top left, y down) on white, with `pixels` along the longer side.

    `size` and the pen's `width` are in the strokes' unit. `colors` has a CSS colour per stroke.
    """
    from PIL import Image, ImageDraw

    scale = pixels * OVERSAMPLING / max(size)
    columns, rows = (max(1, round(side * scale / OVERSAMPLING)) * OVERSAMPLING for side in size)
    page = Image.new("RGB" if colors else "L", (columns, rows), "white")
    pen, radius = ImageDraw.Draw(page), max(width * scale, OVERSAMPLING) / 2
    for stroke, color in zip(strokes, colors or ["black"] * len(strokes), strict=True):
        points = stroke * scale
        pen.line(points.ravel().tolist(), fill=color, width=round(2 * radius), joint="curve")
        for x, y in points[[0, -1]] - 0.5:
            pen.ellipse((x - radius, y - radius, x + radius, y + radius), fill=color)
    file = io.BytesIO()
    page.reduce(OVERSAMPLING).save(file, "PNG")
    return file.getvalue()


def render_svg(
    strokes: Sequence[Array], size: Sequence[float], width: float, colors: Sequence[str] = ()
) -> str:
    """Return an SVG at true size of strokes in metres (from the top left, y down)."""
    across, down = (f"{side * 1000:g}" for side in size)
    lines = [
        f'<svg xmlns="http://www.w3.org/2000/svg" width="{across}mm" height="{down}mm" '
        f'viewBox="0 0 {across} {down}" fill="none" stroke="black" '
        f'stroke-width="{width * 1000:g}" stroke-linecap="round" stroke-linejoin="round">'
    ]
    for index, stroke in enumerate(strokes):
        points = stroke if len(stroke) > 1 else np.repeat(stroke, 2, axis=0)
        path = " ".join(f"{x:.3f},{y:.3f}" for x, y in points * 1000)
        color = f" stroke={quoteattr(colors[index])}" if colors else ""
        lines.append(f'<polyline points="{path}"{color}/>')
    return "\n".join([*lines, "</svg>\n"])


def as_seen(ink: Sequence[Array], paper: Paper) -> list[Array]:
    """Turn metres right of and up from the paper's centre into metres from its top left."""
    return [stroke * [1, -1] + np.divide(paper.size, 2) for stroke in ink]
