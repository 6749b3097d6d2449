"""Draw the model space of a DXF with ezdxf, as plain SVG.

The argument is the most entities allowed. The output is JSON with the SVG and warnings. Linked
pictures and drawings are not opened.
"""

import io
import json
import math
import random
import re
import sys
import tempfile
import textwrap
from collections.abc import Iterable
from functools import cache
from pathlib import Path
from typing import Any
from xml.sax.saxutils import escape

import ezdxf
from ezdxf import recover, units
from ezdxf.addons.drawing import Frontend, RenderContext, config, recorder
from ezdxf.addons.drawing.properties import LayoutProperties
from ezdxf.enums import InsertUnits
from ezdxf.math import BoundingBox2d, Matrix44, Vec2, Vec3
from ezdxf.path import Command

BINARY_MAGIC = b"AutoCAD Binary DXF"
CAP_HEIGHT = 0.7  # of the font size, as the next two are
LETTER_WIDTH = 0.52
LINE_SPACING = CAP_HEIGHT * 5 / 3
BORDER = 0.02  # of the drawing's longer side
COMMANDS = {Command.LINE_TO: "L", Command.MOVE_TO: "M", Command.CURVE3_TO: "Q"}
ANCHORS = ("start", "middle", "end")


class _Frontend(Frontend):
    """Keeps text as text, for pib's font, where ezdxf would draw some system font's outlines."""

    def __init__(self, *arguments: Any) -> None:
        super().__init__(*arguments)
        self.texts: list[str] = []
        self.corners: list[Vec2] = []
        self.skipped: set[str] = set()

    def skip_entity(self, entity: Any, msg: str) -> None:
        if msg != "invisible":
            self.skipped.add(entity.dxftype())

    def draw_image_entity(self, entity: Any, properties: Any) -> None:
        self.skipped.add(entity.dxftype())

    def draw_text_entity(self, entity: Any, properties: Any) -> None:
        dxf, (_, place, other) = entity.dxf, entity.get_placement()
        column = dxf.halign if dxf.halign < 3 else 1
        rise = 0.5 if dxf.halign == 4 else (0, -0.3, 0.5, 1)[dxf.valign % 4]
        place, ocs = place.lerp(other) if other is not None else place, entity.ocs()
        axis = Vec3.from_deg_angle(dxf.rotation)
        axes = [ocs.to_wcs(way) for way in (axis * dxf.width, axis.orthogonal())]
        rows = [entity.plain_text()]
        self._write(rows, ocs.to_wcs(place), axes, dxf.height, column, rise, properties)

    def draw_mtext_entity(self, entity: Any, properties: Any) -> None:
        dxf, rows = entity.dxf, entity.plain_text(split=True, fast=False)
        if letters := int(dxf.get("width", 0) * CAP_HEIGHT / LETTER_WIDTH / dxf.char_height):
            wrapped = [textwrap.wrap(row, letters + 2, break_long_words=False) for row in rows]
            rows = [part for parts in wrapped for part in parts or [""]]
        level, column = divmod((dxf.attachment_point - 1) % 9, 3)
        rise = 1 - level / 2 * (1 + (len(rows) - 1) * LINE_SPACING / CAP_HEIGHT)
        axis = Vec3.from_deg_angle(entity.get_rotation())
        axes = [axis, axis.orthogonal()]
        self._write(rows, dxf.insert, axes, dxf.char_height, column, rise, properties)

    def _write(
        self,
        rows: list[str],
        place: Vec3,
        axes: list[Vec3],
        height: float,
        column: int,
        rise: float,
        properties: Any,
    ) -> None:
        """`rise` is the capitals' heights by which `place` lies above the first baseline."""
        across, down = axes[0] * height / CAP_HEIGHT, axes[1] * -height / CAP_HEIGHT
        for number, row in enumerate(rows):
            start = place + down * (rise * CAP_HEIGHT + number * LINE_SPACING)
            matrix = across.x, across.y, down.x, down.y, start.x, start.y
            row = "".join(filter(str.isprintable, row))
            self.texts.append(
                f'<text font-size="1" text-anchor="{ANCHORS[column]}" transform="matrix{matrix}" '
                f'fill="{properties.color[:7]}">{escape(row)}</text>'
            )
            length = across * (1.4 * LETTER_WIDTH * len(row))
            self.corners += [
                Vec2(start + length * (share - column / 2) + down * drop)
                for share in (0, 1)
                for drop in (-1, 0.3)
                if row.strip()
            ]


def _load(data: bytes) -> Any:
    if not data.startswith(BINARY_MAGIC):
        lines = data.removeprefix(b"\xef\xbb\xbf").lstrip().splitlines()
        return recover.read(io.BytesIO(b"\n".join(map(bytes.rstrip, lines))))[0]
    with tempfile.TemporaryDirectory() as folder:  # ezdxf reads this kind only from a file.
        (path := Path(folder, "drawing.dxf")).write_bytes(data)
        return ezdxf.readfile(path)


def _entity_count(document: Any, layout: Any) -> int:
    """Return the number of entities with every block written out."""

    @cache
    def in_block(name: str) -> int:
        return count(document.blocks.get(name) or ())

    def count(entities: Iterable[Any]) -> int:
        return sum(
            1 + entity.mcount * (1 + in_block(entity.dxf.name))
            if entity.dxftype() == "INSERT"
            else 1
            for entity in entities
        )

    return count(layout)


def _points(points: Iterable[Vec2]) -> str:
    return " ".join(f"{point.x!r} {point.y!r}" for point in points)


def _path_data(path: Any) -> str:
    parts = [
        COMMANDS.get(step.type, "C") + _points([*step[1:], step.end]) for step in path.commands()
    ]
    return f"M{_points([path.start])}{''.join(parts)}"


def _element(record: Any, colour: str, hairline: float) -> str:
    is_filled = isinstance(record, recorder.FilledPathsRecord)
    if is_filled:
        data = "".join(map(_path_data, record.paths))
    elif isinstance(record, recorder.PathRecord):
        data = _path_data(record.path)
    elif isinstance(record, recorder.SolidLinesRecord):
        ends = record.lines.vertices()
        data = "".join(f"M{_points(ends[n : n + 2])}" for n in range(0, len(ends), 2))
    else:  # a point, a line or a filled polygon
        points = record.points.vertices()
        data, is_filled = f"M{_points(points if points[1:] else points * 2)}", len(points) > 2
    if is_filled:
        return f'<path d="{data}" fill="{colour}" fill-rule="evenodd"/>'
    return f'<path d="{data}" stroke="{colour}" stroke-width="{hairline}"/>'


def _refuse_beyond(count: int, limit: int) -> None:
    if count > limit:
        sys.exit(f"refused: the DXF is over the limit of {limit} entities; export a part of it")


def main(max_entities: int) -> None:
    random.seed(0)  # ezdxf shifts hatch patterns by chance.
    data = sys.stdin.buffer.read()
    _refuse_beyond(len(re.findall(rb"\n *0\r?\n(?!VERTEX)[A-Z]", data)), max_entities)
    document = _load(data)
    layouts = [document.modelspace(), *document.layouts]
    layout = next((layout for layout in layouts if len(layout)), layouts[0])
    _refuse_beyond(_entity_count(document, layout), max_entities)
    backend, on_white = recorder.Recorder(), LayoutProperties.from_layout(layout)
    on_white.set_colors("#ffffff")
    options = config.Configuration(
        image_policy=config.ImagePolicy.IGNORE, pdmode=0, hatching_timeout=math.inf
    )
    frontend = _Frontend(RenderContext(document), backend, options)
    frontend.draw_layout(layout, layout_properties=on_white)
    player = backend.player()
    box = player.bbox().union(BoundingBox2d(frontend.corners))
    warnings = [f"{kind} entities are not drawn" for kind in sorted(frontend.skipped)]
    if not box.has_data:
        sys.exit(f"refused: Nothing to draw: {'; '.join(warnings) or 'the DXF is empty'}")
    side = max(box.size.x, box.size.y) or 1.0
    box.grow(BORDER * side)
    # Survey coordinates are far from the origin, and would lose their digits.
    player.transform(Matrix44.translate(-box.extmin.x, -box.extmin.y, 0))
    shapes = [_element(record, own.color[:7], side / 2000) for record, own in player.recordings()]
    millimetres = (
        units.conversion_factor(document.units, InsertUnits.Millimeters) if document.units else 1
    )
    width, height = box.size.x, box.size.y
    svg = (
        f'<svg width="{width * millimetres}mm" height="{height * millimetres}mm" '
        f'viewBox="0 {-height} {width} {height}" fill="none" stroke-linecap="round">'
        f'<g transform="scale(1,-1)">{"".join(shapes)}'
        f'<g transform="translate({-box.extmin.x},{-box.extmin.y})">{"".join(frontend.texts)}</g>'
        "</g></svg>"
    )
    json.dump({"svg": svg, "warnings": warnings}, sys.stdout)


if __name__ == "__main__":
    main(int(sys.argv[1]))
