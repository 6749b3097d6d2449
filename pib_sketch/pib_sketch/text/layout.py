"""A text on a page, wrapped so that its letters come out large."""

import unicodedata
from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

import numpy as np
import shapely
from shapely.affinity import translate

from pib_core.errors import InputError
from pib_sketch.draft import Draft, Line, Shade
from pib_sketch.geometry import outlines_of
from pib_sketch.settings import SketchSettings
from pib_sketch.text.hershey import CAP_HEIGHT
from pib_sketch.text.line import is_mark, missing_message, set_line, starts_right

MAX_CHARACTERS = 5000
LINE_HEIGHT = 38.0  # font units, as are the other lengths
BORDER = 6.0
MIN_WRAP_GAIN = 1.25  # by which the letters must grow for a line to be worth breaking
READABLE_HEIGHT = 0.008  # m of capitals, from which a text keeps to its own line breaks
MAX_WORD_LENGTH = 40  # characters; a longer one may be broken anywhere
MAX_NAME_LENGTH = 8  # characters in a script without spaces, which are kept together
MAX_CENTRED_ROWS = 4  # Longer texts are set flush to where they are read from.


class Word(NamedTuple):
    """A piece between which a line may break, and the direction of its paragraph."""

    text: str
    width: float
    is_rtl: bool


Row = list[Word]


def set_text(text: str, settings: SketchSettings) -> Draft:
    """Lay out a text in font units. Raise InputError if it is blank, too long or has no font."""
    if not isinstance(text, str):
        raise InputError(f"the text must be a string, not {type(text).__name__}")
    if len(text) > MAX_CHARACTERS:
        raise InputError(
            f"{len(text)} characters are over the text length limit of {MAX_CHARACTERS}; "
            "split the text"
        )
    if not text.strip():
        raise InputError("Nothing to draw: the text is empty; give some letters")
    is_solid = bool(settings.font) and settings.style != "lines"
    set_one = partial(set_line, font=settings.font, is_solid=is_solid)
    lines, missing = [], []
    for line in text.strip().splitlines():
        words, is_rtl = [(word, *set_one(word)) for word in _words(line)], starts_right(line)
        lines.append([Word(word, glyph.width, is_rtl) for word, glyph, _ in words])
        missing += [character for _, _, lacked in words for character in lacked]
    if missing:
        raise InputError(missing_message(missing))
    rows = _best_rows(lines, settings)
    glyphs = [
        set_one("".join(w.text for w in row).rstrip(), is_rtl=row[0].is_rtl)[0] for row in rows
    ]
    widest, strokes, areas = max(glyph.width for glyph in glyphs), [], []
    for number, (row, glyph) in enumerate(zip(rows, glyphs, strict=True)):
        share = 0.5 if len(rows) <= MAX_CENTRED_ROWS else float(row[0].is_rtl)
        place = share * (widest - glyph.width), number * LINE_HEIGHT
        strokes += [np.add(stroke, place) for stroke in glyph.strokes]
        areas += [translate(area, *place) for area in glyph.areas]
    area = shapely.union_all(areas)
    if not (strokes := strokes + outlines_of(area)):
        return Draft((1, 1), [])
    points = np.concatenate(strokes)
    corner, size = points.min(axis=0) - BORDER, np.ptp(points, axis=0) + 2 * BORDER
    draft = Draft(size.tolist(), list(map(Line, strokes)), [Shade(area, 1.0)] if areas else [])
    return draft.mapped(lambda points: points - corner)


def _words(line: str) -> list[str]:
    """Return the pieces between which a line may break, each with the space that follows it."""
    pieces: list[str] = []
    for word in line.expandtabs(4).rstrip().split(" "):
        pieces.append("")
        for character in word:
            is_long = len(word) >= MAX_WORD_LENGTH and not is_mark(character)
            is_ideograph = character.isalpha() and unicodedata.east_asian_width(character) == "W"
            if pieces[-1] and (is_long or (is_ideograph and len(word) > MAX_NAME_LENGTH)):
                pieces.append("")
            pieces[-1] += character
        pieces[-1] += " "
    return pieces


def _width(row: Row) -> float:
    return sum(word.width for word in row)


def _wrapped(lines: Sequence[Row], width: float) -> list[Row]:
    rows: list[Row] = []
    for line in lines:
        rows.append([])
        used = 0.0
        for word in line:
            if used and word.text.strip() and used + word.width > width:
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
