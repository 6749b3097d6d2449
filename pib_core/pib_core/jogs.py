"""The jogs of a calibration that one key, or one button of the view, stands for."""

import numpy as np

Jog = tuple[float, ...]  # m right, up and away from the paper

LONGEST_JOG = 0.06  # m along each axis
ALONG_SHEET = {"left": (-1, 0, 0), "right": (1, 0, 0), "up": (0, 1, 0), "down": (0, -1, 0)}
SMALL, MEDIUM, LARGE = 0.002, 0.01, 0.04  # m along the sheet
STEP, FINE_STEP, RAISE = 0.003, 0.001, 0.005  # m; a step is well within the pen's travel
GAP_SHARE = 2 / 3  # of the gap that the user sees, so that a guess may be half as much too large

KEYS: dict[str, Jog] = {
    **{
        modifier + arrow: tuple(np.multiply(direction, length).tolist())
        for modifier, length in (("", MEDIUM), ("shift+", LARGE), ("ctrl+", SMALL))
        for arrow, direction in ALONG_SHEET.items()
    },
    **{str(cm): (0.0, 0.0, -round(GAP_SHARE * cm / 100, 4)) for cm in range(1, 10)},
    "-": (0.0, 0.0, -STEP),
    ".": (0.0, 0.0, -FINE_STEP),
    "+": (0.0, 0.0, RAISE),
}
