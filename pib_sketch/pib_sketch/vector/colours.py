"""Colours as red, green and blue from 0 to 1, and the pens that stand for them."""

from collections.abc import Mapping
from functools import lru_cache

import numpy as np
from tinycss2.color3 import RGBA, parse_color

Colour = tuple[float, ...]

BLACK, WHITE = (0.0, 0.0, 0.0), (1.0, 1.0, 1.0)
LUMA = (0.299, 0.587, 0.114)
COLOUR_TOLERANCE = 0.04  # in every channel
MAX_PENS = 12
PEN_COLOURS = {
    "black": "#000000",
    "grey": "#888888",
    "light grey": "#cccccc",
    "red": "#d01818",
    "orange": "#ff8c10",
    "yellow": "#f8e020",
    "light green": "#80e070",
    "green": "#108830",
    "turquoise": "#20b0b0",
    "light blue": "#88c0e8",
    "blue": "#1848d0",
    "dark blue": "#283070",
    "purple": "#8828a8",
    "pink": "#f880b8",
    "brown": "#804818",
}


@lru_cache(maxsize=1024)
def parse_colour(text: str) -> tuple[Colour, float] | None:
    """Return a CSS colour and its opacity, or None if it is not one."""
    parsed = parse_color(text)
    if not isinstance(parsed, RGBA) and "(" in text and "," not in text:  # rgb(0 0 0 / 50%)
        name, _, values = text.replace("/", " ").rstrip(") ").partition("(")
        suffix = "a" if len(values.split()) == 4 else ""
        parsed = parse_color(f"{name.rstrip('a')}{suffix}({','.join(values.split())})")
    if not isinstance(parsed, RGBA):
        return None
    return tuple(min(1.0, max(0.0, float(channel))) for channel in parsed[:3]), float(parsed[3])


def difference(first: Colour, second: Colour) -> float:
    """Return the largest difference in any channel, from 0 to 1."""
    return max(abs(a - b) for a, b in zip(first, second, strict=True))


def darkness(colour: Colour, paper: Colour) -> float:
    """Return how much a colour stands out from the paper; a bright yellow does so by its hue."""
    contrast = abs(float(np.subtract(paper, colour) @ LUMA))
    return max(contrast, 0.55 * difference(colour, paper))


def pen_names(amounts: Mapping[Colour, float], paper: Colour) -> dict[Colour, str]:
    """Name a pen for each colour; beyond MAX_PENS, the least used take the nearest other's."""
    pens: list[Colour] = []
    for colour in sorted(amounts, key=lambda colour: -amounts[colour]):
        apart = COLOUR_TOLERANCE * (1 if len(amounts) <= MAX_PENS else 4)
        if len(pens) < MAX_PENS and all(difference(colour, pen) > apart for pen in pens):
            pens.append(colour)
    names = {pen: _name(BLACK if paper != WHITE and min(pen) > 0.85 else pen) for pen in pens}
    return {colour: names[min(pens, key=lambda pen: difference(colour, pen))] for colour in amounts}


@lru_cache(maxsize=256)
def _name(colour: Colour) -> str:
    """Return a word to say and the exact colour, as in "red #d02828"."""

    def distance(name: str) -> float:
        offset = np.subtract(colour, parse_color(PEN_COLOURS[name])[:3])
        return float(np.linalg.norm(offset - 0.6 * offset.mean()))  # Hue counts most.

    code = "".join(f"{round(255 * channel):02x}" for channel in colour)
    return f"{min(PEN_COLOURS, key=distance)} #{code}"
