"""A reach map as a picture, the way the robot sees the paper."""

import io
from collections.abc import Sequence
from typing import Any

import numpy as np

from pib_core.arrays import Array
from pib_core.model import RobotModel
from pib_core.paper import Paper
from pib_ik.drawing.placing import in_mm
from pib_ik.drawing.reach import ReachMap
from pib_ik.drawing.workspace import Fault
from pib_ik.world.table import base_corners, corners_at_home, link_boxes

SIDE = 900  # px of the map
LINE_HEIGHT, TEXT_SIZE, PADDING = 26, 17, 14  # px
GRID = 0.05  # m
INK, GRID_COLOR, ROBOT_COLOR = "#17212b", "#17212b22", "#6b778588"
LEGEND = {
    Fault.NONE: ("#7fcdbb", "in reach"),
    Fault.TILT: ("#fdeeb3", "the pen leans too far"),
    Fault.COLLISION: ("#f4a582", "the arm hits something"),
}


def render_reach(reach: ReachMap, sheet: Paper, model: RobotModel, caption: Sequence[str]) -> bytes:
    """Return a PNG of a square map around `sheet`, with the sheet, the robot and lines of text."""
    from PIL import Image, ImageDraw, ImageFont

    span = reach.rights[-1] - reach.rights[0]

    def pixels(points: Array) -> tuple[Any, ...]:
        return tuple(((points * (1, -1) / span + 0.5) * SIDE).ravel().tolist())

    page = Image.new("RGB", (SIDE, SIDE), "white")
    for fault, (color, _) in LEGEND.items():
        mask = Image.fromarray((reach.faults == fault).T[::-1] * np.uint8(255))
        page.paste(color, mask=mask.resize(page.size, Image.Resampling.BICUBIC))
    pen, font = ImageDraw.Draw(page, "RGBA"), ImageFont.load_default(TEXT_SIZE)
    for line in GRID * np.arange(-int(span / 2 / GRID), int(span / 2 / GRID) + 1):
        ends = np.array([[line, -span], [line, span]])
        pen.line(pixels(ends), GRID_COLOR)
        pen.line(pixels(ends[:, ::-1]), GRID_COLOR)
    landmark = sheet.from_base(_landmark(model))
    # In front of an easel, the robot would hide the map.
    if sheet.axes[2, 2] > np.cos(np.pi / 4) and len(landmark):
        outline = _outline(landmark)
        pen.rounded_rectangle(pixels(outline), 2 * PADDING, ROBOT_COLOR)
        pen.text(pixels(outline.mean(axis=0)), model.name, INK, font, "mm")
    corner = np.divide(sheet.size, (-2, 2))
    pen.rectangle(pixels(np.array([corner, -corner])), "#ffffffb0", INK, width=2)
    pen.text(pixels(np.zeros(2)), in_mm(sheet.size), INK, font, "mm")

    file = io.BytesIO()
    _with_caption(page, caption).save(file, "PNG")
    return file.getvalue()


def _outline(corners: Array) -> Array:
    """Return the top left and the bottom right of (..., 3) places over a sheet."""
    low, high = corners.reshape(-1, 3).min(axis=0), corners.reshape(-1, 3).max(axis=0)
    return np.array([[low[0], high[1]], [high[0], low[1]]])


def _landmark(model: RobotModel) -> Array:
    """Return the corners of boxes by which to know the robot: pib's chest, or else the base."""
    if model.is_pib:
        torso = corners_at_home(model, link_boxes(model, [model.root]))
        return torso[[torso[..., 2].mean(axis=1).argmax()]]
    return base_corners(model, model.motors)


def _with_caption(picture: Any, caption: Sequence[str]) -> Any:
    from PIL import Image, ImageDraw, ImageFont

    height = picture.height + 2 * PADDING + LINE_HEIGHT * (len(caption) + 1)
    page = Image.new("RGB", (picture.width, height), "white")
    page.paste(picture)
    pen, font = ImageDraw.Draw(page), ImageFont.load_default(TEXT_SIZE)
    left, top = float(PADDING), picture.height + PADDING
    for color, label in [
        *LEGEND.values(),
        ("white", f"out of reach (squares of {GRID * 1000:.0f} mm)"),
    ]:
        pen.rectangle((left, top, left + TEXT_SIZE, top + TEXT_SIZE), color, INK)
        pen.text((left + LINE_HEIGHT, top), label, INK, font)
        left += LINE_HEIGHT + pen.textlength(label, font) + PADDING
    for row, line in enumerate(caption, 1):
        pen.text((PADDING, top + row * LINE_HEIGHT), line, INK, font)
    return page
