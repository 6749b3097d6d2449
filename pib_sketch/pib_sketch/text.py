"""Text in a single-stroke font, wrapped so that its letters come out large."""

from collections.abc import Sequence

import numpy as np

from pib_core.errors import InputError
from pib_sketch.draft import Draft, Line
from pib_sketch.font import CAP_HEIGHT, Glyph, missing_warnings, set_line
from pib_sketch.settings import SketchSettings

MAX_CHARACTERS = 5000
LINE_HEIGHT = 38.0  # font units, as are the other lengths
BORDER = 6.0
MIN_WRAP_GAIN = 1.25  # by which the letters must grow for a line to be worth breaking
READABLE_HEIGHT = 0.008  # m of capitals, from which a text keeps to its own line breaks
MAX_WORD_LENGTH = 40  # characters; a longer one may be broken anywhere
MAX_CENTRED_ROWS = 4  # Longer texts are set flush left.

Row = list[Glyph]


def set_text(text: str, settings: SketchSettings) -> Draft:
    """Lay out a text in font units. Raise InputError if it is blank or too long."""
    if not isinstance(text, str):
        raise InputError(f"the text must be a string, not {type(text).__name__}")
    if len(text) > MAX_CHARACTERS:
        raise InputError(
            f"{len(text)} characters are over the text length limit of {MAX_CHARACTERS}; "
            "split the text"
        )
    if not text.strip():
        raise InputError("Nothing to draw: the text is empty; give some letters")
    words = [[set_line(word) for word in _words(line)] for line in text.strip().splitlines()]
    warnings = missing_warnings([lacked for line in words for _, some in line for lacked in some])
    rows = _best_rows([[glyph for glyph, _ in line] for line in words], settings)
    widest, strokes = max(map(_width, rows)), []
    for number, row in enumerate(rows):
        x = (widest - _width(row)) / 2 if len(rows) <= MAX_CENTRED_ROWS else 0.0
        for word in row:
            strokes += [np.add(stroke, (x, number * LINE_HEIGHT)) for stroke in word.strokes]
            x += word.width
    if not strokes:
        return Draft((1, 1), [], warnings=warnings)
    points = np.concatenate(strokes)
    corner, size = points.min(axis=0) - BORDER, np.ptp(points, axis=0) + 2 * BORDER
    return Draft(size.tolist(), [Line(stroke - corner) for stroke in strokes], warnings=warnings)


def _words(line: str) -> list[str]:
    """Return the pieces between which a line may break, each with the space that follows it."""
    words = [f"{word} " for word in line.expandtabs(4).rstrip().split(" ")]
    return [piece for word in words for piece in (word if len(word) > MAX_WORD_LENGTH else [word])]


def _width(row: Row) -> float:
    return sum(word.width for word in row)


def _wrapped(lines: Sequence[Row], width: float) -> list[Row]:
    rows: list[Row] = []
    for line in lines:
        rows.append([])
        used = 0.0
        for word in line:
            if used and word.strokes and used + word.width > width:
                rows.append([])
                used = 0.0
            rows[-1].append(word)
            used += word.width
    return rows


def _best_rows(lines: list[Row], settings: SketchSettings) -> list[Row]:
    def scale(rows: list[Row]) -> float:
        return settings.scale_for((max(map(_width, rows)), len(rows) * LINE_HEIGHT))

    if len(lines) > 1 and scale(lines) * CAP_HEIGHT >= READABLE_HEIGHT:
        return lines
    widths = np.geomspace(CAP_HEIGHT, max(map(_width, lines)), 60)
    best = max((_wrapped(lines, width) for width in widths), key=scale)
    return best if scale(best) > MIN_WRAP_GAIN * scale(lines) else lines
