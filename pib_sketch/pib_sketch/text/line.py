"""One line of text in any script: its direction, and a font for each word."""

import unicodedata
from collections.abc import Iterator
from functools import lru_cache
from itertools import groupby
from typing import TYPE_CHECKING

from pib_sketch.text.hershey import Glyph, in_a_row, spelled

if TYPE_CHECKING:
    from pib_sketch.text.fonts import Font

RIGHT_TO_LEFT = ("R", "AL")
ISOLATES = dict.fromkeys(range(0x2066, 0x206A))  # which python-bidi refuses
JOINERS, STAND_INS = "\u200c\u200d", "\u180b\u180c"  # It drops joiners, but keeps marks.
GAP = Glyph([], 16.0)  # in place of a letter that no font has
MAX_WORD_LENGTH = 100  # characters that are shaped together
MAX_LISTED = 20


def set_line(
    text: str, font: str = "", is_solid: bool = False, is_rtl: bool | None = None
) -> tuple[Glyph, list[str]]:
    """Return the text as one glyph, and the characters that no font has.

    The named `font` comes first, then pib's own, then any other. `is_solid` asks for the areas of
    letters, not their centre lines. `is_rtl` is the paragraph's direction, by default the text's.
    """
    text = unicodedata.normalize("NFC", text)
    words = _words(text, starts_right(text) if is_rtl is None else is_rtl)
    parts = [_set_word(word, backwards, font, is_solid) for word, backwards in words]
    return in_a_row(glyph for glyph, _ in parts), [one for _, lacked in parts for one in lacked]


def starts_right(text: str) -> bool:
    """Return whether the first letter is of a script that runs from right to left."""
    kinds = map(unicodedata.bidirectional, text)
    return next((kind for kind in kinds if kind in ("L", *RIGHT_TO_LEFT)), "L") != "L"


def missing_message(characters: list[str]) -> str:
    """Name the characters that `set_line` could not set."""
    names = [
        f"{character if character.isprintable() else ''} (U+{ord(character):04X})".strip()
        for character in dict.fromkeys(characters)
    ]
    more = f" and {len(names) - MAX_LISTED} more" * (len(names) > MAX_LISTED)
    return (
        f"no font here has {', '.join(names[:MAX_LISTED])}{more}; "
        "leave that out, or name a font that has it with --font"
    )


def is_mark(character: str) -> bool:
    """Return whether a character belongs to the one before it, as an accent or a joiner does."""
    return unicodedata.category(character) in ("Mn", "Mc", "Me", "Sk") or character in JOINERS


def _words(text: str, is_rtl: bool) -> Iterator[tuple[str, bool]]:
    """Yield the words and what is between them from left to right, each in reading order."""
    if is_rtl or any(unicodedata.bidirectional(one) in (*RIGHT_TO_LEFT, "AN") for one in text):
        from bidi.algorithm import get_display

        text = text.translate(ISOLATES | str.maketrans(JOINERS, STAND_INS))
        text = "".join(one for one in text if unicodedata.bidirectional(one))
        text = get_display(text, base_dir="R" if is_rtl else "L")
        text = text.translate(str.maketrans(STAND_INS, JOINERS))
    kinds = [_kind(character) for character in text]
    for index in reversed(range(len(text) - 1)):  # Reversed, a mark stands before its letter.
        if is_mark(text[index]) and kinds[index + 1] == "rtl":
            kinds[index] = "rtl"
    for index in range(1, len(text)):
        if is_mark(text[index]) and kinds[index] != "rtl":
            kinds[index] = kinds[index - 1]
    for kind, members in groupby(range(len(text)), kinds.__getitem__):
        word = "".join(text[index] for index in members)
        yield (word[::-1], True) if kind == "rtl" else (word, False)


def _kind(character: str) -> str:
    """Return a name that the characters of one word share."""
    if unicodedata.bidirectional(character) in RIGHT_TO_LEFT:
        return "rtl"
    if character.isalpha():
        return unicodedata.name(character, "").partition(" ")[0]  # the script
    return "space" if character.isspace() else "sign" if spelled(character) else "symbol"


@lru_cache(maxsize=2048)
def _set_word(word: str, is_rtl: bool, font: str, is_solid: bool) -> tuple[Glyph, tuple[str, ...]]:
    if not font and (glyph := spelled(word)):
        return glyph, ()
    cuts = [index for index in range(1, len(word)) if not is_mark(word[index])]
    # Ideographs are not joined, and one by one they come from the cache.
    is_square = word.isalpha() and unicodedata.east_asian_width(word[0]) == "W"
    if len(word) <= (1 if is_square else MAX_WORD_LENGTH):
        if found := _font_for(word, font):
            return found.set(word, is_rtl, is_solid), ()
        if glyph := spelled(word):
            return glyph, ()
        if len(word) == 1:
            return GAP, (word,)
    cut = cuts[len(cuts) // 2] if cuts else len(word) - 1
    halves = [_set_word(half, is_rtl, font, is_solid) for half in (word[:cut], word[cut:])]
    glyphs = [glyph for glyph, _ in halves]
    return in_a_row(glyphs[::-1] if is_rtl else glyphs), halves[0][1] + halves[1][1]


def _font_for(word: str, name: str) -> "Font | None":
    from pib_sketch.text.fonts import font_named, installed_fonts

    if name and font_named(name).has(word):
        return font_named(name)
    return next((font for font in installed_fonts() if font.has(word)), None)
