"""Strokes as PNG and SVG pictures, and a sketch as the file that its suffix names."""

import io
import re
from collections.abc import Callable, Sequence
from html import escape
from pathlib import Path

import numpy as np

from pib_core.arrays import Array
from pib_core.errors import InputError
from pib_core.files import write_whole
from pib_core.paper import Paper
from pib_core.sketch import Sketch

PEN_WIDTH = 0.0005  # m, of a fine felt pen
OVERSAMPLING = 3
MAX_GAP = 0.5  # oversampled pixels, at the outside of a bend
SUFFIXES = (".json", ".svg", ".png")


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
        pen.line(points.ravel().tolist(), fill=color, width=round(2 * radius))
        # Pillow would take a long time to round every joint, though few leave a gap.
        steps = np.diff(points[:, 0] + 1j * points[:, 1])
        gaps = radius * np.abs(np.angle(steps[1:] * steps[:-1].conj()))
        is_rounded = (gaps > MAX_GAP) | (steps[1:] == 0)
        for x, y in (points[[0, *(1 + np.flatnonzero(is_rounded)), -1]] - 0.5).tolist():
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
        path = " ".join(f"{x:.3f},{y:.3f}" for x, y in (points * 1000).tolist())
        color = f' stroke="{escape(colors[index])}"' if colors else ""
        lines.append(f'<polyline points="{path}"{color}/>')
    return "\n".join([*lines, "</svg>\n"])


def as_seen(ink: Sequence[Array], paper: Paper) -> list[Array]:
    """Turn metres right of and up from the paper's centre into metres from its top left."""
    return [stroke * [1, -1] + np.divide(paper.size, 2) for stroke in ink]


def checked_output(path: str) -> Path:
    """Return the path, or raise InputError unless it ends in one of the SUFFIXES."""
    if Path(path).suffix.lower() not in SUFFIXES:
        raise InputError(f"cannot tell what to write to {path}; end it in {', '.join(SUFFIXES)}")
    return Path(path)


def save_sketch(
    sketch: Sketch, output: Path, pen_width: float, scale_for: Callable[[Sequence[float]], float]
) -> None:
    """Write what the suffix names. `scale_for` gives the metres per unit for an extent of ink."""
    if output.suffix.lower() == ".json":
        sketch.save(output)
        return
    is_svg = output.suffix.lower() == ".svg"
    render = render_svg if is_svg else render_png
    extent = np.ptp(np.concatenate(sketch.strokes), axis=0)
    scale = scale_for(extent.tolist() if extent.any() else sketch.size)
    scale = (is_svg and sketch.true_size) or scale
    strokes = [stroke * scale for stroke in sketch.strokes]
    size = [side * scale for side in sketch.size]
    codes = [re.search(r"#[0-9a-f]{6}$", sketch.pens[pen]) for pen in sketch.stroke_pens]
    colors = [code[0] if code else "black" for code in codes]
    write_whole(output, render(strokes, size, pen_width, colors=colors))
