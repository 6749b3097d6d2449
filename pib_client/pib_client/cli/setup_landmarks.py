"""Poses that can be judged by eye, from which `pib setup` finds zeros and scales."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from pib_core.joints import FINGERS, PARTS, grip_pose

HALF = math.pi / 4  # of a right angle
HOUR = math.pi / 6  # on a clock's face


@dataclass(frozen=True)
class Landmark:
    """In `pose`, the `motors` are at their true angles if the statement holds."""

    motors: Sequence[str]
    pose: Mapping[str, float]
    statement: str
    rising: str  # which way the part turns when the angle rises


def landmarks_of(part: str) -> list[Landmark]:
    """Return each joint's zero, from the torso outwards, and then poses far to its sides."""
    if part == "head":
        return _of_head()
    side, _, limb = part.partition("_")
    return _of_arm(side) if limb == "arm" else _of_hand(side)


def _of_head() -> list[Landmark]:
    turn, tilt = PARTS["head"]
    rows = [
        (turn, 0.0, "the head faces straight ahead"),
        (tilt, 0.0, "the face is upright"),
        (turn, HALF, "the head faces halfway between ahead and pib's right"),
        (turn, -HALF, "the head faces halfway between ahead and pib's left"),
        (tilt, HOUR, "the face leans back as a clock's hand does at one"),
        (tilt, -HOUR, "the face leans forwards as a clock's hand does at one"),
    ]
    rising = {turn: "to pib's right", tilt: "up"}
    return [Landmark([m], {turn: 0.0, tilt: 0.0, m: a}, text, rising[m]) for m, a, text in rows]


def _of_arm(side: str) -> list[Landmark]:
    lift, swing, twist, elbow, roll, wrist = motors = PARTS[f"{side}_arm"]
    is_left = side == "left"
    ways = ("forwards", "backwards") if is_left else ("backwards", "forwards")
    rolls = ("inwards", "outwards") if is_left else ("outwards", "inwards")
    # The ways in which each part turns when its angle rises, and when it falls.
    turns = {lift: ways, swing: ways[::-1], twist: ways[::-1], roll: rolls}
    turns |= {elbow: ("inwards", "outwards"), wrist: ("forwards", "backwards")}
    waving = dict(zip(motors, (0, 0, 0, HALF, 0, 0), strict=True))

    def landmark(motor: str, angle: float, statement: str) -> Landmark:
        return Landmark(
            [motor], {**waving, motor: angle}, f"the {side} {statement}", turns[motor][0]
        )

    def both_sides(motor: str, angle: float, statement: str) -> list[Landmark]:
        sides = zip((angle, -angle), turns[motor], strict=True)
        return [landmark(motor, each, statement.format(way)) for each, way in sides]

    # With the arm straight out, the shoulder and the upper arm's twist would look alike.
    forwards = {**waving, swing: -HALF if is_left else HALF}
    return [
        Landmark([lift], forwards, f"the {side} upper arm is level", "down" if is_left else "up"),
        landmark(swing, 0, "upper arm points straight sideways"),
        landmark(twist, 0, "forearm leans neither forwards nor backwards"),
        landmark(elbow, HALF, "elbow makes a right angle"),
        landmark(roll, 0, "palm faces the front"),
        landmark(wrist, 0, "hand is in line with the forearm"),
        *both_sides(lift, HALF, "shoulder has tipped the forearm {}, halfway to level"),
        *both_sides(swing, HALF, "upper arm points halfway between sideways and {}"),
        *both_sides(twist, HALF, "upper arm has tipped the forearm {}, halfway to level"),
        landmark(elbow, 0, "elbow is halfway between a right angle and straight"),
        landmark(elbow, -HALF, "elbow is straight"),
        *both_sides(roll, HALF, "palm faces halfway between the front and {}"),
        *both_sides(wrist, HOUR, "hand leans {} as a clock's hand does at one"),
    ]


def _of_hand(side: str) -> list[Landmark]:
    """Each finger closes alone, so that no other is in its way."""
    thumb, *fingers = (f"{finger}_{side}_stretch" for finger in FINGERS)
    statements = {
        **{
            motor: f"{name} finger is fully curled, as in a fist"
            for motor, name in zip(fingers, FINGERS[1:], strict=True)
        },
        thumb: "thumb is fully curled",
        f"thumb_{side}_opposition": "thumb has swung in by a quarter turn",
    }
    opened = dict.fromkeys(PARTS[f"{side}_hand"], 0.0)
    return [
        Landmark(list(opened), opened, f"the {side} hand is just flat", "towards a fist"),
        *(
            Landmark([motor], {**opened, motor: 2 * HALF}, f"the {side} {text}", "further")
            for motor, text in statements.items()
        ),
        Landmark(
            fingers, grip_pose(side, "fist"), f"the {side} fingers just hold a thick pen", "further"
        ),
    ]
