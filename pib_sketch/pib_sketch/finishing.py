"""From the draft of any input to a sketch that is quick to draw."""

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from pib_core.arrays import Array
from pib_core.errors import InputError
from pib_core.sketch import Sketch
from pib_core.strokes import ink_length
from pib_sketch.draft import MIN_COVERAGE, Draft, Line, Shade
from pib_sketch.geometry import all_mapped, simplified
from pib_sketch.hatching import hatching
from pib_sketch.merging import joined_in_order, merged
from pib_sketch.ordering import ordered
from pib_sketch.settings import SketchSettings
from pib_sketch.time_budget import fit_to_budget

SIMPLIFY_TOLERANCE = 0.00003  # m on paper by which a stroke may be straightened
MERGE_TOLERANCE = 0.0002  # m on paper between ends that are joined
SOLID_COVERAGE = 0.9  # coverage from which an area keeps some hatching, however short the time
MAX_HATCH_LINES = 20_000  # across one area, whatever size it claims to have


def finish_sketch(draft: Draft, settings: SketchSettings) -> Sketch:
    """Hatch, merge and order a draft, pen by pen. Raise InputError if nothing is left to draw."""
    if settings.fill == "none":
        draft = replace(draft, shades=())
    _check_not_blank(draft.lines or draft.shades, draft)
    scale = draft.scale(settings)  # From here on, lengths are metres on paper.
    draft = draft.mapped(lambda points: points * scale)
    lines, hatch = _merged(draft.lines), partial(_hatch, draft.shades, settings.pen_width)
    warnings = list(draft.warnings)
    if settings.time_budget:
        is_photo, share = draft.shade_share is not None, draft.shade_share or 0.0
        fills_paper = not (settings.keep_size and draft.true_size)
        lines, left_out = fit_to_budget(lines, hatch, _arranged, share, fills_paper, settings)
        if left_out and not is_photo:
            warnings.append(f"{left_out} of the least lines were left out to keep to the time")
        solid = sum(shade.area.area for shade in draft.shades if shade.priority == math.inf)
        inked = ink_length([line.points for line in lines]) * settings.pen_width
        if inked < 0.9 * solid and not is_photo:
            warnings.append("a QR code is not filled in that time; allow more, or smaller paper")
    else:
        lines = _arranged(lines + hatch(1.0))
    _check_not_blank(lines, draft)
    side, pens = max(draft.size), list(dict.fromkeys(line.pen for line in lines))
    size, strokes = np.divide(draft.size, side), [line.points for line in lines]
    return Sketch(
        size=size.tolist(),
        strokes=all_mapped(strokes, lambda points: (points / (scale * side)).clip(0, size)),
        pens=tuple(pens) if len(pens) > 1 else (),
        stroke_pens=tuple(pens.index(line.pen) for line in lines) if len(pens) > 1 else (),
        true_size=draft.true_size,
        warnings=tuple(warnings),
    )


def _check_not_blank(content: Sequence[object], draft: Draft) -> None:
    if not content:
        cause = "; ".join(draft.warnings) or "it is blank, so give an input with visible lines"
        raise InputError(f"Nothing to draw: {cause}")


def _hatch(shades: Sequence[Shade], pen_width: float, spacing_factor: float) -> list[Line]:
    lines = []
    for area, full_coverage, pen, angle, priority in shades:
        coverage = full_coverage / max(1.0, spacing_factor / priority)
        if coverage >= MIN_COVERAGE or full_coverage >= SOLID_COVERAGE:
            extent = np.ptp(np.reshape(area.bounds, (2, 2)), axis=0).max()
            spacing = max(pen_width / coverage, extent / MAX_HATCH_LINES)
            lines += [Line(zigzag, pen) for zigzag in hatching(area, spacing, angle, pen_width)]
    return lines


def _merged(lines: Sequence[Line]) -> list[Line]:
    groups: dict[tuple[str, float], list[Array]] = defaultdict(list)
    simple = simplified([line.points for line in lines], SIMPLIFY_TOLERANCE)
    for line, points in zip(lines, simple, strict=True):
        groups[line.pen, line.weight].append(points)
    return [
        Line(stroke, *key)
        for key, strokes in groups.items()
        for stroke in (merged(strokes, MERGE_TOLERANCE) if len(strokes) > 1 else strokes)
    ]


def _arranged(lines: Sequence[Line]) -> list[Line]:
    pens: dict[str, list[Array]] = defaultdict(list)
    for line in lines:
        pens[line.pen].append(line.points)
    return [
        Line(stroke, pen)
        for pen, strokes in pens.items()
        for stroke in joined_in_order(ordered(strokes), MERGE_TOLERANCE)
    ]
