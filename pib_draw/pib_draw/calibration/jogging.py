"""Moving the pen as the user asks, until it touches the paper."""

import numpy as np

from pib_core.arrays import Array
from pib_draw.calibration.belief import Belief
from pib_draw.calibration.dialogue import NO_FARTHER, Kind, Prompt, User
from pib_draw.calibration.pen_mover import SURELY, PenMover

SAFE_STEP = 0.005  # m towards the paper, less than the pen's spring takes up
FUTILE = 0.5  # share of a jog; if no more comes of it, the arm is at the end of its reach
NOT_LOWERED = "the pen has not been lowered yet; if it does touch, say so once more"
SHORTENED = "the paper should be nearer than that, so the step was shortened"


def jog_until_touch(
    pen: PenMover, user: User, belief: Belief, cross: Array, text: str, doubt: str
) -> tuple[float, bool]:
    """Return the last step (m) towards the paper, and whether the arm fell short of the cross.

    `doubt` is the advice that stands for as long as there is no other.
    """
    advice, place = doubt, pen.place(belief.errors)
    step, longest, falls_short = 0.0, np.inf, False
    while True:
        answer = user.ask(Prompt(Kind.TOUCH, text, advice, tuple(cross.tolist())))
        if answer.kind == Kind.TOUCH:
            if step or advice == NOT_LOWERED:
                return step, falls_short
            advice = NOT_LOWERED
            continue
        jog, advice = np.array(answer.jog, dtype=float), doubt
        if jog[2] > 0:
            longest = np.inf
        elif jog[2] < -SAFE_STEP:
            # A slip of the finger must not drive the pen into the board: long steps only get
            # shorter, and none ends below the lowest that the paper may be.
            longest = min(-jog[2], longest)
            room = belief.height_range(pen.commands[-1:], SURELY)[1][0]
            if (allowed := min(longest, max(room, SAFE_STEP))) < -jog[2]:
                jog[2], advice = -allowed, SHORTENED
        pen.glide(belief.errors, place + jog)
        before, place = place, pen.place(belief.errors)
        if is_futile := bool((place - before) @ jog < FUTILE * jog @ jog):
            advice = NO_FARTHER
        falls_short = is_futile if jog[:2].any() else falls_short
        step = max(before[2] - place[2], 0.0) if jog[2] else step
