"""The colours of pens, by names such as "red", "#d02828" or "Layer 1: red #d02828"."""

import cmath
import colorsys
import math
import re
from collections.abc import Sequence
from itertools import combinations

FAR_OFF = 0.6  # of `difference`; red and orange are just farther apart
VIVID = 0.4  # the spread of a colour's channels from which only hue and lightness count


def css_colour(name: str) -> str:
    """Return the CSS colour that a name is or mentions last; empty if there is none."""
    from PIL import ImageColor  # Pillow is slow to import.

    for word in (name.replace(" ", ""), *re.findall(r"#?\w+", name)[::-1]):
        try:
            ImageColor.getrgb(word)
        except ValueError:
            continue
        return word.lower()
    return ""


def difference(one: str, other: str) -> float:
    """Return how unlike two pens are, from 0 to about 2. One of no colour is like no other."""
    if one == other:
        return 0.0
    if not (css_colour(one) and css_colour(other)):
        return 3.0
    return math.dist(_place(one), _place(other))


def fewest(names: Sequence[str], most: int) -> list[str]:
    """Return at most so many different colours; of the two nearest, the later one goes."""
    kept = list(dict.fromkeys(names))
    while len(kept) > most:
        kept.remove(min(combinations(kept, 2), key=lambda pair: difference(*pair))[1])
    return kept


def _place(name: str) -> tuple[float, float, float]:
    """Hues lie on a ring around the greys, which run from black up to white."""
    from PIL import ImageColor

    rgb = [channel / 255 for channel in ImageColor.getrgb(css_colour(name))[:3]]
    hue, lightness, _ = colorsys.rgb_to_hls(*rgb)
    around = cmath.rect(min((max(rgb) - min(rgb)) / VIVID, 1), hue * math.tau)
    return around.real, around.imag, 1.5 * lightness
