"""Hershey's simplex roman, with its curves rounded and the letters of Western Europe added."""

import math
import unicodedata
from collections.abc import Iterable, Sequence
from functools import cache
from typing import NamedTuple

import numpy as np
import shapely
from HersheyFonts import HersheyFonts
from shapely.affinity import translate

from pib_core.arrays import Array
from pib_sketch.geometry import is_loop

CAP_HEIGHT = 21.0
EM = 30.0  # the font size at which other fonts' capitals are as high
HERSHEY_BASELINE = 9
DOT_RADIUS = 0.5
CORNER_ANGLE = math.radians(50)  # A greater turn at one point is a corner.

# Strokes as "x,y x,y ...", parted by "|"; one point is a dot. Marks lie around their letter's top.
MARKS_ABOVE = {
    "\u0300": "-2,-7 2,-3",
    "\u0301": "-2,-3 2,-7",
    "\u0302": "-4,-3 0,-7 4,-3",
    "\u0303": "-5,-4 -4,-5.5 -2.5,-6 -1,-5.5 1,-4 2.5,-3.5 4,-4 5,-5.5",
    "\u0304": "-4,-4 4,-4",
    "\u0306": "-4,-7 -3,-4.5 -1,-3.5 1,-3.5 3,-4.5 4,-7",
    "\u0307": "0,-5",
    "\u0308": "-3,-5|3,-5",
    "\u030a": "-1,-2.5 -2.4,-4 -2.4,-6 -1,-7.5 1,-7.5 2.4,-6 2.4,-4 1,-2.5 -1,-2.5",
    "\u030b": "-4,-3 -1,-7|1,-3 4,-7",
    "\u030c": "-4,-7 0,-3 4,-7",
}
MARKS_BELOW = {
    "\u0326": "0.5,2.5 -1,6",
    "\u0327": "0,0 -1,2.5 1,3 2,4 2,5.5 1,6.5 -2,6.5",
    "\u0328": "5,0 3,2.5 2.5,4.5 3.5,6 6,6",
}
RING = "4,-14 2.2,-15.8 2.2,-18.7 4,-21 7,-21 8.8,-18.7 8.8,-15.8 7,-14 4,-14"
BIG_RING = "9,0 2,-6.5 2,-14.5 9,-21 17,-21 24,-14.5 24,-6.5 17,0 9,0"
# Each is its width, the ASCII glyphs that it borrows as (character, x), and its own strokes.
EXTRA_GLYPHS: dict[str, tuple[float, tuple[tuple[str, float], ...], str]] = {
    "ß": (
        19,
        (),
        "4,0 4,-16 5,-19 7,-21 11,-21 13,-19.5 14,-17 13,-14.5 11,-13 9,-12.5 12,-12 15,-10 "
        "16,-7 16,-4.5 14.5,-1.5 12,0 8,0",
    ),
    "€": (23, (("C", 2),), "1,-13 15,-13|1,-8 14,-8"),
    "£": (19, (), "16,-18 14.5,-20 12,-21 10,-21 7.5,-19.5 6,-16 7,-7 6,-3 3,0 16,0|3,-10 13,-10"),
    "¥": (18, (("Y", 0),), "4,-10 14,-10|4,-6 14,-6"),
    "¢": (18, (("c", 0),), "10,-18 10,4"),
    "æ": (31, (("a", 0), ("e", 12)), ""),
    "œ": (31, (("o", 0), ("e", 13)), ""),
    "Æ": (29, (("E", 10),), "1,0 14,-21|5.3,-7 14,-7"),
    "Œ": (34, (("O", 0), ("E", 15)), ""),
    "ø": (19, (("o", 0),), "3,1 16,-15"),
    "Ø": (22, (("O", 0),), "3,1 19,-22"),
    "ł": (9, (("l", 0),), "1,-9 7,-13"),
    "Ł": (17, (("L", 0),), "1,-8 9,-13"),
    "Ð": (21, (("D", 0),), "1,-10.5 9,-10.5"),
    "đ": (19, (("d", 0),), "10,-18 18,-18"),
    "ð": (19, (("o", 0),), "16,-8 15,-13 12,-18 7,-21|8,-16.5 15,-20.5"),
    "þ": (19, (("p", 0),), "4,-21 4,-14"),
    "Þ": (20, (), "4,-21 4,0|4,-16 12,-16 15,-15 17,-12 17,-9 15,-6 12,-5 4,-5"),
    "µ": (19, (("u", 0),), "4,-4 4,7"),
    "\u0131": (8, (), "4,-14 4,0"),
    "\u0237": (10, (), "6,-14 6,3 5,6 3,7 1,7"),
    "°": (11, (), RING),
    "º": (11, (), RING + "|2,-11 9,-11"),
    "ª": (11, (), RING + "|8.8,-21 8.8,-14|2,-11 9,-11"),
    "©": (26, (), BIG_RING + "|17,-14 14.5,-16 11,-16 8,-12.5 8,-8.5 11,-5 14.5,-5 17,-7"),
    "§": (
        17,
        (),
        "13,-19 11,-21 7,-21 5,-19 5,-17 7,-15 12,-12 14,-10 14,-7 11,-4.5"
        "|4,1 6,3 10,3 12,1 12,-1 10,-3 5,-6 3,-8 3,-11 6,-14.5",
    ),
    "«": (17, (), "8,-12 3,-7 8,-2|14,-12 9,-7 14,-2"),
    "»": (17, (), "3,-12 8,-7 3,-2|9,-12 14,-7 9,-2"),
    "·": (10, (), "5,-9"),
    "\u00d7": (18, (), "4,-14 14,-4|14,-14 4,-4"),
    "÷": (20, (), "3,-9 17,-9|10,-14|10,-4"),
    "±": (20, (), "10,-17 10,-5|3,-11 17,-11|3,-1 17,-1"),
    "\u2013": (22, (), "2,-8 20,-8"),
    "♥": (
        26,
        (),
        "13,0 5,-8 2.5,-12 2,-16 4,-19.5 7,-21 10.5,-20 13,-16 15.5,-20 19,-21 22,-19.5 24,-16 "
        "23.5,-12 21,-8 13,0",
    ),
    # Hershey's own are too wide or too ornate for running text.
    "-": (14, (), "3,-8 11,-8"),
    ",": (9, (), "5,-1.5 5,0.5 3,4"),
    ";": (9, (), "5,-13|5,-1.5 5,0.5 3,4"),
    "'": (8, (), "4,-21 4,-15"),
    '"': (12, (), "4,-21 4,-15|8,-21 8,-15"),
    "„": (12, (), "4,-2 3,4|8,-2 7,4"),
    " ": (12, (), ""),
}
LOOKALIKES = str.maketrans(
    "\u2018\u2019\u201a\u00b4\u201c\u201d\u2010\u2011\u2212\u2014\u2022\u2044\u2039\u203a"
    "\u0110\u1e9e\u03bc\u2764\u2661",
    "'','\"\"---\u2013·/<>Ðßµ♥♥",
)
UPSIDE_DOWN = {"¡": "!", "¿": "?"}
DOTLESS = {"i": "\u0131", "j": "\u0237"}


class Glyph(NamedTuple):
    """The strokes and the solid `areas` of a letter or more, and how far they advance the pen."""

    strokes: list[Array]
    width: float
    areas: Sequence[shapely.Geometry] = ()


def in_a_row(glyphs: Iterable[Glyph]) -> Glyph:
    """Return the glyphs side by side, from left to right."""
    strokes: list[Array] = []
    areas: list[shapely.Geometry] = []
    x = 0.0
    for glyph in glyphs:
        strokes += [np.add(stroke, (x, 0)) for stroke in glyph.strokes]
        areas += [translate(area, x) for area in glyph.areas]
        x += glyph.width
    return Glyph(strokes, x, areas)


def spelled(text: str) -> Glyph | None:
    """Return the text in this font, or None if it lacks a character."""
    glyphs = list(map(_glyph, text))
    return None if None in glyphs else in_a_row(filter(None, glyphs))


def dot_at(centre: Array, radius: float = DOT_RADIUS) -> Array:
    """Return a small circle, which shows better than one touch of the pen."""
    around = np.arange(13) % 12 * math.tau / 12
    return np.asarray(centre + radius * np.column_stack([np.cos(around), np.sin(around)]))


@cache
def _hershey() -> dict[str, Glyph]:
    font, glyphs = HersheyFonts(), {}
    font.load_default_font("rowmans")
    for character, glyph in font.all_glyphs.items():
        if character.isprintable():
            strokes = [np.subtract(s, (glyph.left_offset, HERSHEY_BASELINE)) for s in glyph.strokes]
            glyphs[character] = Glyph(list(map(_rounded, strokes)), glyph.char_width)
    return glyphs


@cache
def _glyph(character: str) -> Glyph | None:
    character = character.translate(LOOKALIKES)
    if character in EXTRA_GLYPHS:
        width, borrowed, own = EXTRA_GLYPHS[character]
        parts = [np.add(s, (x, 0)) for letter, x in borrowed for s in _hershey()[letter].strokes]
        return Glyph(parts + _parsed(own), width)
    if character in UPSIDE_DOWN:
        strokes, width, _ = _hershey()[UPSIDE_DOWN[character]]
        return Glyph([(width, -15) - stroke for stroke in strokes], width)
    if character in _hershey():
        return _hershey()[character]
    if unicodedata.category(character) == "Cf" or "\ufe00" <= character <= "\ufe0f":
        return Glyph([], 0)  # soft hyphens, joiners and the like, which show nothing
    base, *marks = list(unicodedata.normalize("NFD", character))
    if marks:
        return _accented(base, marks)
    if (plain := unicodedata.normalize("NFKC", character)) != character:
        return spelled(plain)
    return None


def _accented(base: str, marks: list[str]) -> Glyph | None:
    letter = _glyph(DOTLESS.get(base, base) if marks[-1] in MARKS_ABOVE else base)
    if not letter or not letter.strokes or not set(marks) <= {*MARKS_ABOVE, *MARKS_BELOW}:
        return None
    strokes = list(letter.strokes)
    for mark in marks:
        top = min(stroke[:, 1].min() for stroke in strokes) if mark in MARKS_ABOVE else 0
        shape = _parsed((MARKS_ABOVE | MARKS_BELOW)[mark])
        strokes += [np.add(stroke, (letter.width / 2, top)) for stroke in shape]
    return Glyph(strokes, letter.width)


def _parsed(strokes: str) -> list[Array]:
    return [
        _rounded(np.array([point.split(",") for point in stroke.split()], float))
        for stroke in strokes.split("|")
        if stroke
    ]


def _rounded(points: Array) -> Array:
    """Replace each gentle bend by a parabola, and a dot by a small circle."""
    if np.ptp(points, axis=0).max() <= 2 and (len(points) == 1 or is_loop(points)):
        return dot_at((points.min(axis=0) + points.max(axis=0)) / 2)
    closed = is_loop(points)
    places = (np.concatenate([points[-2:-1], points]) if closed else points) @ [1, 1j]
    share = np.linspace(0, 1, 7)
    curve = [] if closed else [places[:1]]
    for before, at, after in zip(places, places[1:], places[2:], strict=False):
        back, ahead = before - at, after - at
        if abs(np.angle(-ahead / back)) > CORNER_ANGLE:
            curve.append(np.array([at]))
            continue
        reach = min(abs(back), abs(ahead))
        back, ahead = (leg * min(0.5, reach / abs(leg)) for leg in (back, ahead))
        curve.append(at + back * (1 - share) ** 2 + ahead * share**2)
    joined = np.concatenate([*curve, curve[0][:1] if closed else places[-1:]])
    return np.column_stack([joined.real, joined.imag])
