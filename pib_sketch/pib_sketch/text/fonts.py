"""Font files: finding them, and shaping text with them into outlines or centre lines."""

import os
from collections.abc import Iterator
from difflib import get_close_matches
from functools import cache, lru_cache
from importlib.resources import files
from itertools import pairwise
from pathlib import Path

import numpy as np
import shapely
import uharfbuzz as harfbuzz
from shapely.affinity import translate

from pib_core.arrays import Array
from pib_core.errors import InputError
from pib_core.files import read_bytes
from pib_sketch.geometry import area_of, parts_of
from pib_sketch.text.hershey import DOT_RADIUS, EM, Glyph, dot_at
from pib_sketch.thinning import thinned

SUFFIXES = (".ttf", ".otf", ".ttc", ".otc")
SYSTEM_FOLDERS = (
    "/usr/share/fonts",
    "/usr/local/share/fonts",
    "~/.local/share/fonts",
    "~/.fonts",
    "/System/Library/Fonts",
    "/Library/Fonts",
    "~/Library/Fonts",
    "%WINDIR%/Fonts",
    "%LOCALAPPDATA%/Microsoft/Windows/Fonts",
)
REGULAR, HAIRLINE = 400, 100  # weights; the thinner a letter, the truer its centre lines
PIXEL = EM / 220  # at which centre lines are found
MAX_DOT_SIZE = 0.11 * EM
MAX_STEM_WIDTH = 0.28 * EM  # beyond which a symbol is outlined
CURVE_SHARES = np.linspace(0, 1, 9)[1:, None]


class Font:
    """The first face in a font file."""

    def __init__(self, blob: harfbuzz.Blob) -> None:
        self.face = harfbuzz.Face(blob)
        self._fonts = {weight: harfbuzz.Font(self.face) for weight in (REGULAR, HAIRLINE)}
        self._fonts[HAIRLINE].set_variations({"wght": HAIRLINE})
        self._fonts[REGULAR].set_variations({"wght": REGULAR})

    def name(self, kind: harfbuzz.OTNameIdPredefined) -> str:
        """Return the family's name or the full one."""
        return self.face.get_name(kind) or ""

    def has(self, text: str) -> bool:
        """Return whether every character has a glyph, and some of them an outline."""
        glyphs = [info.codepoint for info in self._shaped(text, False, REGULAR).glyph_infos]
        font = self._fonts[REGULAR]
        return all(glyphs) and (text.isspace() or any(_rings(font, glyph) for glyph in glyphs))

    def set(self, text: str, is_rtl: bool, is_solid: bool) -> Glyph:
        """Return a piece of text of one direction, as areas or as their centre lines."""
        weight = REGULAR if is_solid else HAIRLINE
        buffer, scale = self._shaped(text, is_rtl, weight), EM / self.face.upem
        areas, x = [], 0.0
        for info, place in zip(buffer.glyph_infos, buffer.glyph_positions, strict=True):
            area = _area(self._fonts[weight], info.codepoint)
            areas.append(translate(area, x + scale * place.x_offset, -scale * place.y_offset))
            x += scale * place.x_advance
        whole = shapely.union_all(areas)
        if whole.is_empty:
            return Glyph([], x)
        return Glyph([], x, [whole]) if is_solid else Glyph(_strokes(whole), x)

    def _shaped(self, text: str, is_rtl: bool, weight: int) -> harfbuzz.Buffer:
        buffer = harfbuzz.Buffer()
        buffer.add_codepoints(list(map(ord, text)))
        buffer.guess_segment_properties()
        buffer.direction = "rtl" if is_rtl else "ltr"
        buffer.language = "zh-Hans" if buffer.script == "Hani" else "und"  # not the machine's
        harfbuzz.shape(self._fonts[weight], buffer)
        return buffer


def _rings(font: harfbuzz.Font, glyph: int) -> list[Array]:
    rings: list[list[Array]] = []

    def curve(*values: float) -> None:
        points = [rings[-1][-1], *np.reshape(values[:-1], (-1, 2))]
        while len(points) > 1:  # de Casteljau
            points = [a + CURVE_SHARES * (b - a) for a, b in pairwise(points)]
        rings[-1].extend(points[0])

    pen = harfbuzz.DrawFuncs()
    pen.set_move_to_func(lambda x, y, _: rings.append([np.array([x, y])]))
    pen.set_line_to_func(lambda x, y, _: rings[-1].append(np.array([x, y])))
    pen.set_quadratic_to_func(curve)
    pen.set_cubic_to_func(curve)
    font.draw_glyph(glyph, pen, None)
    return [np.array(ring) * (1, -1) * EM / font.face.upem for ring in rings]


def _area(font: harfbuzz.Font, glyph: int) -> shapely.Geometry:
    return area_of(_rings(font, glyph), "nonzero")


def _strokes(letters: shapely.Geometry) -> list[Array]:
    parts = parts_of(letters.buffer(PIXEL, quad_segs=2), 2)
    bounds = shapely.bounds(parts).reshape(-1, 2, 2)
    is_dot = np.ptp(bounds, axis=1).max(axis=1) < MAX_DOT_SIZE
    dots = [dot_at(centre, 1.5 * DOT_RADIUS) for centre in bounds[is_dot].mean(axis=1)]
    if is_dot.all():
        return dots
    return dots + thinned(shapely.multipolygons(parts[~is_dot]), PIXEL, MAX_STEM_WIDTH)


def bundled_paths() -> list[Path]:
    """Return the files of Noto Sans that are installed with pib, the most general first."""
    folders = (Path(str(files(package))) for package in ("manimgx_fonts", "manimgx_fonts_cjk"))
    paths = [path for folder in folders for path in _font_files(folder)]
    last = ("CJK", "Emoji", "Symbols", "Italic")
    return sorted(paths, key=lambda p: ([kind in p.name for kind in last[::-1]], len(p.name), p))


def _system_paths() -> list[Path]:
    folders = [Path(os.path.expandvars(os.path.expanduser(name))) for name in SYSTEM_FOLDERS]
    paths = [path for folder in folders if folder.is_absolute() for path in _font_files(folder)]
    return sorted(paths, key=lambda path: (len(path.name), path))  # Plain styles have short names.


def _font_files(folder: Path) -> list[Path]:
    return [path for path in folder.rglob("*") if path.suffix.lower() in SUFFIXES]


@cache
def _bundled_fonts() -> list[Font]:
    return [Font(harfbuzz.Blob.from_file_path(path)) for path in bundled_paths()]


@cache
def _system_fonts() -> list[Font]:
    readable = [path for path in _system_paths() if os.access(path, os.R_OK) and path.is_file()]
    return [Font(harfbuzz.Blob.from_file_path(path)) for path in readable]


def installed_fonts() -> Iterator[Font]:
    """Yield pib's fonts, and then the system's."""
    yield from _bundled_fonts()
    yield from _system_fonts()


@lru_cache(maxsize=4)
def font_named(name: str) -> Font:
    """Return the font in that file or of that name, or raise InputError."""
    if Path(name).suffix.lower() in (*SUFFIXES, ".woff", ".woff2") or os.path.isfile(name):
        font = Font(harfbuzz.Blob(read_bytes(name)))
        if not font.face.glyph_count:
            raise InputError(f"{name} is not a font that pib can read; give a TTF or OTF file")
        return font
    kinds = harfbuzz.OTNameIdPredefined.FULL_NAME, harfbuzz.OTNameIdPredefined.FONT_FAMILY
    names = [(font.name(kind), font) for kind in kinds for font in installed_fonts()]
    for wanted in (f"{name} {style}" for style in ("", "Regular", "Light", "Thin")):
        for known, font in names:
            if _folded(known) == _folded(wanted):
                return font
    similar = get_close_matches(name, {known for known, _ in names}, cutoff=0.4)
    raise InputError(f"no font is named {name!r}; try {', '.join([*similar, 'a font file'])}")


def _folded(name: str) -> str:
    return "".join(filter(str.isalnum, name.casefold()))
