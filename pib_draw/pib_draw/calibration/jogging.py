"""Moving the pen as the user asks, until it touches the paper."""

import numpy as np

from pib_core.arrays import Array
from pib_draw.calibration.belief import Belief
from pib_draw.calibration.dialogue import NO_FARTHER, Kind, Prompt, User
from pib_draw.calibration.pen_mover import SURELY, PenMover

SAFE_STEP = 0.005  # m towards the paper, less than the pen's spring takes up
OUT_OF_REACH = 0.004  # m from where the pen is sent to the nearest that it gets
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
        before, place = place, place + jog
        nearest = pen.place(belief.errors, pen.commands_for(belief.errors, place)[0])
        if is_futile := bool(
            np.linalg.norm(place - nearest) > OUT_OF_REACH and (place - nearest) @ jog > 0
        ):
            place, advice = nearest, NO_FARTHER
        pen.glide(belief.errors, place)
        falls_short = is_futile if jog[:2].any() else falls_short
        step = max(before[2] - place[2], 0.0) if jog[2] else step
