"""From the draft of any input to a sketch that is quick to draw."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import shapely

from pib_core.arrays import Array
from pib_core.errors import InputError
from pib_core.sketch import Sketch
from pib_sketch.budget import within_budget
from pib_sketch.draft import LIGHTEST_SHADE, Draft, Line, Shade
from pib_sketch.geometry import simplified
from pib_sketch.hatching import hatching
from pib_sketch.merging import joined_in_order, merged
from pib_sketch.ordering import ordered
from pib_sketch.settings import SketchSettings

TOLERANCE = 0.00003  # m on paper by which a stroke may be straightened
TOUCHING = 0.0002  # m on paper between ends that are joined
BLACK = 0.9  # coverage from which an area keeps some hatching, however short the time
MAX_HATCH_LINES = 20_000  # across one area, whatever size it claims to have


def finished(draft: Draft, settings: SketchSettings) -> Sketch:
    """Hatch, merge and order a draft, with the strokes of each pen together."""
    if settings.fill == "none":
        draft = replace(draft, shades=())
    _require(draft.lines or draft.shades, draft)
    scale = draft.scale(settings)  # From here on, lengths are metres on paper.
    lines = _merged([line._replace(points=line.points * scale) for line in draft.lines])
    shades = [
        shade._replace(area=shapely.transform(shade.area, lambda points: points * scale))
        for shade in draft.shades
    ]

    def hatch(sparseness: float) -> list[Line]:
        return [line for shade in shades for line in _hatch(shade, sparseness, settings.pen_width)]

    warnings = list(draft.warnings)
    if settings.time_budget:
        lines, left_out = within_budget(lines, hatch, _arranged, draft.shade_share, settings)
        if left_out and not draft.shade_share:
            warnings.append(f"{left_out} of the least lines were left out to keep to the time")
    else:
        lines = _arranged(lines + hatch(1.0))
    _require(lines, draft)
    side, pens = max(draft.size), list(dict.fromkeys(line.pen for line in lines))
    size = np.divide(draft.size, side)
    return Sketch(
        size=size.tolist(),
        strokes=[(line.points / (scale * side)).clip(0, size) for line in lines],
        pens=tuple(pens) if len(pens) > 1 else (),
        stroke_pens=tuple(pens.index(line.pen) for line in lines) if len(pens) > 1 else (),
        true_size=draft.true_size,
        warnings=tuple(warnings),
    )


def _require(content: Sequence[object], draft: Draft) -> None:
    if not content:
        cause = "; ".join(draft.warnings) or "it is blank, so give an input with visible lines"
        raise InputError(f"Nothing to draw: {cause}")


def _hatch(shade: Shade, sparseness: float, pen_width: float) -> list[Line]:
    coverage = shade.coverage / max(1.0, sparseness / shade.priority)
    if coverage < LIGHTEST_SHADE and shade.coverage < BLACK:
        return []
    spacing = max(
        pen_width / coverage,
        np.ptp(np.reshape(shade.area.bounds, (2, 2)), axis=0).max() / MAX_HATCH_LINES,
    )
    return [
        Line(zigzag, shade.pen) for zigzag in hatching(shade.area, spacing, shade.angle, pen_width)
    ]


def _merged(lines: Sequence[Line]) -> list[Line]:
    groups: dict[tuple[str, float], list[Array]] = defaultdict(list)
    for line, points in zip(lines, simplified([ln.points for ln in lines], TOLERANCE), strict=True):
        groups[line.pen, line.weight].append(points)
    return [
        Line(stroke, *key)
        for key, strokes in groups.items()
        for stroke in (merged(strokes, TOUCHING) if len(strokes) > 1 else strokes)
    ]


def _arranged(lines: Sequence[Line]) -> list[Line]:
    pens: dict[str, list[Array]] = defaultdict(list)
    for line in lines:
        pens[line.pen].append(line.points)
    return [
        Line(stroke, pen)
        for pen, strokes in pens.items()
        for stroke in joined_in_order(ordered(strokes), TOUCHING)
    ]
