"""The jogs that one key, or one button of the view, stands for."""

import numpy as np

Jog = tuple[float, ...]  # m right, up and away from the paper

DIRECTIONS = {"left": (-1, 0, 0), "right": (1, 0, 0), "up": (0, 1, 0), "down": (0, -1, 0)}
LETTERS = {"a": "left", "d": "right", "w": "up", "s": "down"}
SMALL, MEDIUM, LARGE = 0.002, 0.01, 0.04  # m along the sheet
STEP, FINE_STEP, RAISE = 0.003, 0.001, 0.005  # m; a step is well within the pen's travel
GAP_SHARE = 2 / 3  # of the gap that the user sees, so that a guess may be half as much too large


def _along(direction: str, length: float) -> Jog:
    return tuple(np.multiply(DIRECTIONS[direction], length).tolist())


KEYS: dict[str, Jog] = {
    **{arrow: _along(arrow, MEDIUM) for arrow in DIRECTIONS},
    **{letter: _along(direction, SMALL) for letter, direction in LETTERS.items()},
    **{letter.upper(): _along(direction, LARGE) for letter, direction in LETTERS.items()},
    **{str(cm): (0.0, 0.0, -round(GAP_SHARE * cm / 100, 4)) for cm in range(1, 10)},
    " ": (0.0, 0.0, -STEP),
    ".": (0.0, 0.0, -FINE_STEP),
    "u": (0.0, 0.0, RAISE),
}
